"""`playout serve` and `playout review`."""

import gc
import logging
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from playout.cli.options.running import Address
from playout.cli.printing.feedback import Stopwatch, notes
from playout.core.errors import PlayoutError, counted, import_extra
from playout.core.replay import replay
from playout.graph.graph import Graph
from playout.io.dataset import NodeFiles, read_dataset
from playout.io.graphs.columns import EdgeColumns
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.features.given import FeatureTable
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.load import Saved, load_any
from playout.workflows.order import in_order
from playout.workflows.policy import Policy, replay_sets
from playout.workflows.queue import Aim, aimed
from playout.workflows.resume import check_edge_flags
from playout.workflows.warm_up import warm_up

SHORTEST_TOKEN = 16
SWITCH_SECONDS = 0.0002
"""Python's thread switch interval: short, so that writing a snapshot barely delays requests."""

log = logging.getLogger("playout")


@dataclass
class Start:
    """The options that give a service its first model, when its `--data` folder is new."""

    files: NodeFiles | None
    model: Path | None
    classes: str | None
    edges: EdgeColumns
    policy: Policy = field(default_factory=Policy)
    sequence: bool = False
    by: str | None = None
    features: FeatureTable | None = None
    """The node features, which `build` keeps here so that a review can show them."""

    def build(self, aim: Aim) -> Saved[Any]:
        self.check(saved := self._read(), aim, self.model or "the model")
        # Check --find before the folder is made: a second try would resume from that folder
        # and ignore the starting files.
        if aim:
            saved.desk = aimed(saved.model, saved.desk, aim, seed=None)
        return saved

    def check(self, saved: Saved[Any], aim: Aim | bool, source: object) -> None:
        """Refuse sequence options for a graph's model, and graph options for a sequence model."""
        model = saved.model
        if isinstance(model, NodeClassifier):
            if self.sequence or self.by:
                raise PlayoutError(f"{source} has a graph; drop --sequence and --by")
        elif aim or self.files or self.edges != EdgeColumns():
            raise PlayoutError(f"{source} has sequences; drop the options of graphs and reviews")
        elif self.by not in (None, model.by):
            raise PlayoutError(f"{source} was made with another key; drop --by")

    def _read(self) -> Saved[Any]:
        if self.model and (self.files or self.classes):
            raise PlayoutError("a saved model has its graph and classes; pass --model alone")
        if self.model:
            saved = load_any(self.model)
            if isinstance(saved.model, NodeClassifier):
                options = saved.model.edge_options
                check_edge_flags(self.edges, options, self.model, "start without --model")
            self.policy.check_costs(saved.model, self.model)
            return self._controlled(saved)
        classes = [name.strip() for name in self.classes.split(",")] if self.classes else None
        if self.sequence or self.by:
            costs = self.policy.costs(classes)
            return self._controlled(Saved(SequenceClassifier(classes, by=self.by, costs=costs)))
        if self.files is None:
            if self.edges.type is not None:
                log.info("--edge-type has no file to read; POST /edges takes each edge's type")
            directed, repeats = self.edges.directed, self.edges.repeats or "mean"
            empty = Graph.from_edges([], directed=directed, repeats=repeats)
            return self._controlled(
                Saved(NodeClassifier(empty, classes, costs=self.policy.costs(classes)))
            )
        data = read_dataset(self.files)
        costs = self.policy.costs(classes or (data.classes if len(data.classes) > 1 else None))
        model = NodeClassifier(data.graph, classes, features=data.features, costs=costs)
        result = replay(model, pairs := in_order(data, "random", seed=0))
        replay_sets(saved := self._controlled(Saved(model)), result, pairs, delay=0)
        self.features = data.features
        return saved

    def _controlled(self, saved: Saved[Any]) -> Saved[Any]:
        self.policy.wrap(saved, seed=None)
        return saved


def run_server(
    folder: Path, start: Start, address: Address, aim: Aim, reviews: bool = False
) -> None:
    for module in ("fastapi", "fastapi_offline", "prometheus_client", "uvicorn"):
        if not find_spec(module):
            import_extra(module, extra="server")
    from playout.server.service import Service

    host = address.host
    token = _token(host)
    os.umask(0o077)  # keep files private: a snapshot holds the seed of the random draws
    with Stopwatch().stage(None), ThreadPoolExecutor(1) as meanwhile:
        for module in ("fastapi_offline", "prometheus_client", "uvicorn"):
            meanwhile.submit(import_module, module)  # import while the snapshot is being read
        with notes():
            service = Service(
                folder, lambda: start.build(aim), lambda: start.features if reviews else None
            )
            start.features = None
        warm_up(service.model)
    from playout.server.app import create_app
    from playout.server.http_server import HttpServer
    from playout.server.review.leases import Reviewing

    with closing(service), _listener(host, address.port) as listener:
        start.check(service.saved, aim or reviews, folder)
        if service.has_graph:
            # Any request may add edge types, so --edge-type cannot conflict with the folder.
            flags = replace(start.edges, type=None)
            check_edge_flags(flags, service.model.edge_options, folder, "pass another --data")
        start.policy.check_costs(service.model, folder)
        if start.policy.bandit and not service.saved.bandit:
            raise PlayoutError(f"{folder} was made without --bandit; start a new one with --model")
        with notes():
            service.control_errors(start.policy.controller(service.saved))
            if aim or reviews:
                Reviewing(service).aim(Aim() if service.is_new else aim)
        if not service.is_new and (start.files or start.model or start.classes):
            print(f"note: going on from {folder}; the starting files are not read", file=sys.stderr)
        what = counted(service.model.n_nodes, "node") if service.has_graph else "sequences"
        rounds = counted(service.model.rounds, "round")
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        server = HttpServer(create_app(service, token))
        server.stop_on_signals()
        if reviews:
            print(f"Answers are kept in {folder}. Review at {url}/review", flush=True)
        else:
            print(f"Serving {what} after {rounds} at {url}/", flush=True)
        gc.freeze()  # a garbage collection that scanned the loaded model would stall requests
        sys.setswitchinterval(SWITCH_SECONDS)
        server.run([listener])


def _token(host: str) -> str | None:
    from playout.server.guard import is_loopback

    token = os.environ.get("PLAYOUT_TOKEN", "").strip() or None
    if not is_loopback(host) and len(token or "") < SHORTEST_TOKEN:
        raise PlayoutError(
            f"other machines could reach {host}, so it needs a token; "
            f"set PLAYOUT_TOKEN to a secret of {SHORTEST_TOKEN} characters or more"
        )
    return token


def _listener(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise PlayoutError(
            f"cannot listen on {host}:{port} ({error.strerror}); pass another --port or --host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else TCP delays replies 40 ms
    return listener
