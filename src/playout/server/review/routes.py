"""The routes of the review. An answer is a label like any other: it goes to `POST /labels`."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import FastAPI, Query, Response

from playout.decisions.review.desk import Desk
from playout.decisions.review.review import RELEASE, SKIP, UNDO
from playout.server import requests, schemas
from playout.server.pacing.steps import pace
from playout.server.pacing.turns import Turns
from playout.server.responses import TABLE, as_json, download, page
from playout.server.review import lists
from playout.server.review.case import N_ROWS
from playout.server.review.leases import Reviewing
from playout.server.review.progress import progress
from playout.server.review.ring import ring_of


def add_review(app: FastAPI, turns: Turns, reviewing: Reviewing) -> None:
    service = turns.service

    async def move(action: str, body: requests.Holding) -> Response:
        signature = body.model_dump(include={"name", "note"}, exclude_none=True)
        async with turns.lock:
            event = reviewing.move(action, body.reviewer, body.node, signature)
        return as_json({"event": event, "items": 1})

    async def apart(work: Callable[..., Any], *given: Any) -> Any:
        """For a pass over all nodes. Writes wait for it, and predictions do not."""
        async with turns.lock:
            return await asyncio.to_thread(reviewing.apart(work, *given))

    @app.post("/review/next", response_model=list[schemas.Offer])
    async def next_nodes(body: requests.Turn) -> Response:
        """The nodes that this reviewer holds, topped up to n. It renews the lease on them."""
        async with turns.lock:
            return as_json(
                await pace(reviewing.offering(body.reviewer, body.n, body.among, body.lease))
            )

    @app.post("/review/skip", response_model=schemas.Receipt)
    async def skip(body: requests.Holding) -> Response:
        """Leave a node unlabeled, and offer it to nobody."""
        return await move(SKIP, body)

    @app.post("/review/hand-back", response_model=schemas.Receipt)
    async def hand_back(body: requests.Holding) -> Response:
        """Let a node that was offered or skipped go to any reviewer."""
        return await move(RELEASE, body)

    @app.post("/review/undo", response_model=schemas.Receipt)
    async def undo(body: requests.Holding) -> Response:
        """Take back an answer or a skip. The reviewer then holds the node again."""
        return await move(UNDO, body)

    @app.get("/review/estimate", response_model=dict[str, schemas.Estimate])
    async def estimate() -> Response:
        """Each class's share of the unlabeled nodes that the last offers were chosen among."""
        return as_json({str(c): vars(each) for c, each in (await apart(Desk.estimates)).items()})

    @app.get("/review/progress", include_in_schema=False)
    async def work_so_far() -> Response:
        return as_json(await apart(lambda _: progress(reviewing, service.journal)))

    @app.get("/review/node", include_in_schema=False)
    async def case(node: str, rows: Annotated[int, Query(ge=1, le=5000)] = N_ROWS) -> Response:
        return as_json(reviewing.case(reviewing.desk.view.position(node), rows).fields())

    @app.get("/review/ring", include_in_schema=False)
    async def ring(node: str) -> Response:
        return as_json(await apart(lambda desk: ring_of(desk, desk.view.position(node))))

    @app.get("/review/search", include_in_schema=False)
    async def search(text: str) -> Response:
        return as_json(await apart(lists.search, text))

    @app.get("/review/queue", include_in_schema=False)
    async def queue() -> Response:
        return as_json(await apart(lists.queue))

    @app.get("/review/history", include_in_schema=False)
    async def history(most: Annotated[int, Query(ge=1, le=100_000)] = 30) -> Response:
        return as_json(await apart(lists.history, service.records.trail, most))

    @app.get("/labels.csv", response_class=Response, responses=TABLE)
    async def labels() -> Response:
        """All labels, with who gave each, their note and the time."""
        table = await apart(lists.label_table, service.records.trail)
        return await download(table, "labels.csv")

    @app.get("/ranked.csv", response_class=Response, responses=TABLE)
    async def ranked() -> Response:
        """The unlabeled nodes, best first, with reasons for the first 1,000."""
        return await download(await apart(lists.ranked_table, reviewing.case), "ranked.csv")

    @app.get("/review", include_in_schema=False)
    async def review_page() -> Response:
        return page("review.html")
