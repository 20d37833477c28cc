import polars as pl
import pytest

import playout as library
from tests.graphs import arcs_in

EDGES = "".join(f"{n},{n + step}\n" for n in range(30) for step in (1, 3))
LABELS = [f"{n},{'ab'[n % 11 > 4]}\n" for n in (n * 7 % 31 for n in range(31))]


@pytest.mark.parametrize("command", ["nodes", "sequence"])
def test_two_halves_predict_what_one_run_does(playout, write, command):
    def run(rows, *options):
        table = write("node,label\n" + "".join(rows), "labels.csv")
        files = [write(EDGES), table, "--order=file"] if command == "nodes" else [table]
        report = playout(command, *files, "--trace=t.csv", "--json", *options).json
        return report["certificates"], pl.read_csv("t.csv").drop("round").rows()

    _, first = run(LABELS[:12], "--save=m")
    certificates, second = run(LABELS[12 * (command == "sequence") :], "--resume=m", "--save=m")
    assert (certificates, first + second) == run(LABELS)
    assert library.load("m").rounds == 31


def test_resuming_adds_what_is_new_in_the_files(playout, write):
    playout("nodes", write(EDGES), write("".join(LABELS), "labels.csv"), "--save=m")
    run = playout(
        "nodes", write("0,1\n0,x\nx,y\n"), write("x,c\n", "new.csv"), "--resume=m", "--out=o.csv"
    )
    assert "2 nodes, 2 edges and 1 label are new" in run.err
    assert "They cover the saved model's 31 rounds too" in run.out
    assert pl.read_csv("o.csv")["node"].to_list() == ["31", "32", "y"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nodes", "edges.csv", "other.csv", "--resume=m"], "has the label 'a' already"),
        (["nodes", "edges.csv", "labels.csv", "--resume=m", "--out=m"], "also an input"),
        (["nodes", "edges.csv", "labels.csv", "--resume=edges.csv"], "not a Playout model"),
        (["nodes", "edges.csv", "labels.csv", "--save=n", "--forecaster=box"], "takes no --save"),
        (["sequence", "labels.csv", "--label=2", "--resume=m"], "a model of a graph"),
        (["score", "m", "--out=."], "new or empty folder"),
    ],
)
def test_a_mistake_gets_one_message(playout, write, arguments, message):
    playout("nodes", write(EDGES), write("".join(LABELS), "labels.csv"), "--save=m")
    write("0,b\n", "other.csv")
    run = playout(*arguments)
    assert (run.status, message in run.err) == (2, True)


@pytest.mark.parametrize("command", ["nodes", "sequence"])
def test_a_delay_holds_labels_back_from_the_baselines_too(playout, write, command):
    labels = write("node,label\n" + "".join(LABELS), "labels.csv")
    files = [write(EDGES), labels] if command == "nodes" else [labels]
    report = playout(command, *files, "--delay=99", "--json").json
    blind = 0.5 if command == "nodes" else 0  # a sequence does not know its classes yet
    assert set(report["baselines"].values()) == {blind}
    assert report["expected_mistakes"] == pytest.approx(31 * (1 - blind))
    assert all(c["bound"] >= report["expected_mistakes"] for c in report["certificates"])


HEADER = "from,to,weight,kind\n"
PAYMENTS = HEADER + "a,b,2,pay\na,b,3,pay\na,b,7,\na,b,1,refund\nb,c,4,pay\n"
FLAGS = ["--directed", "--edge-type=kind", "--repeats=sum"]


@pytest.mark.parametrize("flags", [FLAGS, []])
def test_edges_go_by_direction_and_type_and_take_the_files_weight(playout, write, flags):
    labels = write("node,label\na,x\nc,y\n", "labels.csv")
    playout("nodes", write(PAYMENTS), labels, *FLAGS, "--save=m")
    assert "0 edges" in playout("nodes", write(PAYMENTS), labels, *flags, "--resume=m").err
    newer = write(HEADER + "b,a,9,pay\na,b,6,\nb,c,1,pay\nb,c,1,pay\nb,c,8,gift\n")
    assert "4 edges" in playout("nodes", newer, labels, *flags, "--resume=m", "--save=m").err
    kept = {("a", "b", "pay"): 5, ("a", "b", "refund"): 1}
    new = {("b", "a", "pay"): 9, ("a", "b", None): 6, ("b", "c", "pay"): 2, ("b", "c", "gift"): 8}
    assert arcs_in(library.load("m").graph) == pytest.approx(kept | new)


def test_an_undirected_edge_is_the_same_from_either_end(playout, write):
    playout("nodes", write("from,to,weight\na,b,2\na,b,3\n"), "--repeats=sum", "--save=m")
    playout("nodes", write("from,to,weight\nb,a,4\n"), "--resume=m", "--save=m")
    assert library.load("m").graph.neighbors("a") == pytest.approx({"b": 4})


@pytest.mark.parametrize(
    ("before", "now", "message"),
    [
        ([], ["--directed"], "drop --directed, or start without --resume"),
        ([], ["--edge-type=kind"], "drop --edge-type"),
        (["--repeats=sum"], ["--repeats=mean"], "was made with --repeats sum"),
        (["--edge-type=kind"], [], "have types ('pay'); pass --edge-type"),
    ],
)
def test_a_flag_that_contradicts_the_saved_model_is_refused(playout, write, before, now, message):
    playout("nodes", write(HEADER + "a,b,1,pay\n"), *before, "--save=m")
    run = playout("nodes", write(HEADER + "a,b,1,gift\n"), *now, "--resume=m")
    assert (run.status, message in run.err) == (2, True)


def test_a_new_node_gets_its_row_of_the_table(playout, write):
    table = "node,age,town,born\n" + "".join(
        f"{n},{n},t{n % 3},2020-01-{n + 1:02}\n" for n in range(30)
    )
    labels = write("".join(LABELS), "labels.csv")
    playout("nodes", write(EDGES), labels, "--features", write(table, "f.csv"), "--save=m")
    newer = write(table + "y,NA,t1,NA\nx,4,t2,2021-03-04\n", "f.csv")
    playout("nodes", write("0,x\n0,y\n0,z\n"), "--features", newer, "--resume=m", "--save=n")
    expected = library.load("m")
    expected.add_node("x", {"age": 4, "town": "t2", "born": "2021-03-04"})
    expected.add_node("y", {"town": "t1"})
    for node in "xyz":
        expected.add_edge(0, node)
    resumed = library.load("n")
    assert resumed.n_featured == 32
    assert (resumed.predict_proba_many("xyz") == expected.predict_proba_many("xyz")).all()


def test_a_model_without_names_for_its_features_takes_a_table_by_position(playout, write):
    graph = library.Graph.from_edges([(0, 1)])
    library.NodeClassifier(graph, "ab", features=[[1, 2], [3, 4]]).save("m")
    table = write("node,town,a,b\n2,Rome,5,6\n", "f.csv")
    playout("nodes", write("1,2\n"), "--features", table, "--resume=m", "--save=m")
    model = library.load("m")
    assert (model.n_featured, list(model.feature_names)) == (3, [0, 1])


def test_remove_takes_all_those_nodes_out_of_a_saved_model_or_none(playout, write):
    playout("nodes", write("1,2\n2,3\n3,4\n"), write("1,a\n4,b\n", "labels.csv"), "--save=m")
    assert "'9' is not in the graph" in playout("remove", "m", 1, 9).err
    assert playout("remove", "m", 1, 3).out == "Removed 2 nodes from m.\n"
    assert library.load("m").graph.nodes == (2, 4)
