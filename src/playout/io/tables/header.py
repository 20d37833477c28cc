"""Where a table starts, and whether its first row holds names or data."""

import logging
import re
from collections.abc import Callable, Collection, Sequence

import polars as pl

from playout.core.errors import counted
from playout.core.names import NOUNS, TITLE_WORDS, name_key, name_words
from playout.core.roles.gaps import PLACEHOLDERS
from playout.io.tables.values import NUMBER
from playout.io.text.delimited import WHITESPACE, Grid

Row = list[str | None]
MAX_TITLE_ROWS = 10

log = logging.getLogger("playout")


def count_title_rows(grid: Grid, name: str, usual_names: Collection[str]) -> int:
    """How many rows stand above the table, as a title or a note does."""
    top: list[Row] = grid.rows.head(MAX_TITLE_ROWS + 2).to_list()
    filled = [sum(cell is not None for cell in row) for row in top]
    for at, row in enumerate(top[:-1]):
        # An index has no name.
        filled[at] += row[0] is None and filled[at] == len(row) - 1 == filled[at + 1] - 1 >= 2
        # Rows above a header are titles, unless one has its shape: then they all are data.
        narrower = max(filled[:at], default=0) < filled[at]
        n_names = max(_n_usual(row, usual_names), count_titles(row) if at else 0)
        if filled[at] >= max(2, filled[at + 1]) and n_names >= 2 - narrower:
            if at and filled[at] not in filled[:at]:
                log.info("%s: %s above the header skipped", name, counted(at, "line"))
                return at
            break
    # A mark with no space after it, above rows of another shape.
    marked = 0
    while marked < len(top) - 1 and (top[marked][0] or "")[:1] in ("#", "%"):
        if filled[marked] == filled[-1]:
            break
        marked += 1
    return marked


def commented_header(grid: Grid, width: int, usual_names: Collection[str]) -> list[str] | None:
    """Column names in a comment, as SNAP and `numpy.savetxt` write them."""
    text = grid.comment.lstrip("#% \t")
    names = [
        name.strip()
        for name in text.split(None if grid.delimiter == WHITESPACE else grid.delimiter)
    ]
    return names if len(names) == width and _n_usual(names, usual_names) >= min(2, width) else None


def starts_with_names(
    columns: Sequence[pl.Series],
    name: str,
    usual_names: Collection[str],
    is_value: Callable[[str], bool] | None,
    has_no_words: bool = False,
) -> bool:
    """Whether the first row is a header. Says so where that is a guess.

    Args:
        columns: The cells, first row included.
        name: The file's name.
        usual_names: What the columns are often called.
        is_value: Tells a first cell that is known to be data, such as a node of the graph.
        has_no_words: Whether a row of data would have numbers after its first two cells.
    """
    row: Row = [column[0] for column in columns]
    numeric = pl.Series(row, dtype=pl.String).str.contains(NUMBER).fill_null(False)
    if _n_usual(row, usual_names) >= min(2, len(row)):
        return True
    if is_value and row[0] is not None and is_value(row[0]):
        return False
    if is_value and len(row) == 2 and _has_ids_last(columns, is_value):
        return False
    if _recurs(row, columns) or (has_no_words and _ends_recur(row, columns)):
        return False
    if _n_usual(row, usual_names) or row[0] is None or count_titles(row) >= 2:
        return True
    if not numeric[0] and any(
        not is_number and _all_numbers(column.slice(1))
        for is_number, column in zip(numeric, columns, strict=True)
    ):
        return True
    if len(columns[0]) == 1 or numeric[0]:
        return False
    guess = is_value is not None or (has_no_words and len(row) > 2 and not numeric[2:].any())
    guess = guess or _names_kinds(row, columns)
    log.warning(
        "%s: the first row (%s) was read as %s; if that is wrong, pass %s",
        name,
        ", ".join(cell or "" for cell in row[:4]),
        *(("column names", "--no-header") if guess else ("data", "--header")),
    )
    return guess


def _n_usual(row: Sequence[str | None], usual_names: Collection[str]) -> int:
    return sum(cell is not None and name_key(cell) in usual_names for cell in row)


def _recurs(row: Row, columns: Sequence[pl.Series]) -> bool:
    """Whether one of the first two cells turns up again in those columns, or a word in its own."""
    cells = [cell for cell in row[:2] if cell is not None]
    if len(row) > 2 and row[1] is not None and pl.Series([row[1]]).str.contains(NUMBER)[0]:
        cells = cells[:1]  # feature columns are often just numbered
    return any(column.slice(1).is_in(cells).any() for column in columns[:2]) or any(
        column.slice(1).is_in([cell]).any()
        for cell, column in zip(row[2:4], columns[2:4], strict=True)
        if cell is not None and not pl.Series([cell]).str.contains(NUMBER)[0]
    )


def _ends_recur(row: Row, columns: Sequence[pl.Series]) -> bool:
    """Whether a word of the first row is in any column, as ids are that follow some other cell."""
    words = [cell for cell in row[:6] if cell is not None and not re.match(NUMBER, cell)]
    return bool(words) and any(column.slice(1).is_in(words).any() for column in columns[:6])


def count_titles(row: Row) -> int:
    """Such as `sender` and `to_account`, but not `user7`."""
    words = [name_words(cell or "") for cell in row[:40]]
    plain = [each for each in words if not any(word.isdigit() for word in each)]
    return sum(not TITLE_WORDS.isdisjoint(each) for each in plain)


def _names_kinds(row: Row, columns: Sequence[pl.Series]) -> bool:
    """Whether the first two cells are nouns such as `account`, or words above codes like `a17`."""
    if len(row) < 2 or any(re.search(r"\d", cell or "") for cell in row):
        return False
    are_nouns = [not NOUNS.isdisjoint(name_words(cell or "")) for cell in row[:2]]
    ids = [cells.slice(1, 1000).drop_nulls() for cells in columns[:2]]
    ids = [cells.filter(~cells.is_in(list(PLACEHOLDERS))) for cells in ids]
    are_codes = [len(cells) > 1 and cells.str.contains(r"\d").all() for cells in ids]
    return sum(are_nouns) + sum(are_codes) >= 2


def _has_ids_last(columns: Sequence[pl.Series], is_value: Callable[[str], bool]) -> bool:
    firsts, lasts = ([cell is not None and is_value(cell) for cell in c.head(5)] for c in columns)
    return all(lasts) and not any(firsts)


def _all_numbers(cells: pl.Series) -> bool:
    cells = cells.head(1000).drop_nulls()
    return len(cells) > 0 and bool(cells.str.contains(NUMBER).all())
