"""What a typical node has, so that each fact of a case can stand beside it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median, median_low

import numpy as np

from playout.core.cells import as_number, as_seconds
from playout.nodes.by_position import ByPosition
from playout.nodes.data.network import REMOVED
from playout.nodes.evidence import Evidence
from playout.server.journal import Journal
from playout.server.records.cells import CELLS
from playout.server.review import words

N_SAMPLED = 500


class TypicalCells:
    """The medians and the shares in the columns of some rows. A cell is a name and a text."""

    def __init__(self, rows: Sequence[Sequence[Sequence[str]]]) -> None:
        columns = defaultdict[str, list[str]](list)
        for name, text in (cell for cells in rows for cell in cells if cell[1]):
            columns[name].append(text)
        self._n_rows, self._counts = len(rows), {n: Counter(own) for n, own in columns.items()}
        self._middles = {name: _middle(own) for name, own in columns.items()}

    @property
    def names(self) -> list[str]:
        """Of the features that most nodes have."""
        return [name for name, own in self._counts.items() if 2 * own.total() > self._n_rows]

    def beside(self, name: str, text: str) -> str:
        """What to show beside that value of a feature."""
        if (counts := self._counts.get(name)) is None:
            return ""
        if not text:
            return f"{words.share(1 - counts.total() / self._n_rows)} lack it"
        if middle := self._middles[name]:
            return middle
        return f"{words.share(counts[text] / self._n_rows) if counts[text] else 'few'} have this"


class Typical(TypicalCells):
    """Medians and shares among some nodes that are drawn at random, whatever their labels."""

    def __init__(self, view: ByPosition, journal: Journal) -> None:
        evidence, rng = Evidence(view.model), np.random.default_rng(0)
        drawn = rng.choice(view.size, min(view.size, N_SAMPLED), replace=False)
        positions = drawn[view.labels_at(drawn) != REMOVED].tolist()
        self.flows = evidence.flows()
        edges = list(map(evidence.edges, positions))
        sizes = [
            evidence.sizes(at, self.flows, own) for at, own in zip(positions, edges, strict=True)
        ]
        self.sizes = np.median(sizes, axis=0) if sizes else np.zeros((len(self.flows), 2))
        self.n_neighbors = (
            float(np.median(view.n_neighbors(np.array(positions, int)))) if sizes else 0
        )
        spans = [span for span in map(evidence.span, positions) if span is not None]
        self.span = median(spans) if spans else None
        rows = [cells for at in positions for _, cells in journal.notes(CELLS, at, at)]
        super().__init__(rows)


def _middle(texts: Sequence[str]) -> str | None:
    """The median of numbers or of dates. A column with two values is a flag, and has none."""
    numbers, dates = list(map(as_number, texts)), list(map(as_seconds, texts))
    if len(set(texts)) <= 2:
        return None
    if None not in numbers:
        return words.number(median_low(n for n in numbers if n is not None))
    return texts[dates.index(median_low(filter(None, dates)))] if all(dates) else None
