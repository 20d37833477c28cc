import pytest

import playout as library

RATINGS = "user_id,item_id\n1,1\n1,2\n2,2\n3,1\n"


@pytest.mark.parametrize("command", ["nodes", "compare"])
def test_the_options_for_reading_reach_the_readers(playout, write, command):
    files = write("1 2 3\n2 3 4\n"), write("1,2\n3,4\n", "labels.csv")
    options = ["--format=adjlist,communities", "--unlabeled=2", "--json"]
    run = playout(command, *files, *options)
    assert "edges: a node and its neighbors on each line" in run.err
    assert "2 of 2 matched" in run.err
    assert run.status == 0


@pytest.mark.parametrize("names", ["csv", "edges,matrix"])
def test_an_unknown_or_second_format_is_refused(playout, write, names):
    run = playout("nodes", write("1 2\n"), "--format", names)
    assert (run.status, "--format takes one of 'edges'" in run.err) == (2, True)


def test_two_kinds_of_node_are_saved_shown_and_required_on_resuming(playout, write, tmp_path):
    files = write(RATINGS), write("user_id,label\n1,x\n3,y\n", "labels.csv")
    run = playout("nodes", *files, "--bipartite", "--save=m", "--report=r.html")
    assert "whose ids start with item_id:" in run.out
    assert "whose ids start with item_id:" in (tmp_path / "r.html").read_text()
    assert library.load("m").graph.neighbors(3) == {"item_id:1": 1}
    run = playout("nodes", *files, "--no-bipartite", "--resume=m")
    assert "was made with --bipartite" in run.err
    assert playout("nodes", *files, "--bipartite", "--resume=m", "--json").json["nodes"] == 5


def test_an_archive_is_not_overwritten_by_the_output_of_its_member(playout, write):
    run = playout("nodes", write(b"PK", "data.zip") / "edges.csv", "--out=data.zip")
    assert "is also an input" in run.err
