import gzip
import itertools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from distributed import Client

import playout
from benchmarks.data import labeled_graph
from playout.io.parts import cutting
from playout.workflows.shards import exchange, learning, run
from tests.workflows.shards.data import EDGES, KNOWN, LABELS, N


@pytest.mark.slow
def test_every_unlabeled_node_gets_a_good_prediction_and_the_scratch_files_go(shard, tmp_path):
    result, predictions = shard()
    assert predictions["node"] == list(range(0, N, 3))
    assert np.mean(np.array(predictions["label"], int) == LABELS[::3]) > 0.95
    graph = playout.Graph.from_edges(EDGES)
    assert (result.nodes, result.edges, result.rounds) == (N, graph.n_edges, 600)
    assert sum(score.support for score in result.per_class.values()) == 600
    assert result.cut < 0.5  # a random split cuts two thirds
    assert not list(tmp_path.glob(".playout*"))


@pytest.mark.slow
def test_the_results_depend_on_the_seed_and_not_on_the_files_or_the_workers(shard, write, tmp_path):
    expected = shard()
    (folder := tmp_path / "parts").mkdir()
    (folder / "_SUCCESS").touch()
    EDGES[:2000].write_parquet(folder / "a.parquet")
    rest = EDGES[2000:].reverse().with_columns(note=pl.lit('two\nlines, "quoted"'))
    write(gzip.compress(rest.write_csv(separator=";").encode()), "parts/b.csv.gz")
    bare = write(KNOWN.write_csv(include_header=False, separator="\t"), "labels.tsv")
    with ThreadPoolExecutor(3) as pool:
        assert shard(folder, bare, executor=pool) == expected
    assert shard(seed=1) != expected


@pytest.mark.slow
def test_a_real_cluster_gives_the_same_results_when_it_loses_a_worker(shard, monkeypatch, tmp_path):
    def learn(job, *given):
        if not (mark := job.folder.parent / "died").exists():
            mark.touch()
            os._exit(1)
        return learning.learn(job, *given)

    expected = shard()
    monkeypatch.setattr(run, "learn", learn)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert shard(executor=client) == expected
    assert (tmp_path / "died").exists()


@pytest.mark.slow
@pytest.mark.parametrize("repeats", ["mean", "sum", "max", "last"])
def test_repeated_and_weighted_edges_follow_the_rules_of_a_graph(shard, repeats):
    edges = EDGES.with_columns(weight=np.random.default_rng(0).choice([-1, 1, 2], len(EDGES)))
    merged = playout.Graph.from_edges(edges, nodes=range(N), repeats=repeats).to_scipy().tocoo()
    once = pl.DataFrame({"source": merged.row, "target": merged.col, "weight": merged.data})
    given, expected = shard(edges, repeats=repeats), shard(once)
    assert given[0].edges == expected[0].edges == merged.nnz // 2
    assert given[1]["p_0"] == pytest.approx(expected[1]["p_0"], abs=1e-4)


@pytest.mark.slow
def test_a_sum_of_weights_that_overflows_is_refused_as_in_a_graph(shard):
    edges = pl.concat([EDGES, EDGES]).with_columns(weight=1e308)
    with pytest.raises(playout.PlayoutError, match="too large a number"):
        shard(edges, repeats="sum")


@pytest.mark.slow
@pytest.mark.parametrize("costs", [{}, {"y": 3}])
def test_the_summed_certificates_hold_on_all_labelings(shard, monkeypatch, costs):
    def replay(model, pairs):
        for node, label in pairs:
            losses.append(costs.get(label, 1) * (1 - model.strategy_one(node)[label]))
            model.learn_one(node, label)
        own.append(model.certificates())
        scores = {name: getattr(model, name) for name in learning.Learned._fields[:4]}
        return SimpleNamespace(**scores, certificates=own[-1])

    monkeypatch.setattr(learning, "replay", replay)
    monkeypatch.setattr(exchange, "N_STEPS", 1)
    edges = pl.DataFrame({"source": [0, 1, 2, 3, 0], "target": [1, 2, 3, 4, 2]})
    for labels in set(itertools.product("xy", repeat=5)) - {(*"xxxxx",), (*"yyyyy",)}:
        losses, own = [], []
        known = pl.DataFrame({"node": range(5), "label": labels})
        certificates = shard(edges, known, shards=2, costs=costs)[0].certificates
        assert (len(losses), len(own)) == (5, 2)
        for summed, *parts in zip(certificates, *own, strict=True):
            assert sum(losses) <= summed.bound == pytest.approx(sum(c.bound for c in parts))


