"""Rows that wait in a scratch folder, and come back in order, a piece at a time."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError

SORTED_ROWS, SAMPLED = 500_000, 500
"""About so many rows are sorted at once. Their limits come from every 500th row."""


class Spool:
    """Rows with equal values of the column `key` come back in the order in which they went in."""

    def __init__(self, folder: Path, key: str) -> None:
        folder.mkdir()
        self._folder, self._key, self.paths = folder, key, list[Path]()
        self._ranges, self._sample = list[tuple[float, float]](), list[float]()
        self._top = -np.inf
        self.n_rows = self.n_late = 0
        """All rows, and those whose key is less than an earlier row's."""

    def add(self, frame: pl.DataFrame) -> None:
        keys = frame[self._key].cast(pl.Float64).to_numpy()
        tops = np.maximum(np.maximum.accumulate(keys), self._top)
        self._top, self.n_late = tops[-1], self.n_late + int((keys < tops).sum())
        self._ranges.append((keys.min(), keys.max()))
        self._sample += keys[::SAMPLED].tolist()
        self.n_rows += len(frame)
        self.paths.append(self._folder / f"{len(self.paths)}.parquet")
        try:
            frame.write_parquet(self.paths[-1], compression="lz4")
        except (OSError, pl.exceptions.ComputeError) as error:
            raise PlayoutError(
                f"cannot write to {self._folder} ({error}); set TMPDIR to a folder with more room"
            ) from None

    def __iter__(self) -> Iterator[pl.DataFrame]:
        if not self.n_late:
            yield from (pl.read_parquet(path, glob=False) for path in self.paths)
            return
        step = max(SORTED_ROWS // SAMPLED, 1)
        for low, high in pairwise([-np.inf, *sorted({*sorted(self._sample)[step::step]}), np.inf]):
            is_within = pl.col(self._key).cast(pl.Float64).is_between(low, high, closed="left")
            parts = [
                pl.scan_parquet(path, glob=False).filter(is_within).collect()
                for path, (least, most) in zip(self.paths, self._ranges, strict=True)
                if least < high and most >= low
            ]
            if parts and len(frame := pl.concat(parts, how="diagonal_relaxed")):
                yield frame.sort(self._key, maintain_order=True)
