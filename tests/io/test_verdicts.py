import pytest

from playout import PlayoutError

PATH = "source,target\na,b\nb,c\nc,d\n"


def labels(dataset, text):
    return dict(dataset(PATH, text.replace(" ", "\n")).pairs)


def test_one_truth_value_is_one_class(dataset, caplog):
    found = labels(dataset, "node,label a,True b,1 c,no d,FALSE a,yes")
    assert found == {"a": "True", "b": "True", "c": "no", "d": "no"}
    assert "'1', 'yes' as 'True'" in caplog.text


@pytest.mark.parametrize("classes", ["TFN", ["1", "2", "yes"]])
def test_classes_that_only_resemble_truth_values_stay_apart(dataset, classes):
    given = dict(zip("abc", classes, strict=True))
    assert labels(dataset, "node,label " + " ".join(map(",".join, given.items()))) == given


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("node,label,answer a,x,accept b,x,reject c,x,ignore", {"a": "x", "b": "not x"}),
        ("node,label,is_correct a,x,1 b,x,0 b,y,1 c,y,0", {"a": "x", "b": "y"}),
        ("node,label,answer,time a,x,accept,1 b,y,accept,2 a,x,reject,3", {"b": "y"}),
        ("node,label,status a,x,approved b,x,declined", {"a": "x", "b": "x"}),
    ],
)
def test_a_column_may_accept_or_reject_the_labels(dataset, caplog, text, expected):
    assert labels(dataset, text) == expected
    assert repr(text.split()[0].split(",")[2]) in caplog.text


def test_the_later_verdict_counts_wherever_its_row_is(dataset):
    text = "node,label,seen_at a,y,2024-03-09 b,x,2024-03-02 a,x,2024-03-01"
    assert labels(dataset, text) == {"a": "y", "b": "x"}
    with pytest.raises(PlayoutError, match="both have the same 'time'"):
        labels(dataset, "node,label,time a,x,1 a,y,1")
