"""The routes of the review. An answer is a label like any other: it goes to `POST /labels`."""

from fastapi import FastAPI, Response

from playout.decisions.review.review import RELEASE, SKIP, UNDO
from playout.io.output import as_csv
from playout.server import requests, schemas
from playout.server.pacing.turns import Turns
from playout.server.responses import as_json, page
from playout.server.review import views
from playout.server.review.leases import Reviewing


def add_review(app: FastAPI, turns: Turns, reviewing: Reviewing) -> None:
    service = turns.service

    async def move(action: str, body: requests.Holding) -> Response:
        async with turns.lock:
            return as_json({"event": reviewing.move(action, body.reviewer, body.node), "items": 1})

    @app.post("/review/next", response_model=list[schemas.Offer])
    async def next_nodes(body: requests.Turn) -> Response:
        """The nodes that this reviewer holds, topped up to n. It renews the lease on them."""
        async with turns.lock:
            return as_json(reviewing.next(body.reviewer, body.n, body.among, body.lease))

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
        return as_json({str(c): vars(each) for c, each in reviewing.desk.estimates().items()})

    @app.get("/review/progress", include_in_schema=False)
    async def progress() -> Response:
        return as_json(views.progress(reviewing, service.journal))

    @app.get("/review/node", include_in_schema=False)
    async def surroundings(node: str) -> Response:
        return as_json(views.node_view(reviewing.desk, service.journal, node))

    @app.get("/labels.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
    async def export() -> Response:
        """All labels. A cell that a spreadsheet would run as a formula gets an apostrophe."""
        download = {"Content-Disposition": 'attachment; filename="labels.csv"'}
        content = as_csv(views.label_table(reviewing.desk))
        return Response(content, headers=download, media_type="text/csv")

    @app.get("/review", include_in_schema=False)
    async def review_page() -> Response:
        return page("review.html")
