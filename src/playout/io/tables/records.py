"""Tables whose cells have types or names of their own: Parquet, JSON Lines and data frames."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError
from playout.core.frames import INDEX, columns_of
from playout.io.tables.table import Table
from playout.io.text.content import Content
from playout.io.text.delimited import MAX_COLUMNS
from playout.io.text.limits import MAX_BYTES

_JSON_START = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[{\[]|\[[^\n]*,[^\n]*\]\s*(?:\n|$))')
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)


def is_json(content: Content) -> bool:
    return content.suffix in (".jsonl", ".ndjson") or bool(_JSON_START.match(content.data, 0, 4096))


@contextmanager
def reading_parquet(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise PlayoutError(f"{name} is damaged Parquet ({cause}); copy it again") from None


def parquet_table(content: Content) -> Table:
    with reading_parquet(content.name):
        scan = pl.scan_parquet(io.BytesIO(content.data))
        _check_cells(
            content.name, scan.select(pl.len()).collect().item(), len(scan.collect_schema())
        )
        frame = scan.collect()
    columns = {INDEX if c.name == "__index_level_0__" else c.name: c for c in frame}
    return _table(content.name, columns, range(1, len(frame) + 1), "row")


def array_table(content: Content) -> Table:
    """A `.npy` file with one or more values in each row. Nothing is unpickled."""
    try:
        array = np.load(io.BytesIO(content.data), allow_pickle=False)
        frame = pl.DataFrame(array.reshape(len(array), -1), orient="row")
    except Exception:  # a damaged header fails in a dozen ways
        raise PlayoutError(f"{content.name} holds no plain array; save it as CSV") from None
    return _table(content.name, frame.to_dict(), range(1, len(frame) + 1), "row", named=False)


def frame_table(frame: Any) -> Table:
    if isinstance(frame, pl.DataFrame):
        columns = frame.to_dict()
    else:
        columns = {str(name): text_cells(cells) for name, cells in columns_of(frame).items()}
    n_rows = len(next(iter(columns.values()), ()))
    return _table("the frame", columns, range(1, n_rows + 1), "row")


def json_table(content: Content) -> Table:
    """A record on each line, or one array of records. A record is an object or an array."""
    text, lines = content.data.decode(), []
    records: list[dict[Any, Any]] = []
    whole = re.match(r"\s*\[\s*[{\[]", text) is not None
    for number, line in enumerate([text] if whole else text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("#", "//", "```")):
            continue
        try:
            parsed = DECODER.decode(line)
        except (ValueError, RecursionError) as error:
            at, cause = number + getattr(error, "lineno", 1) - 1, getattr(error, "msg", "too deep")
            raise PlayoutError(
                f"{content.name} line {at}: not valid JSON ({cause}); write one record on each line"
            ) from None
        for record in parsed if whole else [parsed]:
            records.append(record if isinstance(record, dict) else _numbered(record))
            lines.append(len(records) if whole else number)
    if not records:
        raise PlayoutError(
            f"{content.name} is empty: it has no rows; check that it is the right file"
        )
    if any(isinstance(records[0].get(key), list) for key in ("nodes", "links", "edges")):
        raise PlayoutError(
            f"{content.name} is a whole graph in JSON, and no table; name it as GRAPH"
        )
    return records_table(content.name, records, lines, "record" if whole else "line")


def records_table(
    name: str, records: Sequence[Mapping[Any, Any]], lines: Sequence[int], unit: str = "line"
) -> Table:
    """A column for each key that any record has. If all keys are positions, it has no header."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    _check_cells(name, len(records), len(keys))
    columns = {as_text(key): text_cells(record.get(key) for record in records) for key in keys}
    named = not all(isinstance(key, int) for key in keys)
    table = _table(name, columns, pl.Series(lines, dtype=pl.Int64), unit, named)
    listed = {key for record in records for key, cell in record.items() if type(cell) is list}
    names = {key: key.strip() if named else str(key + 1) for key in listed}
    originals = {names[key]: [record.get(key) for record in records] for key in listed}
    return replace(table, originals=originals)


def text_cells(cells: Iterable[Any]) -> pl.Series:
    texts = [c if type(c) is str and c.isascii() else as_text(c) for c in cells]
    return pl.Series(texts, dtype=pl.String)


def as_text(cell: Any) -> Any:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))  # a column with a gap holds floats
    if not isinstance(cell, list | dict) and is_missing(cell):
        return None
    return str(cell).encode(errors="backslashreplace").decode()


def _numbered(record: Any) -> dict[int, Any]:
    return dict(enumerate(record if isinstance(record, list) else [record]))


def _table(
    name: str, columns: Mapping[str, pl.Series], lines: Any, unit: str, named: bool = True
) -> Table:
    names = sorted(columns, key=lambda column: column != INDEX)
    header = ["" if column == INDEX else column.strip() for column in names] if named else None
    originals = {
        column.strip(): cells
        for column, cells in columns.items()
        if isinstance(cells.dtype, pl.List | pl.Array | pl.Duration | pl.Categorical | pl.Enum)
    }
    plain = [_plain(columns[column]) for column in names]
    return Table(name, header, plain, lines, unit=unit, originals=originals)


def _plain(column: pl.Series) -> pl.Series:
    """Numbers stay numbers, and all else becomes trimmed text."""
    if column.dtype.is_float():
        return column.fill_nan(None)
    if column.dtype.is_integer():
        narrow = column.cast(pl.Int64, strict=False)
        return narrow if narrow.null_count() == column.null_count() else column.cast(pl.String)
    try:
        text = column.cast(pl.String).str.strip_chars()
    except pl.exceptions.PolarsError:
        text = text_cells(column.to_list())
    return text.replace("", None)


def _check_cells(name: str, n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS or 8 * n_rows * n_columns > MAX_BYTES:
        raise PlayoutError(
            f"{name} has {n_rows:,} rows of {n_columns:,} columns, over the limit of "
            f"{MAX_BYTES // 8:,} cells or {MAX_COLUMNS:,} columns; keep only what is needed"
        )
