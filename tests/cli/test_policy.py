from pathlib import Path

import polars as pl
import pytest

import playout as library
from tests.graphs import edges_of, planted

GRAPH, PAIRS = planted(900, 3, seed=0)


@pytest.fixture
def run(playout, write):
    edges = write("source,target\n" + "".join(f"{a},{b}\n" for a, b in edges_of(GRAPH)))

    def with_labels(n, *options):
        labels = "node,label\n" + "".join(f"{node},{'abc'[c]}\n" for node, c in PAIRS[:n])
        return playout("nodes", edges, write(labels, "labels.csv"), "--order=file", *options)

    return with_labels


@pytest.mark.slow
def test_the_summary_and_the_report_lead_with_the_communities(run):
    printed = run(800, "--report=r.html").out
    first = next(line for line in printed.splitlines() if line.startswith("  - "))
    assert "communities its best class" in first
    benchmark = first.split(": ")[1].split(".")[0]
    assert f"Giving each its best class makes {benchmark} mistakes" in Path("r.html").read_text()


@pytest.mark.slow
def test_costs_decide_the_label_and_show_everywhere(run, playout):
    printed = run(600, "--cost", "a=10", "--out=o.csv", "--report=r.html", "--save=m").out
    assert "Cost, where a missed a costs 10" in printed
    assert "A cost of at most" in Path("r.html").read_text()
    table = pl.read_csv("o.csv")
    assert (table["label"] == "a").equals(
        10 * table["p_a"] >= table.select(pl.max_horizontal("p_b", "p_c")).to_series()
    )
    playout("score", "m", "--out=parts")
    assert pl.read_parquet("parts")["label"].equals(table["label"])
    resumed = run(700, "--resume=m", "--json").json
    assert resumed["costs"] == {"a": 10}
    assert (
        resumed["expected_mistakes"]
        < resumed["expected_cost"]
        <= resumed["certificates"][0]["bound"]
    )


@pytest.mark.parametrize("delay", [0, 7])
def test_the_command_gives_the_sets_that_python_does(run, delay):
    found = run(600, "--max-error=0.05", f"--delay={delay}", "--json", "--out=o.csv").json
    sure = library.ErrorControl(library.NodeClassifier(GRAPH, "abc"), 0.05)
    for t in range(600 + delay):
        if t < 600:
            sure.predict_set_one(PAIRS[t][0])
        if t >= delay:
            sure.learn_one(PAIRS[t - delay][0], "abc"[PAIRS[t - delay][1]])
    control, table = found["error_control"], pl.read_csv("o.csv")
    assert (control["misses"], control["automated"]) == (sure.misses, sure.automated)
    assert control["certificates"][0]["bound"] == 40 + delay
    assert control["automated_unlabeled"] == table["sure"].mean()
    for node, labels in table.select("node", "set").iter_rows():
        assert set(labels.split("|")) == sure.predict_set_one(node)


@pytest.mark.slow
def test_it_is_saved_and_what_needs_a_look_goes_to_the_queue(run):
    run(500, "--max-error=0.02", "--per-class", "--save=m", "--out=o.csv")
    queue = run(500, "--resume=m", "--next=1000", "--json").json["queue"]
    assert {row["node"] for row in queue} == set(
        pl.read_csv("o.csv").filter(~pl.col("sure"))["node"]
    )
    printed = run(600, "--resume=m", "--save=m", "--report=r.html").out
    assert "needed no look" in printed
    assert "may miss 2% of the time in each class" in Path("r.html").read_text()
    assert library.load("m").rounds == 600


def test_a_sequence_takes_both(playout, write):
    table = write("label\n" + "a\na\nb\n" * 100, "s.csv")
    found = playout("sequence", table, "--cost=b=3", "--max-error=0.1", "--json").json
    assert (found["costs"], found["error_control"]["rounds"]) == ({"b": 3}, 300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--cost=10"], "not CLASS=NUMBER"),
        (["--cost=A=10"], "give --cost one of 'a', 'b', 'c'"),
        (["--cost=a=-1"], "cannot cost"),
        (["--cost=a=2", "--forecaster=spectral"], "drop --cost"),
        (["--cost=a=2", "--resume=m"], "made with no --cost"),
        (["--max-error=2"], "as 0.02 for 2%"),
        (["--per-class"], "pass --max-error too"),
    ],
)
def test_bad_options_are_refused(run, options, said):
    run(20, "--save=m")
    refused = run(30, *options)
    assert (refused.status, said in refused.err) == (2, True), refused.err


