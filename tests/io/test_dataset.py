import numpy as np
import pytest
from scipy import sparse

from playout import PlayoutError
from playout.io.dataset import NodeFiles, read_dataset
from playout.io.graphs.columns import EdgeColumns
from playout.io.labels.reading import LabelColumns
from playout.io.tables.reading import Dialect

EDGES = "source,target\na,b\nb,c\nc,d\n"
GEPHI = "Id,Label,party\na,Ann,left\nb,Bob,left\nc,Cy,right\n"


@pytest.fixture
def read(write):
    def _read(labels, features=None, edges=EDGES, with_times=False, **columns):
        if isinstance(features, str):
            features = write(features, "features.csv")
        paths = write(edges), write(labels, "labels.csv"), features
        files = NodeFiles(*paths, Dialect(), EdgeColumns(), LabelColumns(**columns))
        return read_dataset(files, with_times)

    return _read


@pytest.mark.parametrize(
    "labels",
    [
        "node,label\na,NA\nb,\nc,EU\n",
        "a,NA\nc,EU\na,NA\n",
        "Class;ID\nNA;a\nEU;c\n",
        "person,region\na,NA\nc,EU\n",
        "Regions\n\nid,region\na,NA\nc,EU\n",
    ],
)
def test_an_empty_label_is_unlabeled_and_na_is_a_class(read, labels):
    assert read(labels).pairs == [("a", "NA"), ("c", "EU")]


def test_whole_numbers_match_in_any_spelling_and_sort_by_value(read):
    data = read("node,label\n1.0,10.0\n2.0,9.0\n0.0,\n", edges="1,2\n")
    assert (data.pairs, data.classes) == ([(1, "10"), (2, "9")], ["9", "10"])
    assert data.graph.nodes == (0, 1, 2)


def test_a_labeled_node_without_edges_is_kept_and_mentioned(read, caplog):
    assert "z" in read("a,X\nz,Y\n").graph
    assert "1 labeled node without edges ('z')" in caplog.text


def test_the_label_option_reads_gephis_node_table(read):
    assert read(GEPHI, label="Party").classes == ["left", "right"]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (GEPHI, "display names; pass --label .* 'Id', 'Label', 'party'"),
        ("node,colour,size\na,red,big\n", "which column holds the classes"),
        ("node,label\nx,X\ny,Y\n", "no label matches a node.*use the same ids"),
        ("node,label\na,X\nb,Y\na,Z\n", "'a' is 'X' on line 2 but 'Z' on line 4"),
        ("node,label\na,\n", "every label is empty"),
        ("node,label\n" + "".join(f"n{i},{i}.5\n" for i in range(20)), "ids or measurements"),
        ("node,label\n" + "".join(f"n{i},u{i}\n" for i in range(60)), "ids or measurements"),
    ],
)
def test_bad_labels_name_their_cause(read, labels, message):
    with pytest.raises(PlayoutError, match=message):
        read(labels)


def timed(times):
    return "node;label;time\n" + "".join(f"{n};X;{t}\n" for n, t in zip("abc", times, strict=True))


@pytest.mark.parametrize(
    "times",
    [
        ["10", "9,5", "100"],
        ["2024-02-01", "2024-01-13", "2024-02-01T10:00Z"],
        ["2024-02-01 09:00+00:00", "2024-02-01 10:00+02:00", "2024-02-01 09:30"],
        ["01/02/2024", "13/01/2024", "02/02/2024"],
        ["2/1/2024 1:00 PM", "2/1/2024 12:30 AM", "2/13/2024 9:00 AM"],
        ["01.02.24", "13.01.24", "01.01.25"],
        ["1 Feb 2024", "January 13, 2024", "Tue, 2 Apr 2024 10:00:00 GMT"],
        ["2024/2/1", "2024/1/13", "2024/10/1"],
        ["10:00", "9:30", "10:00:01"],
    ],
)
def test_times_sort_in_their_usual_spellings(read, times):
    assert np.argsort(read(timed(times), with_times=True).times).tolist() == [1, 0, 2]


def test_an_ambiguous_date_is_refused_until_an_option_settles_it(read):
    labels = timed(["01/02/2024", "02/01/2024", "03/03/2024"])
    with pytest.raises(PlayoutError, match="--day-first or --month-first"):
        read(labels, with_times=True)
    assert read(labels, with_times=True, day_first=True).times.argmin() == 1
    assert read(labels, with_times=True, day_first=False).times.argmin() == 0
    with pytest.raises(PlayoutError, match="line 3: time 'soon'"):
        read(timed(["2024-01-01", "soon", "2024-01-02"]), with_times=True)


def test_features_follow_their_node_and_never_include_the_label(read):
    features = "node,spam,age,city\nc,1,30,Rome\na,0,10,Oslo\nb,1,NA,Rome\n"
    data = read("node,spam\na,0\n", features)
    assert data.features.positions.tolist() == [2, 0, 1]
    expected = {"age": [30, 10, np.nan], "city": ["Rome", "Oslo", "Rome"]}
    np.testing.assert_equal(data.features.columns, expected)


def test_row_i_of_a_matrix_is_the_node_with_id_i(read, tmp_path):
    sparse.save_npz(tmp_path / "features.npz", sparse.csr_array(np.diag([1.0, 2, 3, 4])))
    data = read("3,X\n", tmp_path / "features.npz", edges="3,0\n0,2\n")
    assert [data.features.row(at) for at in range(4)] == [{0: 1}, {1: 2}, {2: 3}, {3: 4}]
    assert [data.graph.nodes[at] for at in data.features.positions] == [0, 1, 2, 3]


def test_a_pickle_is_never_opened(read, tmp_path):
    np.save(tmp_path / "features.npy", np.array([[{}]]), allow_pickle=True)
    with pytest.raises(PlayoutError, match="does not hold a matrix of numbers"):
        read("a,X\n", tmp_path / "features.npy")
