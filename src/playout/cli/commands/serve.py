"""`playout serve` and `playout review`."""

import gc
import logging
import os
import shlex
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from playout.cli.commands.log_review import FirstLog, check_aim
from playout.cli.options.logs import id_groups
from playout.cli.options.running import Address
from playout.cli.printing.feedback import Stopwatch, notes
from playout.core.errors import PlayoutError, counted, import_extra, listing
from playout.core.questions import questions_of
from playout.core.replay import replay
from playout.events.classifier import EventClassifier
from playout.events.desk import id_groups_of
from playout.graph.graph import Graph
from playout.io.dataset import NodeFiles, read_dataset
from playout.io.graphs.columns import EdgeColumns
from playout.learning.classifier import kind_of
from playout.nodes.classifier import NodeClassifier
from playout.nodes.evidence import reading_of
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.load import load_model
from playout.workflows.order import in_order
from playout.workflows.policy import Policy
from playout.workflows.queue import Aim, attach_review
from playout.workflows.reading import Files, has_had, remember_files
from playout.workflows.resume import check_edge_features, check_edge_flags
from playout.workflows.update import FIXED_CLASSES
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
    events: bool = False
    time: str | None = None
    ids: str | None = None
    log: FirstLog | None = None
    source: Any = None
    """What the model was made from, which `build` keeps here so that a review can show it."""

    def build(self, aim: Aim) -> Any:
        """Every option is checked here, since a second try would go on from the new folder."""
        model = self._read()
        self.check(model, aim, self.model or "the model", "start without --model")
        if aim and kind_of(model) == "nodes":
            attach_review(model, aim, seed=None)
        self.policy.attach(model, seed=None)
        return model

    def check(self, model: Any, aim: Aim | bool, source: object, fix: str) -> None:
        """Refuse the options that are for another kind of model, or contradict this one."""
        checks = {
            "nodes": self._check_graph,
            "sequence": self._check_sequences,
            "events": self._check_events,
        }
        checks[kind_of(model)](model, aim, source, fix)
        self.policy.check_costs(model, source)

    def _check_graph(self, model: Any, aim: Aim | bool, source: object, fix: str) -> None:
        if self.sequence or self.by:
            raise PlayoutError(f"{source} has a graph; drop --sequence and --by")
        if self.events:
            raise PlayoutError(f"{source} has a graph; drop --events, --time and --ids")
        # Any request may add edge types, so only a saved model can conflict with --edge-type.
        flags = self.edges if source == self.model else replace(self.edges, type=None)
        check_edge_flags(flags, model.edge_options, source, fix)
        check_edge_features(flags, model, source, fix)

    def _check_sequences(self, model: Any, aim: Aim | bool, source: object, fix: str) -> None:
        if aim or self.files or self.edges != EdgeColumns():
            raise PlayoutError(f"{source} has sequences; drop the options of graphs and reviews")
        if self.events:
            raise PlayoutError(f"{source} has sequences; drop --events, --time and --ids")
        if self.by not in (None, model.by):
            raise PlayoutError(f"{source} was made with another key; drop --by")

    def _check_events(self, model: Any, aim: Aim | bool, source: object, fix: str) -> None:
        if self.files or self.edges != EdgeColumns():
            raise PlayoutError(
                f"{source} has events; drop the options of graphs, or pass --events with a log"
            )
        if isinstance(aim, Aim):
            check_aim(model, aim, self.source)
        if self.log:
            self.log.check(model, source, fix)
        if self.sequence or self.by:
            raise PlayoutError(f"{source} has events; drop --sequence and --by")
        if self.policy.bandit:
            raise PlayoutError(f"{source} has events, which no bandit serves; drop --bandit")
        if self.time not in (None, model.time):
            raise PlayoutError(f"{source} was made with --time {model.time}; drop --time, or {fix}")
        if self.ids is not None and id_groups([self.ids]) != id_groups_of(model):
            had = ",".join(map("+".join, id_groups_of(model)))
            made = f"with --ids {had}" if had else "without --ids"
            raise PlayoutError(f"{source} was made {made}; drop --ids, or {fix}")

    def _read(self) -> Any:
        if self.log:
            first, self.source = self.log.read(self.model)
            return first
        if self.model and (self.files or self.classes):
            raise PlayoutError("a saved model has its graph and classes; pass --model alone")
        if self.model:
            return load_model(self.model)
        classes = [name.strip() for name in self.classes.split(",")] if self.classes else None
        if self.events:
            if self.ids is None:
                log.info("without --ids, no events are linked; name columns such as card,device")
            time, ids = self.time or "time", id_groups([self.ids or ""])
            return EventClassifier(classes, time=time, ids=ids, costs=self.policy.costs(classes))
        if self.sequence or self.by:
            return SequenceClassifier(classes, by=self.by, costs=self.policy.costs(classes))
        if self.files is None:
            if self.edges.type is not None:
                log.info("--edge-type has no file to read; POST /edges takes each edge's type")
            directed, repeats = self.edges.directed, self.edges.repeats or "mean"
            empty = Graph.from_edges([], directed=directed, repeats=repeats)
            return NodeClassifier(empty, classes, costs=self.policy.costs(classes))
        data = read_dataset(self.files)
        costs = self.policy.costs(classes or (data.classes if len(data.classes) > 1 else None))
        model = NodeClassifier(data.graph, classes, features=data.features, costs=costs)
        replace(self.policy, bandit=False).attach(model, seed=None)  # a bandit comes after these
        replay(model, in_order(data, "random", seed=0).pairs)
        if data.pairs and data.edge_time:
            log.warning(
                "the known labels were replayed in random order on all edges, so the score that "
                "the service starts with is not a backtest; playout nodes --order time gives one"
            )
        remember_files(model, self.files)
        reading_of(model)[FIXED_CLASSES] = bool(classes)
        self.source = data
        return model


