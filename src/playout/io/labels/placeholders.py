"""Values that stand for no label."""

import logging
import re
from collections.abc import Sequence

import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.errors import listing
from playout.core.names import name_key
from playout.io.tables.ids import canonical

PLACEHOLDER = re.compile(
    r"unk(nown)?|unlabell?ed|unreviewed|undefined|missing|pending|tbd|none|null|nan?|\?|--?"
)

log = logging.getLogger("playout")


def without_placeholders(
    name: str, cells: pl.Series, unlabeled: Sequence[str], skips_nan: bool
) -> pl.Series:
    cells, skipped = cells.cast(pl.String), {*unlabeled, *["nan"] * skips_nan}
    skipped |= {f"{value}.0" for value in skipped if re.fullmatch(r"-?\d+", value)}
    is_skipped = cells.is_in(list(skipped)).fill_null(False) if skipped else None
    labels = canonical(cells if is_skipped is None else cells.set(is_skipped, None), name)
    classes = labels.drop_nulls().unique(maintain_order=True).head(MAX_CLASSES).to_list()
    if unlabeled and is_skipped is not None and not is_skipped.any():
        shown = listing(unlabeled), listing(classes)
        log.warning("%s: no label is %s, which --unlabeled names; they are %s", name, *shown)
    for value in [] if unlabeled else classes:
        if _is_placeholder(value, [other for other in classes if other != value]):
            option = (
                f"--unlabeled={value if re.fullmatch(r'[-/A-Za-z0-9]+', value) else repr(value)}"
            )
            log.warning(
                "%s: %r was read as a class; if it means no label, pass %s", name, value, option
            )
    return labels


def _is_placeholder(value: str, others: list[str]) -> bool:
    if value in ("-1", "-99", "-999"):  # -1 and 1 are two signs
        return not set(others) <= {"1", "+1"} and not any(o.startswith("-") for o in others)
    if value == "NA":  # perhaps a region
        return not all(len(other) <= 4 and other.isupper() for other in others)
    return PLACEHOLDER.fullmatch(name_key(value)) is not None