@pytest.mark.slow
def test_a_bandit_says_what_feedback_it_had_and_resumes(run):
    printed = run(600, "--bandit", "--trace=t.csv", "--report=r.html", "--save=m", "--out=o.csv")
    assert "right or wrong" in printed.out
    assert "whether each guess was right" in Path("r.html").read_text()
    assert pl.read_csv("t.csv")["chance"].is_between(0, 1, "right").sum() == 600
    assert pl.read_csv("o.csv").height == 300
    resumed = run(800, "--resume=m", "--save=m", "--json").json
    assert (resumed["bandit"], resumed["rounds"], library.load("m").rounds) == (True, 200, 800)
    assert library.load("m").mistakes == run(800, "--bandit", "--json").json["mistakes"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--max-error=0.1", "drop --max-error"),
        ("--cost=a=2", "leave out the costs"),
        ("--find=a", "--find"),
        ("--forecaster=spectral", "drop --forecaster"),
    ],
)
def test_a_bandit_refuses_what_needs_labels(run, option, words):
    refused = run(100, "--bandit", option)
    assert refused.status
    assert words in refused.err


def test_a_bandit_on_a_sequence_with_late_feedback(playout, write):
    table = write("label\n" + "a\nc\nc\nb\nc\nc\nc\nc\n" * 50)
    result = playout("sequence", table, "--bandit", "--delay=3", "--json").json
    assert result["bandit"]
    assert result["accuracy"] > 0.6
    assert result["certificates"][0]["lateness"] > 0


def test_the_sets_that_score_writes_are_the_ones_scored(run, playout):
    first = run(300, "--max-error=0.1", "--save=m", "--json").json["error_control"]
    playout("score", "m", "--out=s.csv")
    sets = dict(pl.read_csv("s.csv").select("node", "set").rows())
    assert "leave out 600 sets without a label" in run(300, "--resume=m").out
    assert "without --save" in run(300, "--resume=m", "--out=o.csv").err
    misses = sum("abc"[c] not in sets[node] for node, c in PAIRS[300:])
    second = run(900, "--resume=m", "--json").json["error_control"]
    assert second["misses"] == first["misses"] + misses <= second["certificates"][0]["bound"]


@pytest.mark.slow
def test_audits_of_sets_may_begin_later_and_show_in_the_report(run):
    run(300, "--max-error=0.1", "--save=m", "--out=o.csv")
    run(300, "--resume=m", "--save=m", "--audit-sets=0.5", "--out=o.csv")
    n_audits = pl.read_csv("o.csv")["audit"].sum()
    printed = run(900, "--resume=m", "--report=r.html").out
    for text in (printed, Path("r.html").read_text()):
        assert f"{n_audits} so far, with 0 still to answer" in text
        assert "Missed cases of a, labeled or not" in text
    assert "pass --max-error too" in run(300, "--audit-sets=0.1").err


def test_a_reviews_audits_count_although_the_doubtful_nodes_change(playout, write, run):
    known, truth, n_answered = [node for node, _ in PAIRS[:200]], dict(PAIRS), 0
    for day in range(3):
        labels = write("node,label\n" + "".join(f"{n},{'abc'[truth[n]]}\n" for n in known), "l.csv")
        flags = "--next=30", "--audit=0.5", "--max-error=0.02", "--save=m", "--seed=1", "--json"
        found = playout("nodes", "edges.csv", labels, *flags, *["--resume=m"] * bool(day)).json
        assert found["estimates"]["a"]["audits"] >= n_answered
        known += [row["node"] for row in found["queue"]]
        n_answered += sum(row["kind"] == "audit" for row in found["queue"])
    assert n_answered > 20
