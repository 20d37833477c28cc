"""Features, types and the features of edges, read in parts."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

import playout
from playout.workflows.shards import features, sharing
from tests.workflows.shards.data import ACCOUNTS, AS_A_LOG, EDGES, KNOWN, LABELS, PAYMENTS, N

pytestmark = pytest.mark.slow
NOISE = pl.DataFrame(np.random.default_rng(0).integers(N, size=(2 * N, 2)), ["source", "target"])


def accuracy(predictions):
    return np.mean(np.array(predictions["label"], int) == LABELS[predictions["node"]])


def test_the_results_do_not_depend_on_the_files_or_the_workers(shard, tmp_path):
    for name, table in {"log": PAYMENTS, "accounts": ACCOUNTS}.items():
        (tmp_path / name).mkdir()
        table[:500].write_parquet(tmp_path / name / "a.parquet")
        table[500:].select(reversed(table.columns)).write_csv(tmp_path / name / "b.csv")
    with ThreadPoolExecutor(2) as pool:
        found = shard(tmp_path / "log", features=tmp_path / "accounts", executor=pool, **AS_A_LOG)
    assert found == shard(PAYMENTS, features=ACCOUNTS, **AS_A_LOG)
    assert found[0].edges == playout.read_graph(PAYMENTS, **AS_A_LOG).n_edges


def test_what_one_shard_learns_of_a_feature_serves_all(shard):
    table = pl.DataFrame({"node": range(N), "word": np.array(["red", "green", "blue"])[LABELS]})
    assert accuracy(shard(NOISE, KNOWN[:45], shards=10, features=table)[1]) > 0.95


def test_samples_serve_for_the_encoding_and_the_shared_classifier(shard, monkeypatch, tmp_path):
    monkeypatch.setattr(features, "MOST_ROWS", 100)
    monkeypatch.setattr(sharing, "MOST_LABELS", 100)
    sizes = LABELS + np.random.default_rng(0).normal(0, 0.2, N)
    pl.DataFrame({"node": range(N), "size": sizes}).write_csv(one := tmp_path / "one.csv")
    shops = pl.Series([f"s{node % 150}" for node in range(N)], dtype=pl.Categorical)
    other = pl.DataFrame({"node": range(N), "size": shops, "tags": [["a", "b"], ["c"], []] * 300})
    other[5:].write_parquet(tmp_path / "other.parquet")
    assert accuracy(shard(NOISE, features=[one, tmp_path / "other.parquet"])[1]) > 0.85


def test_a_node_that_only_has_features_is_predicted_even_among_empty_shards(shard):
    log = PAYMENTS[:3].with_columns(source=pl.Series([*"abc"]), target=pl.Series([*"bcc"]))
    labels = pl.DataFrame({"node": [*"ac"], "label": [*"xy"]})
    table = pl.DataFrame({"node": [*"abz"], "size": [1, 2, 3]})
    assert shard(log, labels, 8, table, **AS_A_LOG)[1]["node"] == ["b", "z"]


def test_columns_of_labels_are_no_features(shard):
    names = np.array(["spam", "ham", "eggs"])[LABELS]
    labels = pl.DataFrame({"node": range(N), "label": names}).gather_every(2).reverse()
    leaky = ACCOUNTS.with_columns(label=LABELS[N // 10 :], outcome=names[N // 10 :])
    assert shard(EDGES, labels, features=leaky) == shard(EDGES, labels, features=ACCOUNTS)


def test_a_feature_of_edges_that_starts_empty_is_named(shard, caplog):
    late = pl.when(pl.int_range(pl.len()) > 5000).then(1.5)
    shard(PAYMENTS.with_columns(fee=late), **AS_A_LOG)
    assert "'fee' not used, as shards need a value in the first rows" in caplog.text


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (ACCOUNTS.write_csv() + "5,much,1,2020-01-01,DE\n", "line 812: feature 'balance': 'much'"),
        (ACCOUNTS.write_csv() + "5,1,1,soon,DE\n", "line 812: time 'soon'"),
        (ACCOUNTS.write_csv() + "100,1,1,2020-01-01,DE\n", "two rows for node '100'"),
        ("node,size\nann,1\nbob,2\n", "describes no node of the graph"),
        ("node\n1\n2\n", "has no features"),
        (b"\x93NUMPY\x01\x00", "cannot be read in parts"),
    ],
    ids=lambda value: ascii(value[-20:]),
)
def test_a_fault_in_the_features_is_named(shard, write, table, message):
    with pytest.raises(playout.PlayoutError, match=message):
        shard(features=write(table, "accounts.csv"))


def test_files_of_one_folder_must_have_the_same_columns(shard, tmp_path):
    for name, table in {"log": PAYMENTS, "accounts": ACCOUNTS}.items():
        (tmp_path / name).mkdir()
        table[:500].write_csv(tmp_path / name / "a.csv")
        table[500:, :-1].write_csv(tmp_path / name / "b.csv")
    with pytest.raises(playout.PlayoutError, match=r"b\.csv has no column 'time'"):
        shard(tmp_path / "log", **AS_A_LOG)
    with pytest.raises(playout.PlayoutError, match=r"b\.csv has no column 'country'"):
        shard(features=tmp_path / "accounts")


def test_an_undirected_edge_among_directed_ones_is_refused(shard):
    edges = EDGES[:3].with_columns(Type=pl.Series(["Directed", "Undirected", "Directed"]))
    with pytest.raises(playout.PlayoutError, match="line 3: shards take no undirected edge"):
        shard(edges, directed=True)
