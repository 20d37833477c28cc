"""What the command says of a rare class, of a review's picks, and of a class in another case."""

import csv
from pathlib import Path

import pytest

from tests.graphs import edges_of, planted

pytestmark = pytest.mark.slow
TRUTH = ["ok" if node % 10 else "fraud" for node in range(600)]


def write_labels(nodes, more=""):
    Path("l.csv").write_text("node,label\n" + "".join(f"{n},{TRUTH[n]}\n" for n in nodes) + more)


@pytest.fixture
def nodes(playout):
    edges = (edge for edge in edges_of(planted(600, 10, seed=0)[0]) if len(edge) == 2)
    Path("e.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in edges))
    write_labels(range(300))
    return lambda *options: playout("nodes", "e.csv", "l.csv", *options)


def test_the_guarantees_lead_with_the_rare_class(nodes):
    found = nodes("--json", "--trace", "t.csv", "--report", "r.html").json
    rounds = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    wrong = [row["label"] for row in rounds if row["label"] != row["prediction"]]
    counts = [found["rare_class"][key] for key in ("labels", "missed", "falsely_flagged")]
    assert counts == [30, wrong.count("fraud"), wrong.count("ok")]
    assert {round(each["commonest"], 6) for each in found["certificates"]} == {30}
    for text in nodes().out, Path("r.html").read_text():
        section = text.split("Guarantees")[1]
        assert section.index("The rare class, fraud, had 30 labels") < section.index("At most")
        assert "say little about fraud" in section
        assert "--cost fraud=N and --max-error P --per-class" in section
        assert "always saying the commonest class, which makes 30.0" in section


def test_a_cost_and_an_error_control_change_what_is_said(nodes):
    section = nodes("--cost", "fraud=20", "--max-error", 0.1, "--per-class").out.split("Guarant")[1]
    assert "a bound for fraud. At most 13.0 misses" in section
    assert "count a missed fraud 20 times" in section
    assert "say little" not in section


def test_shards_say_the_same(nodes):
    text = nodes("--shards", 2).out
    assert "The rare class, fraud, had 30 labels" in text
    assert "always saying the commonest class, which makes 30.0" in text


@pytest.mark.parametrize("audit", [0, 0.25])
def test_the_answers_to_a_queue_are_scored_apart(nodes, audit):
    queue = nodes("--find", "fraud", "--audit", audit, "--save", "m", "--json").json["queue"]
    write_labels([*range(300), *(int(row["node"]) for row in queue)])
    found = nodes("--resume", "m", "--json", "--report", "r.html").json
    keys, n_audits = ("per_class", "picked_per_class"), 20 * audit
    counts = [sum(score["support"] for score in found[key].values()) for key in keys]
    assert counts == [n_audits, 20 - n_audits]
    for text in nodes("--resume", "m").out, Path("r.html").read_text():
        assert f"had picked {counts[1]} of the 20 labeled nodes" in text
        assert "Picked by the review" in text


@pytest.mark.parametrize("known", [range(300), range(1, 10)])
def test_a_resumed_run_warns_once_of_a_class_in_another_case(nodes, known):
    nodes("--save", "m")
    write_labels(known, "400,Fraud\n")
    assert nodes("--resume", "m").err.count("differ only in case") == 1
