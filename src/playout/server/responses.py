"""JSON, tables and pages, as the routes send them."""

import asyncio
import json
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import Response
from fastapi.responses import FileResponse

from playout.io.output import as_csv

STATIC = Path(__file__).with_name("static")
TABLE: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
"""The responses of a route that gives a `download`."""
POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'"


def as_json(content: Any, status: int = 200) -> Response:
    return Response(_ENCODER.encode(content), status, media_type="application/json")


async def download(table: pl.DataFrame, name: str) -> Response:
    """A cell that a spreadsheet would run as a formula gets an apostrophe."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(await asyncio.to_thread(as_csv, table), headers=headers, media_type="text/csv")


def page(name: str) -> Response:
    return FileResponse(STATIC / name, headers={"Content-Security-Policy": POLICY})


def _plain(value: Any) -> Any:
    """For an id or a label that came from Python."""
    return value.item() if hasattr(value, "item") else str(value)


_ENCODER = json.JSONEncoder(default=_plain)
