"""Open forecasts that wait on disk, so that a model holds only those of the block that it plays."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from playout.core.errors import PlayoutError
from playout.events.data.lookup import new_table
from playout.events.data.pending import CURSOR, Pending, move_columns
from playout.runtime.arrays import Bools, Ints

BY_SLOT = ("tickets", "times", "serials", "tokens", "inputs", "signals")
ISSUED = ("predictions", "strategies", "beliefs")


@dataclass
class _File:
    """The forecasts of one block, in the order of their events."""

    path: Path
    serials: Ints
    keys: dict[str, Ints]
    """Of the columns that the inputs and the signals had."""
    n_left: int


class Shelf:
    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, list[_File]()

    def put_away(self, pending: Pending, first_serial: int, has_label: Bools) -> None:
        """Empty `pending`, whose forecasts are of the events from that serial on.

        One whose label never comes is dropped.
        """
        said = pending.issued
        places = pending.serials[said.keys[: said.size[0]]] - first_serial
        rows = np.argsort(places)
        if len(rows := rows[has_label[places[rows]]]):
            columns = {name: getattr(pending, name)[said.keys[rows]] for name in BY_SLOT}
            columns |= {name: getattr(said, name)[rows] for name in ISSUED}
            path = self._folder / f"open-{first_serial}.npy"
            _write(path, columns)
            self._files.append(_File(path, columns["serials"], _keys_of(pending), len(rows)))
        for array in (pending.tickets, pending.scratch, said.scratch, said.size):
            array.fill(0)

    def bring_back(self, pending: Pending, serials: Ints) -> None:
        """Open the forecasts of those events again, in an empty `pending` that has room."""
        serials, said = np.sort(serials), pending.issued
        ends = np.searchsorted(
            serials, [each.serials[-1] for each in self._files], "right"
        ).tolist()
        for file, start, stop in zip(self._files, [0, *ends], ends, strict=False):
            if start < stop:
                _read(file, serials[start:stop], pending, slice(start, stop))
        self._files = [each for each in self._files if each.n_left]
        said.size[0] = pending.counts[CURSOR] = n = len(serials)
        said.keys[:n], said.scratch[:n] = np.arange(n), 1 + np.arange(n)
        pending.scratch[:] = new_table(pending.tickets)


def _keys_of(pending: Pending) -> dict[str, Ints]:
    return {"inputs": pending.input_keys, "signals": pending.signal_keys}


def _write(path: Path, columns: dict[str, Ints]) -> None:
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    records = np.empty(len(columns["serials"]), fields)
    for name, column in columns.items():
        records[name] = column
    try:
        np.save(path, records)
    except OSError as error:
        raise PlayoutError(
            f"cannot write to {path.parent} ({error}); set TMPDIR to a folder with more room"
        ) from None


def _read(file: _File, serials: Ints, pending: Pending, slots: slice) -> None:
    """A column or a class that has joined since the forecasts were made is 0 in them."""
    records = np.load(file.path, mmap_mode="r").take(np.searchsorted(file.serials, serials))
    for name in (*BY_SLOT, *ISSUED):
        kept, target = records[name], getattr(pending.issued if name in ISSUED else pending, name)
        if kept.shape[1:] == target.shape[1:]:
            target[slots] = kept
            continue
        target[slots] = 0
        if name in file.keys:
            move_columns(kept, file.keys[name], target[slots], _keys_of(pending)[name])
        else:
            target[slots, : kept.shape[1]] = kept
    file.n_left -= len(serials)
    if not file.n_left:
        file.path.unlink()
