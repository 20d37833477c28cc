"""The column that names a log's rows, and a table of labels for rows so named."""

from collections.abc import Sequence

import polars as pl

from playout.core.errors import PlayoutError
from playout.core.names import LABEL_NAMES, name_key
from playout.core.roles.events import is_unique_text, names_rows
from playout.io.labels.placeholders import without_placeholders
from playout.io.logs import cells
from playout.io.logs.roles import Roles
from playout.io.tables.kinds import holds_dates
from playout.io.tables.table import Table, first
from playout.io.tables.truths import same_truths

TICKET = "ticket"


def ticket_column(top: Table, roles: Roles) -> str | None:
    """Of the columns that the model leaves out, one in which each row has a value of its own."""
    names = top.distinct_names
    unique = [
        top.sample(at)
        for at, own in enumerate(top.columns)
        if names[at] in roles.left_out and not own.null_count() and own.n_unique() == len(top)
    ]
    keys = [each for each in unique if not holds_dates(each)]
    # A data frame's index starts anew in each file, so any other name is better.
    best = min(
        keys, key=lambda c: (c.is_index, not names_rows(c), not is_unique_text(c)), default=None
    )
    return names[best.at] if best else None


def labels_by_ticket(
    table: Table, ticket: int | None, label: int | None, unlabeled: Sequence[str], known: list[str]
) -> dict[str, str]:
    """`ticket` and `label` are the places of those columns, if their names have shown them.

    `known` are the classes whose spellings win.
    """
    label = table.find(LABEL_NAMES, skip=[ticket]) if label is None else label
    if len(table.columns) == 2:
        ticket = int(label == 0) if ticket is None else ticket
        label = 1 - ticket
    if ticket is None or label is None or ticket == label:
        raise PlayoutError(
            f"{table.name} needs a column of tickets and one of labels, but has {table.listing()}; "
            "name them with --node and --label, or pass whole rows of the log with --log"
        )
    table.filled(ticket, TICKET)
    texts = table.columns[label].cast(pl.String)
    met = [value for value in unlabeled if (texts == value).any()]
    labels = without_placeholders(table.name, texts, met, skips_nan=True)
    labels = labels.replace(same_truths([*known, *labels.drop_nulls().unique(maintain_order=True)]))
    rows = pl.DataFrame({TICKET: cells.ids(table, table.distinct_names[ticket]), "label": labels})
    label_of = pl.col("label")
    differs = rows.select(label_of != label_of.drop_nulls().first().over(TICKET)).to_series()
    if differs.any():
        fault = f"{rows[first(differs), TICKET]!r} has another label further up; keep one"
        raise table.fault(first(differs), fault)
    return {str(name): own for name, own in rows.drop_nulls().iter_rows()}


def usual_names(*names: str | None) -> set[str]:
    """Those by which the first row of a table of labels is known to be its header."""
    return {TICKET, *LABEL_NAMES, *(name_key(name) for name in names if name)}
