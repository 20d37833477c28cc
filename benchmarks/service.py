"""Requests a second and p99 latency of `playout serve`, beside an empty FastAPI route."""

import json
import selectors
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.data import data_path, labeled_graph
from benchmarks.measure import print_table

CONNECTIONS = 4
BATCH = 100
EMPTY = """
import fastapi, uvicorn
from playout.cli.commands.serve import _listener
app = fastapi.FastAPI()
@app.get("/")
async def nothing():
    return {}
listener = _listener("127.0.0.1", 0)
print(f"http://127.0.0.1:{listener.getsockname()[1]}/", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
"""


@contextmanager
def running(*arguments: object) -> Iterator[int]:
    """The port of a server."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(server.stdout.readline().rpartition(":")[2].partition("/")[0])
        finally:
            server.kill()


def request(path: str, body: object = None) -> bytes:
    content = "" if body is None else json.dumps(body)
    head = f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: localhost\r\n"
    if content:
        head += f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n"
    return f"{head}\r\n{content}".encode()


def load(port: int, requests: list[bytes]) -> tuple[float, float]:
    """The rate and the p99 latency. Each connection sends its next when it has its answer."""
    unsent, latencies, ready = iter(requests), [], selectors.DefaultSelector()
    for _ in range(CONNECTIONS):
        ready.register(socket.create_connection(("127.0.0.1", port)), selectors.EVENT_READ, {})

    def send_next(key: selectors.SelectorKey) -> None:
        key.data.update(sent=time.perf_counter(), answer=b"")
        key.fileobj.sendall(next(unsent, b""))

    started, keys = time.perf_counter(), list(ready.get_map().values())
    for key in keys:
        send_next(key)
    while len(latencies) < len(requests):
        for key, _ in ready.select():
            key.data["answer"] += key.fileobj.recv(1 << 20)
            head, _, body = key.data["answer"].partition(b"\r\n\r\n")
            if not head.startswith(b"HTTP/1.1 200"):
                raise RuntimeError(key.data["answer"])
            if f"content-length: {len(body)}\r\n".encode() in head + b"\r\n":
                latencies.append(time.perf_counter() - key.data["sent"])
                send_next(key)
    rate = len(requests) / (time.perf_counter() - started)
    for key in keys:
        key.fileobj.close()
    return rate, float(np.quantile(latencies, 0.99))


def main() -> None:
    labels = [{"node": node, "label": label} for node, label in labeled_graph("pubmed").pairs()]
    questions = [{"node": item["node"]} for item in labels[-5000:]]

    def batches(items: list) -> list[list]:
        return [items[at : at + BATCH] for at in range(0, len(items), BATCH)]

    edges = data_path("graphs", "pubmed", "edges.csv")
    with (
        TemporaryDirectory() as folder,
        running("-c", EMPTY) as empty,
        running("-m", "playout", "serve", "--data", folder, "--port=0", "--graph", edges) as port,
    ):
        load(empty, [request("/")] * 1000)
        single_labels = load(port, [request("/labels", item) for item in labels[:2000]])
        many_labels = load(port, [request("/labels", each) for each in batches(labels[2000:14000])])
        # In turns, so that a slow spell of the machine falls on both.
        turns = [
            (
                load(empty, [request("/")] * 5000),
                load(port, [request("/predict", q) for q in questions]),
            )
            for _ in range(5)
        ]
        many = load(port, [request("/predict", each) for each in batches(questions * 4)])
    floor, single = np.median(turns, axis=0)
    results = {
        "an empty route": floor,
        "predict, single": single,
        f"predict, batches of {BATCH}": many,
        "label, single": single_labels,
        f"label, batches of {BATCH}": many_labels,
    }
    print_table(
        ["request", "a second", "of the empty route", "p99"],
        (
            [name, f"{r:,.0f}", f"{r / floor[0]:.2f}", f"{p99 * 1e3:.1f} ms"]
            for name, (r, p99) in results.items()
        ),
    )
