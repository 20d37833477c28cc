"""Whatever the form, the result is the same graph or a refusal, and never another graph."""

import gzip
import io
import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import playout
from playout import PlayoutError
from tests.graphs import edges_of
from tests.io import samples
from tests.io.graphs import test_shapes

END_NAMES = [
    ("source", "target"),
    ("sender", "receiver"),
    ("from_account", "to_account"),
    (":START_ID", ":END_ID"),
    ("p", "q"),
]


def random_graph(rng):
    n = int(rng.integers(12, 40))
    graph = nx.gnm_random_graph(n, int(rng.integers(2 * n, 4 * n)), seed=int(rng.integers(1000)))
    graph.add_edges_from((node, (node + 1) % n) for node in list(nx.isolates(graph)))
    if rng.random() < 0.5:
        nx.set_edge_attributes(
            graph, {e: float(rng.integers(1, 9)) / 2 for e in graph.edges}, "weight"
        )
    name = [int, lambda i: 1000 + 7 * i, "n{}".format][rng.integers(3)]
    return nx.relabel_nodes(graph, {node: name(node) for node in graph})


def written(write, *given, **options):
    write(*given, file := io.BytesIO(), **options)
    return file.getvalue()


def with_extras(frame, rng):
    n = len(frame)
    extras = {
        "txn_id": [f"t{at}" for at in rng.permutation(n)],
        "n": range(n),
        "stamp": pd.date_range("2024-01-01", periods=n).astype(str),
        "fee": rng.random(n).round(2) + 0.001,
        "channel": rng.choice(["web", "app"], n),
        "tries": rng.integers(3, size=n),
    }
    frame = frame.assign(**{name: cells for name, cells in extras.items() if rng.random() < 0.4})
    return frame.iloc[:, rng.permutation(frame.shape[1])]


def as_table(frame, rng):
    has_index, rows = rng.random() < 0.5, [list(frame), *frame.to_numpy(object).tolist()]
    return [
        lambda: frame.to_csv(index=has_index, sep=rng.choice(list(",;\t"))).encode(),
        lambda: gzip.compress(frame.to_csv(index=has_index).encode()),
        lambda: frame.to_json(orient="records", lines=True).encode(),
        lambda: test_shapes.workbook({"sheet": rows}),
    ][rng.integers(4)]()


def edge_table(graph, rng):
    frame = nx.to_pandas_edgelist(graph, *END_NAMES[rng.integers(len(END_NAMES))])
    return as_table(
        with_extras(frame.iloc[rng.permutation(len(frame))].reset_index(drop=True), rng), rng
    )


def gdf(graph, rng):
    edges = (f"{a},{b},{w}" for a, b, w in graph.edges(data="weight", default=1))
    lines = ["nodedef>name VARCHAR", *map(str, graph), "edgedef>node1,node2,weight DOUBLE", *edges]
    return "\n".join(lines)


FORMS = {
    "table": edge_table,
    "dicts": lambda graph, _: written(nx.write_edgelist, graph),
    "bare": lambda graph, _: written(nx.write_weighted_edgelist, graph),
    "node-link": lambda graph, _: json.dumps(nx.node_link_data(graph, edges="links")),
    "graphml": lambda graph, _: written(nx.write_graphml, graph),
    "gexf": lambda graph, _: written(nx.write_gexf, graph),
    "gml": lambda graph, _: written(nx.write_gml, graph),
    "pajek": lambda graph, _: written(nx.write_pajek, graph),
    "gdf": gdf,
    "named matrix": lambda graph, _: nx.to_pandas_adjacency(graph).to_csv(),
}
UNWEIGHTED = {
    "adjlist": lambda graph, _: written(nx.write_adjlist, graph),
    "bare adjlist": lambda graph, _: "\n".join(nx.generate_adjlist(graph)),
    "both ways": lambda graph, _: "\n".join(" ".join(map(str, [n, *graph[n]])) for n in graph),
    "two rows": lambda graph, _: pd.DataFrame(list(graph.edges)).T.to_csv(
        header=False, index=False
    ),
}
NUMBERED = {
    "matrix": lambda graph, _: pd.DataFrame(nx.to_numpy_array(graph)).to_csv(
        header=False, index=False
    ),
    "mtx": lambda graph, _: written(
        lambda m, f: scipy.io.mmwrite(f, m), nx.to_scipy_sparse_array(graph)
    ),
    "npz": lambda graph, _: written(
        lambda m, f: sparse.save_npz(f, m), nx.to_scipy_sparse_array(graph)
    ),
}


