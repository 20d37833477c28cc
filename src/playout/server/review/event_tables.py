"""The two tables that the review of events downloads. Each row ends with its event's cells."""

import asyncio
from collections.abc import Callable
from typing import Any

import polars as pl

from playout.server.records.events import EventRecords
from playout.server.records.log import NOTHING, Row
from playout.server.review.event_case import EventCase
from playout.server.review.event_pasts import Pasts, cells_of
from playout.server.review.lists import MOST_EXPLAINED

PIECE = 500
"""Predictions come between pieces of so many rows."""


async def label_table(records: EventRecords, pasts: Pasts, time: str) -> pl.DataFrame:
    labelings = records.trail.labelings()

    def fields(row: Row) -> list[Any]:
        entry = labelings.get(row.id)
        signed = entry if entry and entry.label == row.label else None
        return [
            row.ticket,
            row.label,
            "given" if row.answered is None else "reviewed",
            *((signed.reviewer, signed.note, signed.when) if signed else (None, None, None)),
            None if row.learned in (row.label, NOTHING) else row.learned,
        ]

    names = ["ticket", "label", "kind", "reviewer", "note", "answered", "learned_as"]
    ids = [at for (at,) in records.table.select("id", "label IS NOT NULL ORDER BY id")]
    return await _table(records, pasts, time, ids, dict.fromkeys(names, pl.String), fields)


async def ranked_table(
    records: EventRecords, pasts: Pasts, time: str, case_of: Callable[[Row], EventCase]
) -> pl.DataFrame:
    """All cases without a label, best first. The beliefs are those from their arrival."""
    condition = "is_case AND label IS NULL ORDER BY score DESC, id DESC"
    ids = [at for (at,) in records.table.select("id", condition)]
    ranks, reasons = {at: rank for rank, at in enumerate(ids, 1)}, dict[int, str]()
    for row in records.table.among("id", ids[:MOST_EXPLAINED]):
        reasons[row.id] = "; ".join(case_of(row).reasons())
        await asyncio.sleep(0)

    def fields(row: Row) -> list[Any]:
        return [ranks[row.id], row.ticket, row.score, reasons.get(row.id) or None]

    score = "doubt" if records.find is None else f"p_{records.find}"
    types = {"rank": pl.Int64, "ticket": pl.String, score: pl.Float64, "reasons": pl.String}
    return (await _table(records, pasts, time, ids, types, fields)).sort("rank")


async def _table(
    records: EventRecords,
    pasts: Pasts,
    time: str,
    ids: list[int],
    types: dict[str, Any],
    fields: Callable[[Row], list[Any]],
) -> pl.DataFrame:
    pieces = [pl.DataFrame(schema=types)]
    for start in range(0, len(ids), PIECE):
        rows = records.table.among("id", ids[start : start + PIECE])
        cells = [{time: pasts.when(row)} | cells_of(row) for row in rows]
        own = [
            pl.Series(
                f"event {n}" if n in types else n, [c.get(n) or None for c in cells], pl.String
            )
            for n in dict.fromkeys(name for each in cells for name in each)
        ]
        pieces.append(pl.DataFrame(list(map(fields, rows)), types, orient="row").with_columns(own))
        await asyncio.sleep(0)
    return pl.concat(pieces, how="diagonal")
