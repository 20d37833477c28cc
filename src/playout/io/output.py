"""Writing files: whole or not at all, and never over an input."""

import gzip
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.io.text.content import Source, outer_file
from playout.runtime.arrays import Floats
from playout.storage.atomic import atomic_writer

# What a spreadsheet would run as a formula. A signed number is harmless.
_FORMULA = r"^[=+\-@\t\r]"
_SIGNED_NUMBER = r"^[-+](?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Source | None]) -> None:
    """Refuse, before any work is done, an output that cannot or must not be written."""
    taken = [outer_file(path) for path in inputs if path]
    for path in filter(None, outputs):
        if any(_same_file(path, other) for other in taken):
            raise PlayoutError(f"{path} is also an input or another output; choose another name")
        if path.is_dir():
            raise PlayoutError(f"{path} is a folder; name a file in it")
        if not path.parent.is_dir():
            raise PlayoutError(f"cannot write {path}: there is no folder {path.parent}; create it")
        taken.append(path)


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


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """Write Parquet, JSON Lines, TSV or CSV, as the name says; with `.gz`, compressed."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    with atomic_writer(path) as file, _compressed(file, path) as sink, _for_polars(sink) as stream:
        if suffix in (".parquet", ".pq"):
            frame.write_parquet(stream)
        elif suffix in (".jsonl", ".ndjson"):
            frame.write_ndjson(stream)
        else:
            _as_plain_text(frame).write_csv(stream, separator="\t" if suffix == ".tsv" else ",")


def as_csv(frame: pl.DataFrame) -> str:
    return _as_plain_text(frame).write_csv()


def _compressed(file: BinaryIO, path: Path) -> Any:
    if path.suffix.lower() != ".gz":
        return nullcontext(file)
    return gzip.GzipFile(filename="", mode="wb", compresslevel=6, fileobj=file)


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


def _as_plain_text(frame: pl.DataFrame) -> pl.DataFrame:
    """A cell that a spreadsheet would run, such as `=1+1`, gets an apostrophe."""
    text = pl.col(pl.String)
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
    return frame.with_columns(pl.when(is_formula).then("'" + text).otherwise(text).name.keep())


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