def node_table(graph, rng, **columns):
    name = rng.choice(["node", "account_id", "who"])
    frame = pd.DataFrame({name: list(graph), **columns}).iloc[rng.permutation(len(graph))]
    return as_table(with_extras(frame.reset_index(drop=True), rng), rng)


@pytest.mark.slow
@pytest.mark.parametrize("form", [*FORMS, *UNWEIGHTED, *NUMBERED])
def test_random_graphs_labels_and_features(dataset, form):
    outcomes = Counter()
    for seed in range(120 if form == "table" else 12):
        graph = random_graph(rng := np.random.default_rng([seed, len(form)]))
        graph = nx.Graph(graph.edges) if form in UNWEIGHTED else graph
        if form in NUMBERED:
            graph = nx.convert_node_labels_to_integers(graph, first_label=int(form == "mtx"))
        labels, sizes = rng.choice(["x", "y"], len(graph)).tolist(), rng.random(len(graph)).round(4)
        files = (
            (FORMS | UNWEIGHTED | NUMBERED)[form](graph, rng),
            node_table(graph, rng, label=labels),
            node_table(graph, rng, size=sizes),
        )
        try:
            data = dataset(*files)
        except PlayoutError as error:
            outcomes["with a way out" if " --" in str(error) else str(error)] += 1
            continue
        edges = graph.edges(data="weight", default=1)
        nodes = [data.graph.nodes[at] for at in data.features.positions]
        assert edges_of(data.graph) == {frozenset(ends): weight for *ends, weight in edges}, seed
        assert dict(data.pairs) == dict(zip(graph, labels, strict=True)), seed
        assert dict(zip(nodes, data.features.columns["size"], strict=True)) == dict(
            zip(graph, sizes, strict=True)
        ), seed
        outcomes["read"] += 1
    assert set(outcomes) <= {"read", "with a way out"}
    assert outcomes["read"] >= 0.4 * outcomes.total()