def run_server(
    folder: Path, start: Start, address: Address, aim: Aim, reviews: bool = False
) -> None:
    for module in ("fastapi", "fastapi_offline", "prometheus_client", "uvicorn"):
        if not find_spec(module):
            import_extra(module, extra="server")
    from playout.server.service import ADDRESS, Service

    host = address.host
    token = _token(host)
    os.umask(0o077)  # keep files private: a snapshot holds the seed of the random draws
    with Stopwatch().stage(None), ThreadPoolExecutor(1) as meanwhile:
        for module in ("fastapi_offline", "prometheus_client", "uvicorn"):
            meanwhile.submit(import_module, module)  # import while the snapshot is being read
        with notes():
            service = Service(
                folder, lambda: start.build(aim), lambda: start.source if reviews or aim else None
            )
            start.source = None
        warm_up(service.model)
    from playout.server.app import create_app
    from playout.server.http_server import HttpServer
    from playout.server.records.events import EventRecords
    from playout.server.review.leases import Reviewing

    with closing(service), _listener(host, address.port) as listener:
        start.check(service.model, aim or reviews, folder, "pass another --data")
        with notes():
            for kind, items in start.policy.events(service.model, folder):
                service.write(kind, items, None)
            if (aim or reviews) and isinstance(service.records, EventRecords):
                service.records.aim(service.model, aim.find)
            elif aim or reviews:
                Reviewing(service).aim(Aim() if service.is_new else aim)
        if not service.is_new and (start.files or start.log or start.model or start.classes):
            print(f"note: {_going_on(folder, service.model, start)}", file=sys.stderr)
        what = questions_of(service.model).subject
        rounds = counted(service.model.rounds, "round")
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        service.journal.try_notes(
            ADDRESS, [(0, url.replace("//0.0.0.0", "//127.0.0.1").replace("[::]", "[::1]"))]
        )
        server = HttpServer(create_app(service, token))
        server.stop_on_signals()
        if reviews:
            print(f"Answers are kept in {folder}. Review at {url}/review", flush=True)
        else:
            print(f"Serving {what} after {rounds} at {url}/", flush=True)
        gc.freeze()  # a garbage collection that scanned the loaded model would stall requests
        sys.setswitchinterval(SWITCH_SECONDS)
        server.run([listener])


def _going_on(folder: Path, model: Any, start: Start) -> str:
    """A restart reads no files, so it must say if the model lacks what they now hold."""
    files = start.log.files if start.log else Files.of(start.files) if start.files else Files()
    flags = []
    for role, digest in files.digests().items():
        if not has_had(model, role, digest):
            flag = "--log" if start.log and role == "graph" else f"--{role}"
            flags += [word for path in files.by_role()[role] for word in (flag, str(path))]
    if not flags:
        return f"going on from {folder}; the starting files are not read"
    return (
        f"going on from {folder}, which has not had {listing(flags[1::2])} as they are now; to add "
        f"what is new, run: {shlex.join(['playout', 'update', str(folder), *flags])}"
    )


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
