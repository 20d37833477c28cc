"""The ids of a log's rows, and the times of their labels."""

import logging

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.roles.gaps import PLACEHOLDERS
from playout.io.logs.roles import Roles
from playout.io.tables.ids import canonical, id_keys
from playout.io.tables.kinds import column_of, moments
from playout.io.tables.table import Table
from playout.learning.logs.clock import second_at
from playout.runtime.arrays import Floats

log = logging.getLogger("playout")


def label_moments(table: Table, roles: Roles, event_times: Floats) -> Floats:
    """In the unit of the events' times, where one column has dates and the other has counts."""
    assert roles.label_time is not None
    found = moments(table, roles.label_time, roles)
    if np.isnan(found).all():
        return found
    own, theirs = second_at(float(np.nanmin(found))), second_at(float(event_times.min()))
    if roles.kinds[roles.label_time] == "date" and roles.kinds.get(roles.time) != "date":
        if not theirs:
            raise PlayoutError(
                f"{table.name}: {roles.label_time!r} has dates, but the events' times are plain "
                "numbers; write both alike, or pass --delay"
            )
        return found * theirs
    return found * (theirs / own) if own and theirs else found


def ids(table: Table, name: str) -> pl.Series:
    """A placeholder such as `NULL` would link all rows that have it, and so is a gap."""
    cells = column_of(table, name).columns[0]
    if cells.dtype == pl.String and (is_gap := cells.is_in(list(PLACEHOLDERS))).any():
        shown = listing(cells.filter(is_gap).unique().sort())
        log.warning("%s: in %r, %s read as no id", table.name, name, shown)
        cells = cells.set(is_gap.fill_null(False), None)
    return id_keys(canonical(cells, table.name))
