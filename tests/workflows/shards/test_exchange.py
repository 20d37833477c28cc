"""What crosses the cut is what one model would read, and holds no label from the future."""

import numpy as np
import polars as pl
import pytest

import playout
from playout.nodes.data.features.applying import encoded_rows
from playout.nodes.data.features.fitting import fit_encoding
from playout.nodes.data.features.given import Categories, FeatureTable
from playout.nodes.data.profiles import MAX_SAMPLED
from playout.nodes.signals import SIGNALS
from playout.nodes.signals.fitted import Fitted, profiles_of
from playout.runtime.growable import LENGTH, row_columns
from playout.workflows.shards import exchange, halo, learning, sharing
from playout.workflows.shards.shard import NEVER, facts_of
from tests.workflows.shards.data import (
    ACCOUNTS,
    AS_A_LOG,
    EDGES,
    KNOWN,
    LABELS,
    PAYMENTS,
    SOURCES,
    TARGETS,
    N,
)

SIGNED = PAYMENTS.with_columns(weight=np.random.default_rng(0).choice([-1, 1, 2, 2], len(EDGES)))
GRAPHS = {
    "plain": (EDGES, None, {}),
    "features": (EDGES, ACCOUNTS, {}),
    "log": (PAYMENTS, ACCOUNTS, AS_A_LOG),
    "signed types": (SIGNED, None, {"edge_type": "kind", "repeats": "sum"}),
    "times in no unit": (
        PAYMENTS.with_columns(pl.col("time") % 5000),
        None,
        {"edge_features": ["amount", "time"]},
    ),
}


@pytest.fixture
def told(shard, monkeypatch):
    """For each node: its turn, its exchanged rows, its profile, and its belief in the replay."""
    monkeypatch.setattr(halo, "MOST_ARCS", 1000)

    def _told(edges, features, options, labels=KNOWN):
        found = []

        def tell(job, number, nodes, shared):
            own = sharing.tell(job, number, nodes, shared)
            ids = job.load_frame(f"shard-{number}")["id"].cast(int).to_numpy()
            turns = np.array(facts_of(job, number).turns)
            found.append((ids, turns, own.rows, own.profiles, np.zeros(len(ids))))
            return own

        def replay(model, pairs):
            result = playout.replay(model, pairs)
            found[-1][-1][[node for node, _ in pairs]] = result.beliefs_in("0")[0]
            return result

        monkeypatch.setattr(learning, "tell", tell)
        monkeypatch.setattr(learning, "replay", replay)
        shard(edges, labels, features=features, **options)
        ids, *rest = map(np.concatenate, zip(*found, strict=True))
        return [part[np.argsort(ids)] for part in rest]

    return _told


@pytest.mark.slow
@pytest.mark.parametrize("name", GRAPHS)
def test_the_exchanged_rows_and_profiles_are_those_of_one_model(told, name):
    edges, features, options = GRAPHS[name]
    turns, rows, profiles, _ = told(edges, features, options)
    graph = playout.read_graph(edges, nodes=range(N), **options)
    model = playout.NodeClassifier(graph, range(3), features=features)
    learner, store = model._learner, model._store

    fitted = learner.state.signals[SIGNALS.index(Fitted)]
    expected = profiles_of(fitted, store.setup, store.network, np.arange(N))
    is_unsampled = store.edge_rows.spans[:, LENGTH] <= MAX_SAMPLED
    assert is_unsampled.mean() > 0.9
    assert (expected.shape[1] > 0) == (name != "plain")
    got = profiles[is_unsampled, : expected.shape[1]]
    np.testing.assert_allclose(got, expected[is_unsampled], rtol=1e-4, atol=1e-4)

    spans = dict(zip(SIGNALS, learner.state.layout.signals, strict=True))
    places = np.concatenate([np.arange(*spans[kind]) for kind in exchange.SIGNALS])
    keys = np.array([learner.plan.signals[at].key.partition(".")[0] for at in places])
    own = np.empty_like(rows)
    for node in np.argsort(turns).tolist():
        own[node] = model._forecast(node).signals[places]
        if turns[node] != NEVER:
            model.learn_one(node, int(LABELS[node]))
    is_prompt = keys == "Votes"
    np.testing.assert_allclose(rows[:, is_prompt], own[:, is_prompt], atol=1e-4)
    rows, own = rows[turns == NEVER], own[turns == NEVER]
    is_exact = ~np.isin(keys, ["Propagation", "LinkErrors"])
    np.testing.assert_allclose(rows[:, is_exact], own[:, is_exact], atol=1e-3)
    fields = (each[:, keys == "Propagation"].ravel() for each in (rows, own))
    assert np.corrcoef(*fields)[0, 1] > 0.95


@pytest.mark.slow
def test_a_hub_gets_few_ghosts_and_the_same_counts(told, monkeypatch):
    spokes = pl.DataFrame({"source": [0] * (N - 1), "target": range(1, N)})
    same = pl.DataFrame({"node": range(N), "size": [5] * N})
    sizes, halos = [], halo.Halo

    def counted(*fields):
        sizes.append(len(fields[4]))
        return halos(*fields)

    whole = told(spokes, same, {"directed": True})[2][0]
    monkeypatch.setattr(halo, "MOST_SAMPLED", 101)
    monkeypatch.setattr(halo, "Halo", counted)
    np.testing.assert_allclose(told(spokes, same, {"directed": True})[2][0], whole)
    assert sum(size > 300 for size in sizes) == 1  # that of the hub's labels, which are not sampled


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("plain", N), ("log", N), ("log", N // 3)])
def test_no_forecast_rests_on_its_own_label_or_a_later_one(told, monkeypatch, name, most):
    monkeypatch.setattr(sharing, "MOST_LABELS", most)
    turns, *before = told(*GRAPHS[name])
    ends = np.sort(turns[[SOURCES, TARGETS]], axis=0)
    closest = np.where(ends[0] < ends[1], ends[1] - ends[0], np.inf).argmin()
    for first in (np.quantile(turns, 0.5, method="lower"), ends[1, closest]):
        is_later = pl.col("node").is_in(np.flatnonzero(turns >= first).tolist())
        changed = pl.when(is_later).then((pl.col("label") + 1) % 3).otherwise("label")
        _, *after = told(*GRAPHS[name], KNOWN.with_columns(changed))
        for old, new in zip(before, after, strict=True):
            assert (old[turns <= first] == new[turns <= first]).all()
        assert (before[-1] != after[-1]).any()


def test_an_encoding_gives_the_rows_that_it_was_fitted_to_and_stays_as_it_is():
    rng, size = np.random.default_rng(0), 200
    columns = {
        "number": np.where(rng.random(size) < 0.9, rng.normal(size=size), np.nan),
        "mostly zero": rng.exponential(size=size) * (rng.random(size) < 0.2),
        "moment": rng.integers(10**12, size=size).astype("datetime64[ms]"),
        "shop": Categories(map(str, rng.zipf(1.3, size))),
        "tags": [";".join(rng.choice([*"abcdef"], 2)) for _ in range(size)],
    }
    table = FeatureTable(2 * np.arange(size), columns)
    encoding, fitted = fit_encoding(table, range(2 * size))
    n_columns, dense = encoding.n_columns, np.zeros((2, 2 * size, encoding.n_columns))
    for rows, matrix in zip((fitted, encoded_rows(table, encoding, 2 * size)), dense, strict=True):
        for node, (start, length, _) in enumerate(rows.spans):
            matrix[node, row_columns(rows, node)] = rows.values[start : start + length]
    np.testing.assert_allclose(*dense, atol=1e-6)
    assert encoding.n_columns == n_columns
