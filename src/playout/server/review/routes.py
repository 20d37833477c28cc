"""The routes of the review. An answer is a label like any other: it goes to `POST /labels`."""

from collections.abc import Awaitable, Mapping
from typing import Annotated, Any, Protocol, TypeVar

import polars as pl
from fastapi import FastAPI, Query, Response
from fastapi.staticfiles import StaticFiles

from playout.decisions.review.desk import Desk
from playout.decisions.review.review import RELEASE, SKIP, UNDO
from playout.server import requests, schemas
from playout.server.pacing.turns import Turns
from playout.server.responses import STATIC, TABLE, as_json, download, page
from playout.server.review.case import N_ROWS
from playout.server.review.node_desk import NodeDesk
from playout.server.review.ring import ring_of

Result = TypeVar("Result")


class ReviewDesk(Protocol):
    """What the page asks of a review. A case is a node or an event, and `name` its id or ticket.

    All but `case` are called while writes wait. Predictions go on whenever one of them awaits.
    """

    async def offers(self, turn: requests.Turn) -> Any: ...
    def move(self, action: str, reviewer: str, name: Any, signature: Mapping[str, str]) -> int: ...
    def case(self, name: str, n_rows: int) -> dict[str, Any]: ...
    async def progress(self) -> Any: ...
    async def search(self, text: str) -> Any: ...
    async def queue(self) -> Any: ...
    async def history(self, most: int) -> Any: ...
    async def label_table(self) -> pl.DataFrame: ...
    async def ranked_table(self) -> pl.DataFrame: ...


def add_review(app: FastAPI, turns: Turns, desk: ReviewDesk) -> None:
    async def move(action: str, body: requests.Holding) -> Response:
        signature = body.model_dump(include={"name", "note"}, exclude_none=True)
        async with turns.lock:
            event = desk.move(action, body.reviewer, body.node, signature)
        return as_json({"event": event, "items": 1})

    @app.post("/review/next", response_model=list[schemas.Offer])
    async def next_nodes(body: requests.Turn) -> Response:
        """The cases that this reviewer holds, topped up to n. It renews the lease on them."""
        return as_json(await _in_turn(turns, desk.offers(body)))

    @app.post("/review/skip", response_model=schemas.Receipt)
    async def skip(body: requests.Holding) -> Response:
        """Leave a case unlabeled, and offer it to nobody."""
        return await move(SKIP, body)

    @app.post("/review/hand-back", response_model=schemas.Receipt)
    async def hand_back(body: requests.Holding) -> Response:
        """Let a case that was offered or skipped go to any reviewer."""
        return await move(RELEASE, body)

    @app.post("/review/undo", response_model=schemas.Receipt)
    async def undo(body: requests.Holding) -> Response:
        """Take back an answer or a skip. The reviewer then holds the case again."""
        return await move(UNDO, body)

    @app.get("/review/progress", include_in_schema=False)
    async def work_so_far() -> Response:
        return as_json(await _in_turn(turns, desk.progress()))

    @app.get("/review/node", include_in_schema=False)
    async def case(node: str, rows: Annotated[int, Query(ge=1, le=5000)] = N_ROWS) -> Response:
        return as_json(desk.case(node, rows))

    @app.get("/review/search", include_in_schema=False)
    async def search(text: str) -> Response:
        return as_json(await _in_turn(turns, desk.search(text)))

    @app.get("/review/queue", include_in_schema=False)
    async def queue() -> Response:
        return as_json(await _in_turn(turns, desk.queue()))

    @app.get("/review/history", include_in_schema=False)
    async def history(most: Annotated[int, Query(ge=1, le=100_000)] = 30) -> Response:
        return as_json(await _in_turn(turns, desk.history(most)))

    @app.get("/labels.csv", response_class=Response, responses=TABLE)
    async def labels() -> Response:
        """All labels, with who gave each, their note and the time."""
        return await download(await _in_turn(turns, desk.label_table()), "labels.csv")

    @app.get("/ranked.csv", response_class=Response, responses=TABLE)
    async def ranked() -> Response:
        """The unlabeled cases, best first, with reasons for the first 1,000."""
        return await download(await _in_turn(turns, desk.ranked_table()), "ranked.csv")

    @app.get("/review", include_in_schema=False)
    async def review_page() -> Response:
        return page("review.html")

    app.mount("/static", StaticFiles(directory=STATIC))


def add_node_review(app: FastAPI, turns: Turns) -> None:
    """With the routes that only a graph has."""
    add_review(app, turns, nodes := NodeDesk(turns.service))

    @app.get("/review/estimate", response_model=dict[str, schemas.Estimate])
    async def estimate() -> Response:
        """Each class's share of the unlabeled nodes that the last offers were chosen among."""
        estimates = await _in_turn(turns, nodes.apart(Desk.estimates))
        return as_json({str(c): vars(each) for c, each in estimates.items()})

    @app.get("/review/ring", include_in_schema=False)
    async def ring(node: str) -> Response:
        work = nodes.apart(lambda desk: ring_of(desk, desk.view.position(node)))
        return as_json(await _in_turn(turns, work))


async def _in_turn(turns: Turns, work: Awaitable[Result]) -> Result:
    async with turns.lock:
        return await work
