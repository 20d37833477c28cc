import polars as pl
import pytest

import playout as library
from tests.graphs import arcs_in

EDGES = "".join(f"{n},{n + step}\n" for n in range(30) for step in (1, 3))
LABELS = [f"{n},{'ab'[n % 11 > 4]}\n" for n in (n * 7 % 31 for n in range(31))]


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nodes", "edges.csv", "--edges=new"], "pass --resume too"),
        (["nodes", "edges.csv", "labels.csv", "--resume=m", "--out=m"], "also an input"),
        (["nodes", "edges.csv", "labels.csv", "--resume=edges.csv"], "not a Playout model"),
        (["nodes", "edges.csv", "labels.csv", "--save=n", "--forecaster=box"], "takes no --save"),
        (["sequence", "labels.csv", "--label=2", "--resume=m"], "a model of a graph"),
        (["score", "m", "--out=."], "new or empty folder"),
    ],
)
def test_a_mistake_gets_one_message(playout, write, arguments, message):
    playout("nodes", write(EDGES), write("".join(LABELS), "labels.csv"), "--save=m")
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
    assert (
        "4 edges"
        in playout("nodes", newer, labels, *flags, "--resume=m", "--save=m", "--edges=all").err
    )
    kept = {("a", "b", "pay"): 5, ("a", "b", "refund"): 1}
    new = {("b", "a", "pay"): 9, ("a", "b", None): 6, ("b", "c", "pay"): 2, ("b", "c", "gift"): 8}
    assert arcs_in(library.load("m").graph) == pytest.approx(kept | new)


def test_an_undirected_edge_is_the_same_from_either_end(playout, write):
    playout("nodes", write("from,to,weight\na,b,2\na,b,3\n"), "--repeats=sum", "--save=m")
    playout("nodes", write("from,to,weight\nb,a,4\n"), "--resume=m", "--save=m", "--edges=all")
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


RING = "from,to,weight\n" + "".join(f"{n},{(n + 1) % 9},5\n" for n in range(9))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("repeats", "rows", "flags", "weight"),
    [
        ("sum", "0,1,1\n0,x,1\n", [], 6),
        ("sum", "1,0,7\n", [], 12),
        ("sum", RING.partition("\n")[2] + "0,1,1\n", [], 6),
        ("sum", RING.partition("\n")[2] + "0,1,-1\n", [], 4),
        ("sum", "0,1,1\n", ["--edges=new"], 6),
        ("sum", "0,1,1\n", ["--edges=all"], 1),
        ("sum", "", [], 5),
        ("max", "0,1,1\n", [], 5),
        ("max", "0,1,7\n", [], 7),
        ("last", "0,1,1\n", [], 1),
        ("mean", RING.partition("\n")[2] + "0,1,1\n", [], 3),
        ("mean", "0,1,5\n0,x,1\n", [], 5),
        ("mean", "0,1,1\n", ["--edges=new"], 1),
    ],
)
def test_a_file_may_hold_all_rows_or_only_new_ones(playout, write, repeats, rows, flags, weight):
    playout("nodes", write(RING), f"--repeats={repeats}", "--save=m")
    run = playout("nodes", write("from,to,weight\n" + rows), "--resume=m", "--save=m", *flags)
    assert run.status == 0, run.err
    graph = library.load("m").graph
    assert (graph.neighbors(0)[1], graph.neighbors(4)[5]) == pytest.approx((weight, 5))


@pytest.mark.parametrize(
    ("repeats", "rows"),
    [
        ("sum", "0,1,5\n"),
        ("sum", "".join(f"{n},{n + 1},6\n" for n in range(7))),
        ("mean", "0,1,1\n0,x,1\n"),
    ],
    ids=["perhaps given twice", "perhaps with rows dropped", "a mean of unknown length"],
)
def test_a_file_that_could_be_either_is_refused(playout, write, repeats, rows):
    playout("nodes", write(RING), f"--repeats={repeats}", "--save=m")
    run = playout("nodes", write("from,to,weight\n" + rows), "--resume=m")
    assert (run.status, "--edges all" in run.err, "--edges new" in run.err) == (2, True, True)


