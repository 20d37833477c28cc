"""Which row of the pasts each sequence has."""

from collections import OrderedDict

from playout.sequences.data.pasts import BLANK, RESERVED

MAX_SEQUENCES = 100_000


class Slots:
    """Rows by key. Past the limit, a new sequence replaces the one that has been idle longest."""

    def __init__(self) -> None:
        self.rows: OrderedDict[int, int] = OrderedDict()

    @property
    def n_rows(self) -> int:
        return RESERVED + len(self.rows)

    def find(self, key: int) -> int:
        return self.rows.get(key, BLANK)

    def claim(self, key: int) -> tuple[int, bool]:
        """The row of a sequence that is being played, and whether it must start afresh."""
        if key in self.rows:
            self.rows.move_to_end(key)
            return self.rows[key], False
        full = len(self.rows) == MAX_SEQUENCES
        self.rows[key] = self.rows.popitem(last=False)[1] if full else self.n_rows
        return self.rows[key], True
