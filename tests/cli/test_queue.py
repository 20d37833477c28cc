from pathlib import Path

import polars as pl
import pytest

import playout as library

EDGES = "source,target\n" + "".join(f"{n},{(n + s) % 200}\n" for n in range(200) for s in (2, 4))


def labels(nodes):
    return "node,label\n" + "".join(f"{n},{'ok' if n % 2 else 'spam'}\n" for n in nodes)


@pytest.fixture
def run(playout, write):
    def with_labels(nodes, *options):
        return playout("nodes", write(EDGES), write(labels(nodes), "labels.csv"), *options)

    return with_labels


@pytest.mark.slow
def test_the_queue_is_printed_written_and_reported(run):
    printed = run(range(12), "--find=spam", "--next=10", "--seed=0", "--report=r.html").out
    run(range(12), "--find=spam", "--next=10", "--seed=0", "--out=queue.csv")
    queue = pl.read_csv("queue.csv")
    assert queue.columns == ["node", "rank", "kind", "chance", "p_spam", "reasons"]
    assert queue["kind"].to_list() == ["likely"] * 9 + ["audit"]
    assert all(node % 2 == 0 for node in queue["node"][:9])
    assert queue["chance"][9] == 1 / 188
    for text in (printed, Path("r.html").read_text()):
        assert all(reasons in text for reasons in queue["reasons"])
    as_json = run(range(12), "--find=spam", "--next=10", "--seed=0", "--json").json
    assert [row["node"] for row in as_json["queue"]] == queue["node"].to_list()


def test_a_saved_review_counts_the_answers_in_the_next_file(run):
    first = run(range(4), "--next=40", "--audit=0.5", "--find=spam", "--save=m", "--json").json
    known = [*range(4), *(row["node"] for row in first["queue"])]
    assert run(known, "--resume=m", "--save=m").status == 0  # which keeps the review
    assert "Still unlabeled: spam is" in run(known, "--resume=m", "--next=5").out
    estimate = library.load("m").estimate()["spam"]
    assert (estimate.nodes, estimate.audits) == (156, 20)
    assert estimate.low < 0.5 < estimate.high


def test_a_blocklist_is_ranked_and_gets_no_accuracy(run, playout):
    blocklist = range(0, 40, 4)
    printed = run(blocklist, "--out=o.csv", "--report=r.html", "--save=m").out
    for text in (printed, Path("r.html").read_text()):
        assert "no rate can be known yet" in text
        assert not any(word in text for word in ("ccuracy", "100.0%", "Guarantees"))
    ranking = pl.read_csv("o.csv")
    assert ranking["p_spam"].null_count() == len(ranking) == 190
    assert set(ranking["node"][:9]) == set(range(2, 38, 4))
    assert run(blocklist, "--json").json["accuracy"] is None
    playout("score", "m", "--out=parts")
    assert pl.read_parquet("parts")["node"].equals(ranking["node"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--find=Spam"], "give --find one of 'ok', 'spam'"),
        (["--next=3", "--forecaster=box"], "--next"),
    ],
)
def test_a_queue_that_cannot_be_made_is_refused(run, options, said):
    refused = run(range(4), *options)
    assert (refused.status, said in refused.err) == (2, True)


def test_only_a_seed_that_was_given_fixes_the_audits(run):
    def audits(*seed):
        queue = run(range(12), "--next=10", "--audit=1", "--json", *seed).json["queue"]
        return [row["node"] for row in queue]

    assert audits("--seed=0") == audits("--seed=0") != audits() != audits()
