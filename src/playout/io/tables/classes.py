"""Whether a column can hold classes."""

import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.errors import PlayoutError
from playout.io.tables.ids import note_slips
from playout.io.tables.table import Table


def check_classes(table: Table, column: int, labels: pl.Series) -> None:
    """Refuse a column of ids or measurements, and point out labels that look like typing slips."""
    classes = labels.drop_nulls().unique(maintain_order=True)
    mostly_distinct = len(classes) > 0.8 * labels.count()
    fractions = classes.str.contains(r"^-?\d*[.,]\d+$").sum() > len(classes) / 2
    if len(classes) > (MAX_CLASSES if not mostly_distinct else 10 if fractions else 45):
        raise PlayoutError(
            f"{table.name}: column {table.names[column]!r} has {len(classes):,} different values "
            f"in {labels.count():,} rows, so it holds ids or measurements, not classes (the limit "
            f"is {MAX_CLASSES:,}); pass --label with another of {table.listing()}"
        )
    note_slips(classes, table.name, "labels")