def tree_table(rng):
    """A row for each node, with its id first. Returns the text and its edges."""
    n = int(rng.choice([8, 15, 30, 200, 600]))
    parents = [[i // 2, i // 3, rng.integers(i)] for i in range(1, n)]
    parents = np.array(parents)[:, rng.integers(3)].tolist()
    depths = [0]
    for parent in parents:
        depths.append(depths[parent] + 1)
    name = [int, lambda i: 1000 + 7 * i, "n{}".format][rng.integers(3)]
    header = [
        "id,parent,depth",
        "id,parent_id,score",
        "key,reports_to,floor",
        "comment_id,parent_comment_id,likes",
        "node,up,tier",
        "id,chef,stufe",
    ][rng.integers(6)]
    is_depth = header.endswith(("depth", "tier", "stufe"))
    third = depths[1:] if is_depth else rng.integers(1, 14, n - 1)
    rows = [(name(i + 1), name(parent), third[i]) for i, parent in enumerate(parents)]
    rows = [rows[at] for at in rng.permutation(n - 1)] if rng.random() < 0.3 else rows
    text = "".join(f"{a},{b},{c}\n" for a, b, c in rows)
    return f"{header}\n{text}", {frozenset(row[:2]): 1 for row in rows}


def sparse_list(rng):
    """A weighted tree or sparse graph without a header, whose weights look like its ids."""
    n, seed = int(rng.choice([5, 8, 13, 20, 35, 100])), int(rng.integers(1000))
    pairs = [
        lambda: [(i, int(rng.integers(i))) for i in range(1, n)],
        lambda: [(i, i // 2) for i in range(1, n)],
        lambda: [(i, (i + 1) % n) for i in range(n)],
        lambda: list(nx.gnm_random_graph(n, n, seed=seed).edges),
    ][rng.integers(4)]()
    weights = rng.integers(1, rng.choice([4, 10, 14]), len(pairs)).tolist()
    rows = list(zip(pairs, weights, strict=True))
    return "".join(f"{a} {b} {w}\n" for (a, b), w in rows), {frozenset(p): w for p, w in rows}


def id_first_table(rng):
    """Each edge has a number of its own, and so the ends are among the ids of the rows."""
    n = int(rng.choice([12, 30, 100]))
    graph = nx.gnm_random_graph(n, int(n * rng.choice([1, 2, 4])), seed=int(rng.integers(1000)))
    pairs = list(graph.edges)
    pairs = [pairs[at] for at in rng.permutation(len(pairs))] if rng.random() < 0.5 else pairs
    header = ["id,u,v", "id,sender,receiver", "edge_id,p,q", "id,parent,child", "key,user,friend"]
    first = int(rng.integers(2))
    text = "".join(f"{at + first},{a},{b}\n" for at, (a, b) in enumerate(pairs))
    return f"{rng.choice(header)}\n{text}", dict.fromkeys(map(frozenset, pairs), 1)


@pytest.mark.slow
@pytest.mark.parametrize("make", [tree_table, sparse_list, id_first_table])
def test_tables_whose_first_column_never_repeats(write, make):
    for seed in range(150):
        text, edges = make(np.random.default_rng(seed))
        assert edges_of(playout.read_graph(write(text))) == edges, seed


SEEDS = {
    **samples.NAMED,
    **samples.NUMBERED,
    **{name: text for name, (text, _) in test_shapes.SAMPLES.items()},
    "table": test_shapes.TABLE.decode(),
    "records": samples.JSON_LINES,
    "sif": "a pp b\nb pd c d\ne\n",
}


def mutated(text, rng):
    data = bytearray(text.encode())
    for _ in range(rng.integers(1, 4)):
        at, other = rng.integers(len(data) + 1, size=2)
        marks = b"\n\t ,;\"'{}[]<>#%*:-.019e\0\xff"
        data[at : at + rng.integers(4)] = [
            b"",
            bytes([marks[rng.integers(len(marks))]]) * int(rng.choice([1, 1, 2, 40])),
            data[other : other + rng.integers(20)],
        ][rng.integers(3)]
    return bytes(data[: rng.integers(len(data) + 1)] if rng.random() < 0.1 else data)


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
def test_mutated_graphs_are_read_or_refused(write, name):
    rng, outcomes = np.random.default_rng(list(name.encode())), Counter()
    for at in range(60):
        shape = [None, None, None, "matrix", "adjlist", "edge-index"][at % 6]
        try:
            playout.read_graph(write(mutated(SEEDS[name], rng), f"x.{name}"), format=shape)
            outcomes["read"] += 1
        except PlayoutError:
            outcomes["refused"] += 1
    assert outcomes["refused"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text", [",id,label\n0,1,a\n1,2,b\n", "0 1 2\n3\n", "id,a,b\n1,1,0\n2,0,1\n", "1\n0\n1\n0\n"]
)
def test_mutated_labels_and_features_are_read_or_refused(dataset, text):
    rng, n_refused = np.random.default_rng(len(text)), 0
    for at in range(100):
        try:
            dataset("0 1\n1 2\n2 3\n", **{["labels", "features"][at % 2]: mutated(text, rng)})
        except PlayoutError:
            n_refused += 1
    assert 0 < n_refused < 100
