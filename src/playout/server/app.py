"""The routes. All run on the event loop, and `Turns` says which may come between others."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from playout.core.errors import PlayoutError, UnknownNodeError
from playout.server import events, requests, schemas
from playout.server.guard import Guard
from playout.server.journal import REMOVALS, StorageError
from playout.server.metrics import ModelMetrics, Timer
from playout.server.pacing.turns import Turns, Upkeep
from playout.server.requests import Batch, Key
from playout.server.responses import STATIC, as_json, page
from playout.server.review.leases import Reviewing
from playout.server.review.routes import add_review
from playout.server.sequences import routes as sequences
from playout.server.service import Service
from playout.server.status import as_key, common_status, graph_status

N_NEIGHBORS, N_COLUMNS = 20, 20
STATUSES: dict[type, int] = {UnknownNodeError: 404, events.ConflictError: 409, StorageError: 507}


def create_app(service: Service, token: str | None = None) -> FastAPI:
    problem: dict[str, Any] = {"model": schemas.Problem, "description": "The cause and the fix"}
    app = FastAPIOffline(
        title="Playout",
        version=version("playout"),
        description="A body is one item, or an array of them that is applied whole or not at all.",
        redoc_url=None,
        responses={"4XX": problem, 507: problem},
    )
    registry, turns = CollectorRegistry(), Turns(service)
    registry.register(ModelMetrics(service))
    app.add_middleware(Guard, token=token)
    app.add_middleware(Timer, registry=registry)
    app.add_middleware(Upkeep, turns=turns)
    app.add_exception_handler(PlayoutError, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse)
    if service.has_graph:
        _add_changes(app, turns)
        _add_graph_views(app, turns)
        add_review(app, turns, Reviewing(service))
        app.mount("/static", StaticFiles(directory=STATIC))
    else:
        sequences.add_sequence_routes(app, turns)
    _add_views(app, turns, registry)
    if token:
        spec = app.openapi()
        spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        spec["security"] = [{"token": []}]
    return app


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
        return as_json(await turns.write(events.FEEDBACK, requests.Feedback, body, key))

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


def _add_views(app: FastAPI, turns: Turns, registry: CollectorRegistry) -> None:
    @app.get("/certificates", response_model=list[schemas.Certificate])
    async def certificates() -> Response:
        """Bounds on the expected mistakes so far."""
        return as_json(list(map(asdict, await turns.certificates())))

    @app.get("/health", response_model=schemas.Health)
    async def health() -> Response:
        return as_json({"status": "read-only" if turns.service.disk_failed else "ok"})

    @app.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
    async def metrics() -> Response:
        """For Prometheus."""
        await turns.certificates()
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


async def _refuse(request: Request, error: Exception) -> Response:
    if not isinstance(error, RequestValidationError):
        return as_json({"detail": str(error)}, STATUSES.get(type(error), 422))
    # A body may be an item or an array, so half of the complaints are about the form it is not.
    faults = [f for f in error.errors() if f["type"] not in ("list_type", "model_attributes_type")]
    fault = (faults or error.errors())[0]
    steps = [step for step in fault["loc"] if isinstance(step, int) or step.isidentifier()]
    models = vars(requests) | vars(sequences)
    place = ".".join(str(step) for step in steps if not isinstance(models.get(step), type))
    return as_json({"detail": f"{place}: {fault['msg']}; see /docs"}, 422)
