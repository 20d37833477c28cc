"""Writing files: whole or not at all, and never over an input."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.io.endings import check_folder_name, check_page_name, table_format
from playout.io.text.archives import compressing
from playout.io.text.content import Source, outer_file
from playout.io.text.delimited import COMMENT
from playout.io.text.formulas import guarded
from playout.runtime.arrays import Floats
from playout.storage.atomic import atomic_writer, require_new_folder

PIECE_ROWS = 250_000


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Source | None]) -> None:
    """Refuse, before any work is done, an output that cannot or must not be written."""
    taken = [outer_file(path) for path in inputs if path]
    for path in filter(None, outputs):
        if any(_same_file(path, other) for other in taken):
            raise PlayoutError(f"{path} is also an input or another output; choose another name")
        if path.is_dir():
            raise PlayoutError(f"{path} is a folder; name a file in it")
        _require_parent(path)
        taken.append(path)


def check_endings(tables: Iterable[Path | None], page: Path | None = None) -> None:
    """Refuse, before any work is done, a name that promises a format which would not be written."""
    for path in filter(None, tables):
        table_format(path)
    if page:
        check_page_name(page)


def check_parts_folder(path: Path) -> None:
    """Refuse, before any work is done, a place that cannot become a folder of Parquet parts."""
    check_folder_name(path)
    require_new_folder(path)
    _require_parent(path)


def id_column(values: Sequence[Any]) -> pl.Series:
    """Integers if all are such, else text."""
    if values and all(type(value) is int and abs(value) < 2**63 for value in values):
        return pl.Series(values, dtype=pl.Int64)
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)


def prediction_table(
    nodes: Sequence[Any],
    classes: Sequence[Any],
    beliefs: Floats,
    costs: Sequence[float] | float = 1.0,
) -> pl.DataFrame:
    """The label is that of the least expected cost."""
    best = (beliefs * costs).argmax(axis=1)
    return pl.DataFrame(
        {
            "node": id_column(nodes),
            "label": id_column(classes).gather(best),
            "confidence": beliefs[np.arange(len(best)), best],
            **{f"p_{label}": beliefs[:, at] for at, label in enumerate(classes)},
        }
    )


def write_table(frame: pl.DataFrame | pl.LazyFrame, path: Path) -> None:
    """Write the format and the compression that the name says. A lazy frame goes in pieces."""
    layout, packing = table_format(path)
    with (
        atomic_writer(path) as file,
        compressing(file, packing) if packing else nullcontext(file) as sink,
        _for_polars(sink) as stream,
    ):
        if isinstance(frame, pl.LazyFrame):
            _write_pieces(frame, stream, layout)
        elif layout == "parquet":
            frame.write_parquet(stream)
        elif layout == "jsonl":
            frame.write_ndjson(stream)
        elif layout == "json":
            frame.write_json(cast(io.IOBase, stream))
        else:
            _write_delimited(frame, stream, "\t" if layout == "tsv" else ",")


def as_csv(frame: pl.DataFrame) -> str:
    _write_delimited(frame, content := io.BytesIO(), ",")
    return content.getvalue().decode()


@contextmanager
def _for_polars(sink: BinaryIO) -> Iterator[BinaryIO]:
    """Polars rewords a failed write, differently for each format. This raises the original."""
    relay = _Relay(sink)
    try:
        yield cast(BinaryIO, relay)
    finally:
        if relay.failure:
            raise relay.failure


class _Relay(io.RawIOBase):
    """It has no descriptor, so Polars cannot write past it, or past a GzipFile below it."""

    def __init__(self, sink: BinaryIO) -> None:
        self._sink = sink
        self.failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return self._sink.write(data)
        except OSError as error:
            self.failure = error
            raise


def _write_pieces(frame: pl.LazyFrame, stream: BinaryIO, layout: str) -> None:
    """The frame must have a row."""
    if layout == "parquet":
        frame.sink_parquet(stream)
        return
    for number, start in enumerate(range(0, frame.select(pl.len()).collect().item(), PIECE_ROWS)):
        piece = frame.slice(start, PIECE_ROWS).collect()
        if layout == "jsonl":
            piece.write_ndjson(stream)
        elif layout == "json":
            stream.write((("," if number else "[") + piece.write_json()[1:-1]).encode())
        else:
            _write_delimited(piece, stream, "\t" if layout == "tsv" else ",", not number)
    if layout == "json":
        stream.write(b"]")


def _write_delimited(
    frame: pl.DataFrame, stream: BinaryIO, separator: str, header: bool = True
) -> None:
    """A cell that a spreadsheet would run, such as `=1+1`, gets an apostrophe."""
    names = pl.DataFrame({"name": frame.columns}).select(guarded(pl.first())).to_series()
    plain = frame.with_columns(guarded(pl.col(pl.String)).name.keep())
    plain.columns = names.to_list()
    # Without quotes, a row that starts with an id such as `# 1` would be read as a comment.
    has_marks = plain.dtypes[0] == pl.String and plain.to_series().str.contains(COMMENT).any()
    plain.write_csv(
        stream,
        include_header=header,
        separator=separator,
        quote_style="non_numeric" if has_marks else "necessary",
    )


def _require_parent(path: Path) -> None:
    if not path.parent.is_dir():
        raise PlayoutError(f"cannot write {path}: there is no folder {path.parent}; create it")


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