def test_changed_labels_take_effect_and_a_mistyped_class_goes(playout, write):
    edges = write(EDGES)
    playout("nodes", edges, write("".join(LABELS) + "31,A\n", "l.csv"), "--save=m")
    newer = write("node,label\n0,b\n31,a\n32,a\n", "l.csv")
    run = playout("nodes", write("from,to\nx,y\n"), newer, "--resume=m", "--save=m", "--out=o.csv")
    assert "2 labels changed (0, 31)" in run.err
    assert [library.load("m").label_of(node) for node in (0, 31, 32)] == ["b", "a", "a"]
    assert pl.read_csv("o.csv").columns[3:] == ["p_a", "p_b"]
    assert playout("nodes", edges, write("node,label\n", "l.csv"), "--resume=m").status == 0


def accounts(changes=(), columns=slice(None)):
    rows = [["node", "age", "debt", "town", "device", "tags", "born"]]
    for n in range(33):
        debt, tags = "" if n == 5 else 70 * (n % 8 == 0), f"t{n % 2};u{n % 5}"
        rows.append(
            [n, 20 + n, debt, f"t{n % 3}", f"d{max(n, 3)}", tags, f"2020-01-{n % 28 + 1:02}"]
        )
    for node, column, value in changes:
        rows[node + 1][rows[0].index(column)] = value
    return "".join(",".join(map(str, row[columns])) + "\n" for row in rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        [],
        [(31, "age", 22)],
        [(31, "age", "")],
        [(31, "debt", 9), (8, "debt", 0), (5, "debt", 0)],
        [(31, "town", "t0"), (32, "town", "new")],
        [(31, "device", "ring"), (32, "device", "ring")],
        [(31, "tags", "t1"), (32, "born", "2020-01-09")],
    ],
)
def test_changed_features_take_effect_once_and_are_counted(playout, write, changes):
    files = write(EDGES), write("".join(LABELS), "l.csv"), "--features=f.csv", "--save=m"
    write(accounts(), "f.csv")
    playout("nodes", *files)
    before = library.load("m").predict_proba_many([31, 32])
    write(accounts(changes), "f.csv")
    said = playout("nodes", *files, "--resume=m").err
    assert (f"the features of {len(changes)} node" in said) == bool(changes)
    assert (library.load("m").predict_proba_many([31, 32]) == before).all() != bool(changes)
    assert "the features of" not in playout("nodes", *files, "--resume=m").err


def test_a_table_of_fewer_columns_leaves_the_others_as_they_were(playout, write):
    files = write(EDGES), write("".join(LABELS), "l.csv"), "--features=f.csv"
    write(accounts(shared := [(31, "device", "d3")]), "f.csv")
    playout("nodes", *files, "--save=m")
    for name, columns in [("whole", slice(None)), ("part", slice(2))]:
        write(accounts([*shared, (31, "age", 22)], columns), "f.csv")
        said = playout("nodes", *files, "--resume=m", f"--save={name}").err
    assert "so known nodes keep theirs" in said
    whole, part = (library.load(name).predict_proba_many() for name in ("whole", "part"))
    assert part == pytest.approx(whole, abs=1e-5)


@pytest.mark.parametrize("stranger", ["99", "new"])
def test_an_account_without_edges_is_scored_by_its_features(playout, write, stranger):
    table = write(
        "node,age\n" + "".join(f"{n},{n}\n" for n in range(33)) + f"{stranger},3\n", "f.csv"
    )
    labels = write("".join(LABELS), "l.csv")
    run = playout("nodes", write(EDGES), labels, "--features", table, "--out=o.csv")
    assert "1 node without edges" in run.err
    assert pl.read_csv("o.csv", infer_schema=False)["node"].to_list() == ["31", "32", stranger]
