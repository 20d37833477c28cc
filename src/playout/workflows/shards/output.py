"""The predictions that the shards have written: handing them out, and finding the first few."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from playout.io.endings import names_a_file, says_parquet
from playout.io.output import check_endings, check_outputs, check_parts_folder, write_table
from playout.io.text.content import Source
from playout.storage.atomic import write_folder


def check_out(out: Path, inputs: Iterable[Source | None]) -> None:
    """Refuse, before any work is done, a place that cannot or must not get the predictions."""
    if _is_one_table(out):
        check_outputs([out], inputs)
        check_endings([out])
    else:
        check_parts_folder(out)


def write_out(out: Path, parts: Sequence[Path]) -> None:
    """A piece at a time, so that this process does not hold them all."""
    if not _is_one_table(out):
        return write_folder(out, ((part.name, part.read_bytes()) for part in parts))
    table = pl.scan_parquet(list(parts), glob=False)
    return write_table(table if table.head(1).collect().height else table.collect(), out)


def likeliest(parts: Sequence[Path], label: str, count: int) -> pl.DataFrame:
    """The `node` and the `belief` of the nodes that are most believed to be of that class."""

    def first(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.sort("belief", descending=True, maintain_order=True).head(count)

    belief = pl.selectors.by_name(f"p_{label}").alias("belief")
    tables = (pl.scan_parquet(part, glob=False).select("node", belief).collect() for part in parts)
    return first(pl.concat(map(first, tables)))


def _is_one_table(out: Path) -> bool:
    return names_a_file(out) and not says_parquet(out)
