import itertools
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import httpx
import pytest

import playout
from playout.server import events
from playout.server.journal import Journal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")

# The real command, with snapshots and prunings so frequent that kills land in them. It has its
# kernels loaded and forks for each start, which spares twenty imports.
STARTER = """
import os, sys
from playout.cli import app
from playout.cli.commands import serve
from playout.server import app as _
from playout.server.pacing import snapshots, steps
snapshots.Snapshots.is_full = lambda self, _: self.n_items > 0
snapshots.LEAST_GRACE = snapshots.GRACE_FACTOR = steps.SLICE_SECONDS = 0
serve.warm_up(serve.NodeClassifier(serve.Graph.from_edges([])))
serve.warm_up = id
for _ in sys.stdin:
    if not os.fork():
        print(os.getpid(), flush=True)
        app.main()
    os.wait()
"""


# Every event also goes to a table that nothing prunes.
KEEP_ALL = """
CREATE TABLE IF NOT EXISTS kept AS SELECT * FROM events;
CREATE TRIGGER IF NOT EXISTS keep AFTER INSERT ON events
BEGIN INSERT INTO kept VALUES (NEW.id, NEW.kind, NEW.items, NEW.key); END;
CREATE TEMPORARY VIEW events AS SELECT * FROM kept;
"""