@pytest.mark.slow
def test_more_shards_than_nodes_and_text_ids(shard):
    edges = pl.DataFrame({"from": ["ann", "bob", "007"], "to": ["bob", "cy", "7"]})
    labels = pl.DataFrame({"account": ["ann", "7"], "verdict": ["spam", "ham"]})
    result, predictions = shard(edges, labels, shards=8)
    assert (result.nodes, predictions["node"]) == (5, ["007", "bob", "cy"])


@pytest.mark.slow
def test_gaps_in_all_parts_are_counted_in_one_note(shard, write, caplog):
    header, rows = EDGES.write_csv().split("\n", 1)
    edges = write(f"{header}\n1,NULL\n{rows}2,\n,3\n4,None\n")
    assert shard(edges) == shard()
    assert "4 rows skipped where an end is empty or 'NULL' or 'None' (first: line 2)" in caplog.text
    result, _ = shard(edges, write(KNOWN.write_csv() + "None,1\n", "labels.csv"))
    assert (result.nodes, result.edges) == (N + 1, playout.Graph.from_edges(EDGES).n_edges + 1)
    assert "'None' read as a node" in caplog.text


@pytest.mark.slow
def test_kinds_long_rows_and_negative_weights_are_read_as_without_shards(shard, write, caplog):
    text = "user_id,entity_id,entity_type,value,list\n1,1,device,-1,4,5\n2,1,card,1,6,7\n"
    _, predictions = shard(write(text), write("user_id,label\n1,x\n2,y\n", "labels.csv"))
    assert predictions["node"] == ["card:1", "device:1"]
    assert "1 negative weight" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edges", "labels", "message"),
    [
        (EDGES.write_csv() + "1,2,3\n", None, f"line {6 * N + 2}: 3 cells"),
        ('<graphml><node id="1"/></graphml>', None, "cannot be read in parts"),
        ("", None, "is empty"),
        (EDGES.write_csv().encode() + b"1,zo\xe9\n", None, "pass its --encoding"),
        (None, KNOWN.write_csv() + "1,other\n", "has the labels"),
        (None, "node,label\n1,a\n2,a\n", "two or more classes"),
        (None, "node,label\nx,a\ny,b\n", "no labeled node is in the graph"),
    ],
    ids=lambda value: "" if value is None else ascii(value[-20:]),
)
def test_a_fault_in_any_part_is_named_and_leaves_nothing(
    shard, write, tmp_path, edges, labels, message
):
    with pytest.raises(playout.PlayoutError, match=message):
        shard(
            EDGES if edges is None else write(edges),
            KNOWN if labels is None else write(labels, "labels.csv"),
        )
    assert not [*tmp_path.glob("out*"), *tmp_path.glob(".playout*")]


def test_forked_workers_are_refused_as_they_would_hang(shard):
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with pytest.raises(playout.PlayoutError, match="spawn"):
        shard(executor=pool)


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_16_shards_of_walmart_score_within_two_points_of_one_model(
    shard, real_data, monkeypatch, share
):
    monkeypatch.setattr(run, "PART_BYTES", cutting.PART_BYTES)
    data = labeled_graph("walmart")
    known, rest = np.split(data.order(0), [int(share * len(data.labels))])
    playout.replay(model := data.classifier(), data.pairs()[: len(known)])
    single = np.mean(model.predict_proba_many(rest.tolist()).argmax(axis=1) == data.labels[rest])
    labels = pl.DataFrame({"node": known, "label": data.labels[known]})
    _, found = shard(real_data / "graphs/walmart/edges.csv.gz", labels, shards=16)
    assert np.mean(np.array(found["label"], int) == data.labels[found["node"]]) > single - 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_two_triangles_are_split_at_the_edge_between_them(shard, seed):
    edges = pl.DataFrame({"source": [*"abccdef"], "target": [*"bcadefd"]})
    labels = pl.DataFrame({"node": [*"acdf"], "label": [*"xxyy"]})
    result, predictions = shard(edges, labels, shards=2, seed=seed)
    assert (result.cut, predictions["label"]) == (1 / 7, ["x", "y"])
