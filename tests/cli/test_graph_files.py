import polars as pl
import pytest

from tests.io.samples import GML, NAMED


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMED)
def test_a_label_may_be_an_attribute_in_the_graph_file(playout, write, name):
    path = write(NAMED[name], "friends")
    report = playout("nodes", path, "--label", "Side", "--json", "--out", "out.csv").json
    assert [report[key] for key in ("nodes", "edges", "classes", "rounds")] == [4, 2, 2, 3]
    assert pl.read_csv("out.csv")["node"].to_list() == ["loner"]
    alone = playout("nodes", path)
    assert (alone.status, "'side'" in alone.out) == (0, True)
    assert "'side'" in playout("nodes", path, "--label", "colour").err


@pytest.mark.parametrize("labels", ["ann,L\nbob,R\n", "3,L\n1,R\n"])
def test_a_table_of_labels_may_use_names_or_numbers(playout, write, labels):
    playout("nodes", write(GML), write(labels, "labels.csv"), "--order=file", "--trace=t.csv")
    assert pl.read_csv("t.csv").select("node", "label").rows() == [("ann", "L"), ("bob", "R")]


def test_linqs_content_gives_labels_and_features_but_never_the_label_as_a_feature(playout, write):
    cites = write("p0 p1\n", "x.cites")

    def accuracy(feature, *more):
        rows = [f"p{n}\t{feature(n)}\t1\t{n % 2}\n" for n in range(100)]
        return playout("nodes", cites, write("".join(rows), "x.content"), *more, "--json").json[
            "accuracy"
        ]

    assert accuracy(lambda n: n % 2) > 0.9
    assert accuracy(lambda n: 0) < 0.65
    assert accuracy(lambda n: 0, "--features", "x.content") < 0.65


@pytest.mark.parametrize(
    ("files", "options", "counts"),
    [
        (["polblogs.gml"], ["--label", "value"], [1490, 2]),
        (["cornell.cites", "cornell.content"], [], [195, 5]),
        (["email-Eu-core.txt", "email-Eu-core-department-labels.txt"], [], [1005, 42]),
        (
            ["political-books-network.graphml", "political-books-nodes.csv"],
            ["--label", "political_ideology"],
            [105, 3],
        ),
    ],
)
def test_published_files_just_work(playout, real_data, files, options, counts):
    report = playout("nodes", *(real_data / "formats" / f for f in files), *options, "--json").json
    assert [report["nodes"], report["rounds"], report["classes"]] == [counts[0], *counts]
    assert report["accuracy"] > report["baselines"]["majority"] + 0.2
