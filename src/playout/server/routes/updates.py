"""Taking in the next day's files: each is uploaded, and then all are applied at once."""

import re
import secrets
import shutil
from dataclasses import fields
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal

from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, Field, create_model

from playout.core.errors import PlayoutError
from playout.server import requests
from playout.server.journal import StorageError
from playout.server.pacing.turns import Turns
from playout.server.responses import as_json
from playout.workflows.reading import Files, Reading
from playout.workflows.update import Update

Upload = Annotated[str, Field(pattern="^[0-9a-f]{32}$", description="From POST /uploads.")]
_OPTIONS: dict[str, Any] = {each.name: (each.type, None) for each in fields(Reading)}
ReadingOptions: Any = create_model("ReadingOptions", __base__=requests.Request, **_OPTIONS)


class Uploaded(BaseModel):
    upload: str


class UpdateRequest(requests.Request):
    graph: Upload | None = None
    labels: Upload | None = None
    features: list[Upload] = Field(default_factory=list, max_length=20)
    edges: Literal["all", "new"] | None = Field(None, description="As --edges.")
    reading: ReadingOptions = Field(
        ReadingOptions(), description="Options that replace those of the first files."
    )


class Updated(BaseModel):
    changed: bool = Field(description="false if the model has had all of the files.")
    notes: list[str]


class LastUpdate(BaseModel):
    event: int = Field(description="The last update's place in the event log, or 0.")


def add_updates(app: FastAPI, turns: Turns) -> None:
    folder = turns.service.folder.uploads

    @app.post("/uploads", response_model=Uploaded)
    async def upload(name: str, request: Request) -> Response:
        """Hold a file, sent as application/octet-stream, for the next POST /update."""
        place = folder / secrets.token_hex(16)
        try:
            place.mkdir(parents=True)
            with (place / _plain_name(name)).open("wb") as stream:
                async for chunk in request.stream():
                    stream.write(chunk)
        except Exception as error:
            shutil.rmtree(place, ignore_errors=True)
            cause = getattr(error, "strerror", None) or "the sender has gone"
            raise StorageError(f"{name!r} was not stored ({cause}); send it again") from None
        return as_json({"upload": place.name})

    @app.get("/update", response_model=LastUpdate)
    async def last_update() -> Response:
        """An open page asks this, to learn that new files have come."""
        return as_json({"event": turns.service.last_update})

    @app.post("/update", response_model=Updated)
    async def update(body: UpdateRequest) -> Response:
        """Add uploaded files to the model, all or nothing. The same file twice changes nothing."""
        uploads = [each for each in (body.graph, body.labels, *body.features) if each]
        try:
            graph, labels = (each and _file_in(folder / each) for each in (body.graph, body.labels))
            features = [_file_in(folder / each) for each in body.features]
            if not (files := Files(graph, labels, features)):
                raise PlayoutError("no file was named; send a graph, labels or features")
            asked = Update("the model", files, Reading(**dict(body.reading)), body.edges)
            changed, notes = await turns.update(asked)
        except PlayoutError as error:
            raise type(error)(_without(folder, str(error))) from None
        finally:
            for each in uploads:
                shutil.rmtree(folder / each, ignore_errors=True)
        return as_json({"changed": changed, "notes": [_without(folder, note) for note in notes]})


def _plain_name(name: str) -> str:
    """Only its ending matters to a reader, and the rest is for messages."""
    last = PurePosixPath(name.replace("\\", "/")).name
    return re.sub(r"[^\w .+()-]", "_", last)[-60:].lstrip(". ") or "upload"


def _file_in(place: Path) -> Path:
    if (found := next(place.glob("*"), None)) is None:
        raise PlayoutError(f"there is no upload {place.name}; send the file again")
    return found


def _without(folder: Path, message: str) -> str:
    return re.sub(re.escape(str(folder)) + r"[/\\][0-9a-f]{32}[/\\]", "", message)
