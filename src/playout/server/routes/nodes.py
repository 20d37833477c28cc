"""The routes of a node classifier."""

from fastapi import FastAPI, Response
from prometheus_client import CollectorRegistry

from playout.decisions.bandit.bandit import FEEDBACK
from playout.server import events, requests, schemas
from playout.server.journal import REMOVALS
from playout.server.metrics import GraphMetrics
from playout.server.pacing.turns import Turns
from playout.server.requests import Batch, Key
from playout.server.responses import as_json, page
from playout.server.review.routes import add_node_review
from playout.server.status import as_key, common_status, graph_status

N_NEIGHBORS, N_COLUMNS = 20, 20


def add_routes(app: FastAPI, turns: Turns, registry: CollectorRegistry) -> None:
    _add_changes(app, turns)
    _add_graph_views(app, turns)
    add_node_review(app, turns)
    registry.register(GraphMetrics(turns.service))


def _add_changes(app: FastAPI, turns: Turns) -> None:
    @app.post("/predict", response_model=schemas.Answer | list[schemas.Answer])
    async def predict(body: requests.Question | Batch[requests.Question]) -> Response:
        """Issue a forecast. The node's label will be scored against the last one."""
        return as_json(await turns.predict(requests.Question, body))

    @app.post("/labels", response_model=schemas.Receipt)
    async def add_labels(
        body: requests.Labeling | Batch[requests.Labeling], key: Key = None
    ) -> Response:
        """Learn labels. One that contradicts a known label is refused."""
        return as_json(await turns.write(events.LABELS, requests.Labeling, body, key))

    @app.put("/labels", response_model=schemas.Receipt)
    async def correct_labels(
        body: requests.Correction | Batch[requests.Correction], key: Key = None
    ) -> Response:
        """Set labels whatever they were, or take them back."""
        return as_json(await turns.write(events.CORRECTIONS, requests.Correction, body, key))

    @app.post("/feedback", response_model=schemas.Receipt)
    async def add_feedback(
        body: requests.Feedback | Batch[requests.Feedback], key: Key = None
    ) -> Response:
        """With --bandit: say whether the guess for a node was right."""
        return as_json(await turns.write(FEEDBACK, requests.Feedback, body, key))

    @app.post("/nodes", response_model=schemas.Receipt)
    async def add_nodes(body: requests.Node | Batch[requests.Node], key: Key = None) -> Response:
        """Add nodes, or replace their features."""
        return as_json(await turns.write(events.NODES, requests.Node, body, key))

    @app.delete("/nodes", response_model=schemas.Receipt)
    async def remove_nodes(
        body: requests.Question | Batch[requests.Question], key: Key = None
    ) -> Response:
        """Remove nodes. The answer comes once the folder's files no longer have them."""
        return as_json(await turns.write(REMOVALS, requests.Question, body, key))

    @app.post("/edges", response_model=schemas.Receipt)
    async def set_edges(body: requests.Edge | Batch[requests.Edge], key: Key = None) -> Response:
        """Add edges and any new ends, change their weights, or remove them."""
        return as_json(await turns.write(events.EDGES, requests.Edge, body, key))


def _add_graph_views(app: FastAPI, turns: Turns) -> None:
    @app.get("/explain", response_model=schemas.Explanation)
    async def explain(node: str) -> Response:
        """Say why the model leans as it does. This issues no forecast."""
        model = turns.service.model
        reasons = model.explain_one(node)
        named = ("node", "label", "weight")
        neighbors = [
            dict(zip(named, each, strict=True)) for each in reasons.neighbors[:N_NEIGHBORS]
        ]
        labeled = model.label_of(node) is not None
        columns = {as_key(name): odds for name, odds in list(reasons.columns.items())[:N_COLUMNS]}
        more = {"labeled": labeled, "neighbors": neighbors, "columns": columns}
        return as_json(vars(reasons) | more)

    @app.get("/status", response_model=schemas.Status)
    async def status() -> Response:
        """The counts, the score, and its history."""
        common = await common_status(turns)
        return as_json(graph_status(turns.service.model) | common)

    @app.get("/", include_in_schema=False)
    async def front_page() -> Response:
        return page("index.html")
