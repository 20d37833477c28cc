"""What to tell a user whose one log has its labels on its rows."""

import shlex
from collections.abc import Sequence

from playout.core.names import name_key, name_words

_LABEL_WORDS = {"label", "class", "outcome", "verdict", "fraud", "spam", "flagged", "y"}


def label_in_log(columns: Sequence[str], named: str | None) -> str | None:
    """The column that seems to hold labels. `columns` starts with the two ends of the edges."""
    others = [name for name in columns[2:] if name]
    if named:
        found = [name for name in others if name_key(name) == name_key(named)]
        return found[0] if found else named if others and named.isdigit() else None
    is_label = (bool(_LABEL_WORDS & {*w} or w[:1] == ["is"]) for w in map(name_words, others))
    return next((name for name, fits in zip(others, is_label, strict=True) if fits), None)


def log_advice(log: object, columns: Sequence[str], label: str | None) -> str:
    """The commands that read such a log. `columns` starts with the two ends of the edges."""
    file, source, column = (shlex.quote(str(each)) for each in (log, columns[0], label or "COL"))
    return (
        f"to predict the label of each row, type: playout events {file} --label {column}; "
        f"if all rows of a {columns[0]!r} have one label, which is that node's, type: "
        f"playout nodes {file} {file} --node {source} --label {column}"
    )
