"""`playout update`: add the next day's files to a model file, a folder or a running server."""

import json
import os
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from playout.cli.printing.feedback import Stopwatch, notes
from playout.core.errors import PlayoutError
from playout.io.text.content import Source
from playout.learning.classifier import kind_of
from playout.server.folder import InUseError
from playout.server.recovery import require_folder
from playout.server.service import Service, address_of
from playout.workflows.load import load_model, save_as_opened
from playout.workflows.log_update import update_events
from playout.workflows.update import Update, update_model


def run_update(asked: Update) -> None:
    if not asked.files:
        raise PlayoutError("there is nothing to add; pass --graph, --labels or --features")
    with Stopwatch().stage(None):
        if asked.state.startswith(("http://", "https://")):
            changed = _update_server(asked.state, asked)
        elif Path(asked.state).is_dir():
            changed = _update_folder(Path(asked.state), asked)
        else:
            changed = _update_file(Path(asked.state), asked)
    print(f"Updated {asked.state}." if changed else f"{asked.state} is as it was.")


def _update_file(path: Path, asked: Update) -> bool:
    with notes():
        model = load_model(path)
        if changed := (update_events if kind_of(model) == "events" else update_model)(model, asked):
            save_as_opened(model, path)
    return changed


def _update_folder(path: Path, asked: Update) -> bool:
    require_folder(path)
    os.umask(0o077)  # as the server does
    try:
        service = Service(path, _no_first_model)
    except InUseError:
        if address := address_of(path):
            return _update_server(address, asked)
        raise PlayoutError(f"a server is using {path}; name its address instead") from None
    with closing(service):
        changed, said = service.update(asked)
    _print_notes(said)
    return changed


def _no_first_model() -> Any:
    raise PlayoutError("the folder has no model yet; start it with playout review or serve")


def _update_server(address: str, asked: Update) -> bool:
    def upload(source: Source) -> str:
        try:
            stream = Path(source).open("rb")  # noqa: SIM115
        except OSError as error:
            raise PlayoutError(f"cannot read {source}: {error.strerror}; name a file") from None
        with stream:
            route = f"/uploads?name={quote(Path(source).name, errors='replace')}"
            return str(_call(address, route, stream, "application/octet-stream")["upload"])

    graph, labels, features = asked.files.by_role().values()
    for source in (*graph, *labels, *features):  # first, so that no upload is left behind
        if not Path(source).is_file():
            raise PlayoutError(f"{source} is not a file that can be sent; check the path")
    _call(address, "/update")  # a server that refuses the token would cut an upload short
    body = {"graph": next(map(upload, graph), None), "labels": next(map(upload, labels), None)}
    more = {"features": list(map(upload, features)), "edges": asked.holds}
    text = json.dumps(body | more | {"reading": asked.reading.given()})
    answer = _call(address, "/update", text.encode())
    _print_notes(answer["notes"])
    return bool(answer["changed"])


def _call(address: str, route: str, body: Any = None, kind: str = "application/json") -> Any:
    """It follows no redirect and uses no proxy, so the token and the files go only there."""
    headers, url = {"Content-Type": kind}, urlsplit(address)
    if token := os.environ.get("PLAYOUT_TOKEN", "").strip():
        headers["Authorization"] = f"Bearer {token}"
    connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
    try:
        with closing(connect(url.netloc, blocksize=1 << 20)) as connection:
            root = url.path.rstrip("/").removesuffix("/review")
            connection.request("GET" if body is None else "POST", root + route, body, headers)
            answer = json.load(response := connection.getresponse())
    except (OSError, HTTPException, ValueError) as error:
        raise PlayoutError(
            f"no Playout server answered at {address} ({error}); start it, and run this again: "
            "files that it took in will not count twice"
        ) from None
    if response.status == 401:
        raise PlayoutError(f"{address} needs its token; set PLAYOUT_TOKEN to it")
    if response.status != 200:
        raise PlayoutError(str(answer.get("detail")))
    return answer


def _print_notes(said: list[str]) -> None:
    for message in said:
        print(f"note: {message}", file=sys.stderr)
