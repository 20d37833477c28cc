import pickle
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

import playout as library

# Payers and payees differ only in the direction of their edges.
EDGES = "from,to,kind\n" + "".join(
    f"{2 * (n % 20)},{2 * ((n * 7 + n // 20) % 20) + 1},{'ab'[n % 2]}\n" for n in range(20)
)
LABELS = "node,label\n" + "".join(f"{n},{'xy'[n % 2]}\n" for n in range(40))


@pytest.fixture
def files(write):
    return write(EDGES), write(LABELS, "labels.csv")


def test_compare_passes_directions_types_and_a_table_on(playout, files, write):
    table = pl.DataFrame({"node": range(40), "town": ["Rome", "Oslo", None, "Oslo", "Rome"] * 8})
    flags = "--directed", "--edge-type=kind", "--features", write(table.write_csv(), "f.csv")
    report = playout("compare", *files, *flags, "--forecasters=auto", "--orders=1", "--json").json

    class Watchful(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            assert b"polars" not in pickle.dumps(arguments)
            return super().submit(function, *arguments)

    def accuracy(features, **options):
        graph, labels = library.read_graph(files[0], **options), {n: "xy"[n % 2] for n in range(40)}
        with Watchful(1) as executor:
            (score,) = library.compare(
                graph, labels, ["auto"], features=features, orders=1, executor=executor
            )
        return score.accuracy

    assert report["forecasters"][0]["accuracy"] == accuracy(table, directed=True, edge_type="kind")
    assert report["forecasters"][0]["accuracy"] > accuracy(table) + 0.1


@pytest.mark.parametrize("command", ["nodes", "compare"])
def test_the_tutorials_forecasters_say_that_they_see_a_plain_graph(playout, files, command):
    note = "for spectral, the edges of each pair are summed"
    assert note in playout(command, *files, "--forecaster=spectral", "--directed").err
    assert note not in playout(command, *files, "--forecaster=spectral").err
