"""The two baselines of a sequence: its commonest label so far, and its last."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from playout.core.classes import Label
from playout.runtime.arrays import Floats


def sequence_baselines(
    labels: Sequence[Label], keys: Sequence[Hashable], delay: int = 0
) -> dict[str, Floats]:
    """Each baseline's chance of a mistake in each round, with labels `delay` rounds late.

    The commonest label is that of all sequences. It also stands in for the last label in the first
    round of a sequence.
    """
    counts: Counter[Label] = Counter()
    last: dict[Hashable, Label] = {}
    most, n_leaders = 0, 0
    majority, repeat = np.ones((2, len(labels)))
    for t, (label, key) in enumerate(zip(labels, keys, strict=True)):
        if most and counts[label] == most:
            majority[t] -= 1 / n_leaders
        repeat[t] = last[key] != label if key in last else majority[t]
        if t >= delay:
            last[keys[t - delay]] = revealed = labels[t - delay]
            counts[revealed] += 1
            if counts[revealed] >= most:
                n_leaders = n_leaders + 1 if counts[revealed] == most else 1
                most = counts[revealed]
    return {"majority": majority, "last_label": repeat}
