"""Prometheus metrics of the model and of its requests."""

import re
import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from playout.core.questions import questions_of
from playout.core.scores import Scores
from playout.nodes.experts.communities import without_count
from playout.server.service import Service
from playout.workflows.attachments import accounts_of

BUCKETS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3)
CLASS_FIGURES = {
    "support": "Labels of the class.",
    "precision": "The share of its predictions that were right.",
    "recall": "The share of its labels that were predicted.",
    "average_precision": "Of the ranking by belief; by chance, its share of the labels.",
}
EVENT_COUNTS = {
    "events": (CounterMetricFamily, "Events that are part of the past."),
    "open": (GaugeMetricFamily, "Forecasts that wait for their labels."),
    "forgotten": (CounterMetricFamily, "Open forecasts that made room for newer ones."),
    "backdated": (CounterMetricFamily, "Events that were earlier than the latest."),
    "held_labels": (GaugeMetricFamily, "Labels of a saved model whose time has not come."),
}
_CHANGES = re.compile(r"changes [\d,]+ times?( in all)?|may change and never does")


class ModelMetrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        model = self._service.model
        yield GaugeMetricFamily(
            "playout_disk_failed", "1 if the last write failed.", self._service.disk_failed
        )
        yield CounterMetricFamily("playout_rounds", "Labels learned.", model.rounds)
        yield CounterMetricFamily("playout_mistakes", "Wrong predictions.", model.mistakes)
        yield CounterMetricFamily(
            "playout_expected_mistakes", "Their mean over draws.", model.expected_mistakes
        )
        yield CounterMetricFamily(
            "playout_expected_cost", "The same, by --cost.", model.expected_cost
        )
        for account in accounts_of(model):
            for name, (meaning, value) in account.counters.items():
                yield CounterMetricFamily(f"playout_{name}", meaning, value)
        bounds = GaugeMetricFamily("playout_bound", "Bounds on that mean.", labels=["against"])
        for certificate in self._service.certificates():  # a new label would start a new series
            against = _CHANGES.sub("changes", without_count(certificate.against))
            bounds.add_metric([against], certificate.bound)
        yield bounds


class GraphMetrics(ModelMetrics):
    def collect(self) -> Iterator[Metric]:
        model = self._service.model
        yield GaugeMetricFamily("playout_nodes", "Nodes in the graph.", model.n_nodes)
        yield GaugeMetricFamily("playout_edges", "Edges in the graph.", model.n_edges)
        yield GaugeMetricFamily("playout_featured", "Nodes with features.", model.n_featured)
        yield from _class_metrics("class", model.per_class(), "")
        if picked := model.per_class(picked=True):
            yield from _class_metrics("picked_class", picked, " Of the nodes that a review picked.")


class EventMetrics(ModelMetrics):
    def collect(self) -> Iterator[Metric]:
        model = self._service.model
        for name, count in questions_of(model).counts().items():
            family, meaning = EVENT_COUNTS[name]
            yield family(f"playout_{name}", meaning, count)
        yield from _class_metrics("class", model.per_class(), "")


def _class_metrics(prefix: str, scores: Scores, scope: str) -> Iterator[Metric]:
    for name, meaning in CLASS_FIGURES.items():
        family = GaugeMetricFamily(f"playout_{prefix}_{name}", meaning + scope, labels=["class"])
        for label, score in scores.items():
            if (value := getattr(score, name)) is not None:
                family.add_metric([str(label)], value)
        yield family


class Timer:
    """Middleware that times each request, by route and status."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        name, labels = "playout_request_seconds", ["route", "status"]
        self._seconds = Histogram(
            name, "Time to answer.", labels, registry=registry, buckets=BUCKETS
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "other")
                self._seconds.labels(route, message["status"]).observe(
                    time.perf_counter() - started
                )
            await send(message)

        await self._app(scope, receive, timed)
