import polars as pl
import pytest


@pytest.fixture
def files(write):
    edges = "".join(f"{node},{(node + 2) % 60}\n" for node in range(60))
    labels = "".join(f"{node},{'ab'[node % 2]}\n" for node in range(60) if node % 5)
    return write(f"source,target\n{edges}"), write(f"node,label\n{labels}", "labels.csv")


@pytest.mark.slow
def test_a_local_cluster_gives_what_one_process_does(playout, files):
    alone, shared = (
        playout("nodes", *files, "--shards", 2, "--cost", "a=2", "--json", "--out", *more).json
        for more in (["one"], ["two", "--cluster", "local"])
    )
    assert alone | {"seconds": 0} == shared | {"seconds": 0}
    assert (alone["rounds"], alone["certificates"][0]["unit"]) == (48, "cost")
    assert pl.read_parquet("one").equals(pl.read_parquet("two"))
    assert "is in use" in playout("nodes", *files, "--shards", 2, "--out", "one").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cluster", "local"], "pass --shards N"),
        (["--shards", 2, "--directed"], "shards take no --directed"),
        (["--shards", 2, "--save", "model"], "shards take no --save"),
        (["--shards", 2, "--cost", "c=2"], "no label is 'c'"),
        (["--shards", 2, "--scratch", "nowhere"], "pass another --scratch"),
    ],
)
def test_what_shards_cannot_do_is_refused(playout, files, options, message):
    run = playout("nodes", *files, *options)
    assert run.status == 2
    assert message in run.err


@pytest.mark.slow
def test_with_many_classes_shards_suggest_only_an_option_that_they_take(playout, files, write):
    labels = write("node,label\n" + "".join(f"{n},c{n % 12}\n" for n in range(60)), "many.csv")
    whole = ["nodes", files[0], labels]
    assert "2 more of middling size; --json and --report have all" in playout(*whole).out
    assert "2 more of middling size; --json has all" in playout(*whole, "--shards", 2).out
    assert len(playout(*whole, "--shards", 2, "--json").json["per_class"]) == 12
