"""A small graph with three classes: plain, and as a log of payments with a table of accounts."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from benchmarks.generate import community_graph

N = 900
SOURCES, TARGETS, LABELS = community_graph(N, 6 * N, 3, homophily=0.8)
EDGES = pl.DataFrame({"source": SOURCES, "target": TARGETS})
KNOWN = pl.DataFrame({"node": range(N), "label": LABELS}).with_columns(
    pl.when(pl.col("node") % 3 > 0).then("label")
)

_rng = np.random.default_rng(0)
PAYMENTS = EDGES.with_columns(
    kind=_rng.choice(["transfer", "purchase", "refund"], len(EDGES), p=[0.6, 0.3, 0.1]),
    amount=_rng.lognormal(LABELS[TARGETS]).round(2),
    channel=_rng.choice(["web", "card"], len(EDGES), p=[0.7, 0.3]),
    time=1_700_000_000 + _rng.integers(10**6, size=len(EDGES)),
)
ACCOUNTS = pl.DataFrame(
    {
        "node": range(N),
        "balance": _rng.lognormal(LABELS).round(2),
        "score": pl.Series(np.where(_rng.random(N) < 0.8, _rng.normal(size=N), np.nan)),
        "opened": [date(2020, 1, 1) + timedelta(int(days)) for days in _rng.integers(900, size=N)],
        "country": _rng.choice(["DE", "FR", "ES"], N, p=[0.6, 0.3, 0.1]),
    }
).fill_nan(None)[N // 10 :]
AS_A_LOG = {"directed": True, "edge_type": "kind", "edge_features": "all"}
