"""Verdicts on labels: a column that accepts or rejects them, and later rows that correct them."""

import logging
from collections.abc import Callable, Collection

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, counted, listing
from playout.core.names import name_words
from playout.core.roles.ends import MOST_COLUMNS
from playout.io.tables.table import Table, first
from playout.io.tables.truths import TRUTHS
from playout.runtime.arrays import Floats

_ACCEPTS = "accept accepted approve approved confirm confirmed correct right agree agreed valid"
_REJECTS = "reject rejected decline declined deny denied dismissed incorrect wrong disagree invalid"
_NEITHER = "ignore ignored skip skipped pending unsure"
_ANSWERS: dict[str, bool | None] = {
    **dict.fromkeys([*_ACCEPTS.split(), "truepositive"], True),
    **dict.fromkeys([*_REJECTS.split(), "falsepositive"], False),
    **dict.fromkeys(_NEITHER.split()),
}
_OF_ANSWERS = {"answer", "verdict", "review", "reviewer", "judgment", "judgement", "feedback"}
"""Words in the name of a column of answers. An approved `status` may be that of a payment."""
_OF_TRUTHS = {"accept": True, "accepted": True, "correct": True, "agree": True, "rejected": False}
"""Names of a column of true and false, and which of the two accepts the label."""
_MAYBE_OF_TRUTHS = {*_OF_ANSWERS, "approved", "confirmed", "valid"}

Moments = Callable[[], tuple[str, Floats] | None]
"""Gives the title of the table's column of times and the time of each row, if it has one."""

log = logging.getLogger("playout")


def answers(table: Table, skip: Collection[int | None]) -> tuple[str, pl.Series] | None:
    """The title of the column that judges the labels, and for each row: true, false or null.

    A column that only may do so gets a note.
    """
    for at, name in enumerate((table.header or [])[:MOST_COLUMNS]):
        words = [word for word in name_words(name) if word not in ("is", "was", "label")]
        if at in skip or table.columns[at].head(1000).n_unique() > len(_ANSWERS):
            continue
        cells = table.columns[at].cast(pl.String).str.to_lowercase()
        cells = cells.str.replace_all(r"[\s_-]|\.0$", "")
        said = set(cells.drop_nulls().unique())
        if said <= _ANSWERS.keys() and any(_ANSWERS[word] is not None for word in said):
            meanings, is_sure = _ANSWERS, not _OF_ANSWERS.isdisjoint(words)
        elif said and said <= TRUTHS.keys() and {*words} & {*_OF_TRUTHS, *_MAYBE_OF_TRUTHS}:
            accepts = _OF_TRUTHS.get(" ".join(words))
            meanings = {word: truth != (accepts is False) for word, truth in TRUTHS.items()}
            is_sure = accepts is not None
        else:
            continue
        if all(meanings[word] for word in said):
            continue
        if is_sure:
            found = cells.replace_strict(meanings, default=None, return_dtype=pl.Boolean)
            return table.title(at), found
        log.warning(
            "%s: %s not used; if it accepts or rejects each label, call it 'answer' and write "
            "accept or reject in it",
            *(table.name, table.title(at)),
        )
    return None


def accepted(
    table: Table, rows: pl.DataFrame, title: str, said: pl.Series, moments: Moments
) -> pl.DataFrame:
    """The rows that are left once the answers have been applied to their labels.

    If all rows ask about one class, a rejection gives the class "not ...". Among several classes
    it does not tell the right one, and so gives no label.
    """
    classes, n_rows = rows["label"].unique(), len(rows)
    rows = rows.with_columns(answer=said.gather(rows["row"])).drop_nulls()
    if len(classes) == 1:
        other, n_rejected = f"not {classes[0]}", int((~rows["answer"]).sum())
        shown = table.name, title, counted(n_rejected, "label"), other, n_rows - len(rows)
        log.warning("%s: %s rejects %s, read as %r, and leaves %d undecided", *shown)
        return rows.with_columns(label=pl.when("answer").then("label").otherwise(pl.lit(other)))
    words = pl.when("answer").then(pl.lit("accepted")).otherwise(pl.lit("rejected"))
    rows = _latest(table, rows.with_columns(answer=words), ["node", "label"], "answer", moments)
    rows = rows.filter(answer="accepted")
    count = counted(n_rows - len(rows), "row")
    log.warning("%s: only labels that %s accepts are used; %s left out", table.name, title, count)
    return rows


def last_labels(table: Table, rows: pl.DataFrame, moments: Moments) -> pl.DataFrame:
    """One row for each node. Of a node whose label changes, it is the row of the last change.

    So the node has one round, at the time of that change, and nothing sees the label earlier.
    """
    rows = _latest(table, rows, ["node"], "label", moments)
    return rows.unique("node", keep="first", maintain_order=True)


def _latest(
    table: Table, rows: pl.DataFrame, keys: list[str], value: str, moments: Moments
) -> pl.DataFrame:
    """Where rows with the same keys differ in `value`, keep the row of its last change."""
    distinct = rows.unique([*keys, value], keep="first", maintain_order=True)
    if not (is_contested := distinct.select(keys).is_duplicated()).any():
        return rows
    if (timed := moments()) is None:
        fix = (
            "delete the wrong one, or add a column called time so that the later one counts, or, "
            "if a node may have several labels, write a column for each and choose one with --label"
        )
        raise _conflict(table, distinct.filter(is_contested), keys, value, fix)
    contested = rows.join(distinct.filter(is_contested), keys, "semi", maintain_order="left")
    seconds = timed[1][contested["row"].to_numpy()]
    if (missing := np.isnan(seconds)).any():
        raise table.fault(
            contested["row"][int(missing.argmax())], "the time is missing; fill it in"
        )
    contested = contested.with_columns(time=seconds).sort("time", maintain_order=True)
    last = contested.filter(pl.col("time") == pl.col("time").max().over(keys))
    last = last.unique([*keys, value], keep="first", maintain_order=True)
    if (is_tied := last.select(keys).is_duplicated()).any():
        fix = f"both have the same {timed[0]}, so delete the wrong one"
        raise _conflict(table, last.filter(is_tied), keys, value, fix)
    changes = contested.filter(pl.col(value).ne_missing(pl.col(value).shift().over(keys)))
    kept = changes.unique(keys, keep="last", maintain_order=True)
    shown = counted(len(kept), "node"), listing(kept["node"], 3), timed[0]
    log.warning("%s: the verdict changes for %s (%s); the last by %s counts", table.name, *shown)
    is_settled = ~pl.col("row").is_in(contested["row"].implode())
    return rows.filter(is_settled | pl.col("row").is_in(kept["row"].implode()))


def _conflict(
    table: Table, rows: pl.DataFrame, keys: list[str], value: str, fix: str
) -> PlayoutError:
    own = rows.join(rows[first(rows.select(keys).is_duplicated())], keys, "semi").sort("row")
    (row, node, one), (later, _, other) = own.select("row", "node", value).head(2).rows()
    return PlayoutError(
        f"{table.name}: node {node!r} is {one!r} on {table.place(row)} but {other!r} "
        f"on {table.place(later)}; {fix}"
    )
