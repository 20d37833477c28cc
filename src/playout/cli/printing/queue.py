"""A review's queue, or a ranking by likeness, as a command prints it."""

from pathlib import Path
from typing import Any

import polars as pl

from playout.cli.printing.summary import MOST_CLASSES, printable, short_name
from playout.core.classes import Label
from playout.core.errors import counted
from playout.workflows.queue import Queue

N_ALIKE = 10


def queue_fields(queue: Queue) -> dict[str, Any]:
    return {
        "queue": queue.table.to_dicts(),
        "estimates": {str(label): vars(each) for label, each in queue.estimates.items()},
    }


def queue_text(queue: Queue, out: Path | None) -> str:
    aim = "to teach most" if queue.find is None else f"to find {short_name(queue.find)}"
    nodes, lines = counted(len(queue.table), "node"), [""]
    opening = "Of the nodes that need a look" if queue.is_among_doubtful else "Still unlabeled"
    known = {c: e for c, e in queue.estimates.items() if e.audits or e.expected is not None}
    shown = [c for c in known if queue.find in (None, c)][:MOST_CLASSES]
    lines += [f"{opening}: {short_name(c)} is {known[c]}." for c in shown]
    if out:
        return "\n".join([*lines, f"Wrote the next {nodes} to review, {aim}, to {out}."])
    lines.append(f"The next {nodes} to review, {aim}:")
    for node, kind, why in queue.table.select("node", "kind", "reasons").iter_rows():
        lines.append(f"  {printable(node):<16} {kind:<8} {printable(why or '')}")
    return "\n".join(lines)


def likeness_text(table: pl.DataFrame, label: Label, out: Path | None) -> str:
    if not len(table):
        return "No node is left to rank."
    first = ", ".join(map(printable, table["node"][:N_ALIKE]))
    ranking = f"the {counted(len(table), 'unlabeled node')}, ranked by that likeness"
    return (
        f"The nodes that most resemble these: {first}.\n"
        + (f"Wrote {ranking}, to {out}.\n" if out else f"--out FILE writes {ranking}.\n")
        + f"To learn the rate, review some: --find {short_name(label)} --next N, or playout review."
    )