def write_until_killed(url, numbers, acknowledged):
    with httpx.Client(base_url=url, trust_env=False) as http, suppress(httpx.TransportError):
        for n in numbers:
            http.post("/edges", json=[{"source": 2 * n + end, "target": n // 2} for end in (0, 1)])
            http.post("/predict", json={"node": n // 2})
            batch = [{"node": 2 * n + end, "label": "abc"[n % 3]} for end in (0, 1)]
            http.post("/labels", json=batch * 20).raise_for_status()
            acknowledged.append(n)


@pytest.mark.slow
def test_twenty_kills_lose_no_label_and_change_no_forecast(tmp_path):
    folder, rng, numbers, acknowledged = tmp_path / "data", random.Random(0), itertools.count(), []
    command = [sys.executable, "-c", STARTER, "serve", "--data", folder, "--port=0"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    unbroken, replayed = None, 0
    with subprocess.Popen(command, **pipes) as starter:
        for life in range(21):
            print(file=starter.stdin, flush=True)
            pid, url = int(starter.stdout.readline()), starter.stdout.readline().split()[-1]
            try:
                unbroken = unbroken or playout.load(folder / "snapshot-0.playout")
                journal = Journal(folder / "events.sqlite")
                n_left = len(list(journal.after(0)))
                journal._database.executescript(KEEP_ALL)
                for event in journal.as_applied(replayed):
                    for item in event.items:
                        events.apply(unbroken, event.kind, item)
                replayed = journal.last_id
                journal.close()
                known, nodes = unbroken.labels(), unbroken.graph.nodes[-5000:]
                assert all(known[2 * n] == "abc"[n % 3] for n in acknowledged)
                assert all(node ^ 1 in known for node in known)  # no batch is half there
                answers = httpx.post(
                    f"{url}predict", json=[{"node": n} for n in nodes], trust_env=False
                )
                assert [(a["prediction"], a["probabilities"]) for a in answers.json()] == [
                    (unbroken.predict_one(node), unbroken.predict_proba_one(node)) for node in nodes
                ]
                arguments = url, numbers, acknowledged
                writers = [
                    threading.Thread(target=write_until_killed, args=arguments) for _ in range(3)
                ]
                for writer in writers:
                    writer.start()
                time.sleep(rng.uniform(0.15, 0.4) * (life < 20))
            finally:
                os.kill(pid, 9)
            for writer in writers:
                writer.join()
    assert len(acknowledged) > 20
    assert n_left < replayed / 2


def test_a_full_disk_gives_an_error_and_loses_nothing(serve):
    import resource

    server = serve("--classes=a,b")
    server.http.post("/nodes", json=[{"node": n} for n in range(500)]).raise_for_status()

    def label(node):
        return server.http.post("/labels", json={"node": node, "label": "a"})

    def limit_files_to(size):
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit_files_to(300_000)
    refused = next(node for node in range(500) if label(node).status_code != 200)
    assert (label(refused).status_code, refused > 0) == (507, True)
    assert "make room" in label(refused).json()["detail"]
    assert server.http.get("/health").json() == {"status": "read-only"}
    assert server.http.post("/predict", json={"node": refused}).status_code == 200
    assert server.http.get("/status").json()["rounds"] == refused
    limit_files_to(resource.RLIM_INFINITY)
    assert label(refused).status_code == 200
    server.kill()
    assert serve().http.get("/status").json()["rounds"] == refused + 1


def test_it_starts_from_files_refuses_a_second_server_and_stops_cleanly(serve, write, tmp_path):
    server = serve("--graph", write("a,b\nb,c\n"), "--labels", write("a,X\nc,Y\n", "labels.csv"))
    assert server.url.startswith("http://127.0.0.1:")
    command = [sys.executable, "-m", "playout", "serve", "--port=0", "--data", tmp_path / "data"]
    second = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (second.returncode, "another server" in second.stderr) == (2, True)
    server.http.post("/labels", json={"node": "b", "label": "Z"}).raise_for_status()
    server.process.terminate()
    assert server.process.wait(60) == 0
    assert {path.stat().st_mode & 0o077 for path in (tmp_path / "data").iterdir()} == {0}
    assert sorted(playout.load(tmp_path / "data/snapshot-1.playout").classes) == ["X", "Y", "Z"]


STALLS = {
    "half of the headers": b"POST /labels HTTP/1.1\r\nHost: loc",
    "half of the body": b"POST /labels HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n"
    b"Content-Type: application/json\r\n\r\n{",
    "answers that are never read": 30
    * b"GET /static-offline-docs/swagger-ui-bundle.js HTTP/1.1\r\nHost: localhost\r\n\r\n",
}


@pytest.mark.parametrize("signals", [[signal.SIGTERM], [signal.SIGINT, signal.SIGINT]], ids=str)
def test_stalled_clients_do_not_keep_the_server_from_stopping(serve, tmp_path, capfd, signals):
    server = serve()
    with ExitStack() as stalled:
        for request in STALLS.values():
            client = stalled.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.connect(("127.0.0.1", server.http.base_url.port))
            client.sendall(request)
        assert client.recv(12) == b"HTTP/1.1 200"
        server.http.post("/nodes", json={"node": "last"}).raise_for_status()
        for number in signals:
            time.sleep(0.4)
            server.process.send_signal(number)
        assert server.process.wait(20) == 0
    assert "Traceback" not in capfd.readouterr().err
    assert playout.load(tmp_path / "data/snapshot-1.playout").unlabeled() == ["last"]


def test_any_other_address_is_refused_without_a_token(monkeypatch):
    from playout.cli.commands.serve import _token

    monkeypatch.setenv("PLAYOUT_TOKEN", "short")
    with pytest.raises(playout.PlayoutError, match="needs a token"):
        _token("0.0.0.0")


@pytest.mark.parametrize(
    ("flags", "route", "body"),
    [
        ([], "/edges", [{"source": 0, "target": 1}, {"source": "0", "target": "a"}]),
        (["--events"], "/predict", [{"x": {"time": 0}, "ticket": t} for t in range(2)]),
    ],
    ids=["nodes", "events"],
)
def test_schemathesis_finds_no_server_error(serve, tmp_path, flags, route, body):
    server = serve(*flags)
    server.http.post(route, json=body).raise_for_status()
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    options = ["--checks", checks, "--max-examples=25", "--seed=0", "--generation-database=none"]
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{server.url}openapi.json",
            *options,
            "--phases=coverage,fuzzing",
        ],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
    )
    assert run.returncode == 0, run.stdout + run.stderr
    n_routes = sum(map(len, server.http.get("/openapi.json").json()["paths"].values()))
    assert f"Tested: {n_routes}\n" in run.stdout
