"""Timing, memory, calibration and the printing of tables."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

# A process inherits its parent's peak memory, so a small parent must start the command.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else peak * 1024)
"""


def seconds(
    work: Callable[[Any], object], setup: Callable[[], Any] = tuple, runs: int = 5
) -> float:
    """The median time of `work(setup())`, after one run that is not counted."""
    return float(in_turns(once(work, setup), turns=runs)[0])


def in_turns(*timed: Callable[[], float], turns: int) -> list[float]:
    """The median of each, measured in turns, so that a slow spell of the machine falls on all."""
    return list(np.median([[each() for each in timed] for _ in range(turns + 1)][1:], axis=0))


def once(work: Callable[[Any], object], setup: Callable[[], Any] = tuple) -> Callable[[], float]:
    def measure() -> float:
        subject = setup()
        started = time.perf_counter()
        work(subject)
        return time.perf_counter() - started

    return measure


def peak_gigabytes(*arguments: object) -> float:
    """The peak resident memory of a whole `playout` command."""
    command = [sys.executable, "-c", _PEAK, sys.executable, "-m", "playout", *map(str, arguments)]
    return int(subprocess.run(command, check=True, capture_output=True).stdout) / 1e9


def calibration_error(model: Any, pairs: Iterable[tuple[Any, Any]], bins: int = 15) -> float:
    """Train the model, and return the expected calibration error of its likeliest class."""
    confidences, hits = [], []
    for x, y in pairs:
        belief = model.predict_proba_one(x)
        likeliest = max(belief, key=belief.get)
        confidences.append(belief[likeliest])
        hits.append(likeliest == y)
        model.learn_one(x, y)
    bin_of = np.minimum((np.array(confidences) * bins).astype(int), bins - 1)
    return float(np.abs(np.bincount(bin_of, np.subtract(hits, confidences))).sum() / len(hits))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
