import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import average_precision_score

import playout
from benchmarks.generate import fraud_groups
from benchmarks.review import PEERS, blocklist_precision, hunt, lesson
from playout import Graph, NodeClassifier, PlayoutError, Review
from playout.decisions.review import choosing
from playout.nodes.by_position import ByPosition
from tests.graphs import AWKWARD, payments, planted


def hunting(n=1500, **options):
    graph, rows, pairs = payments(n)
    return Review(NodeClassifier(graph, [0, 1], features=rows), 1, seed=0, **options), dict(pairs)


def answer(review, truth, n_batches, size=10, among=None):
    offered = []
    for _ in range(n_batches):
        for node in review.next(size, among):
            offered.append(node)
            review.learn_one(node, truth[node])
    return offered


@pytest.mark.slow
def test_it_finds_far_more_than_chance_and_estimates_the_rest():
    review, truth = hunting()
    offered = answer(review, truth, 20)
    assert sum(map(truth.get, offered)) > 3 * 200 * np.mean(list(truth.values()))
    left, estimate = [truth[node] for node in review.model.unlabeled()], review.estimate()[1]
    assert estimate.low <= np.mean(left) <= estimate.high < 0.35
    audits = [why for why in map(review.explain_one, offered) if why.kind == "audit"]
    assert (estimate.nodes, estimate.audits) == (1300, len(audits))
    assert 1 / 1500 <= min(why.chance for why in audits) <= audits[-1].chance <= 1 / 1300


@pytest.mark.slow
@pytest.mark.parametrize(("share", "size"), [(0, 10), (0.1, 1), (0.25, 7), (1, 10)])
def test_the_share_of_audits_is_kept_whatever_the_size_of_a_batch(share, size):
    graph, pairs = planted(6000, 2, seed=0)
    review = Review(NodeClassifier(graph, range(2)), audit=share, seed=0)
    offered = answer(review, dict(pairs), 140 // size, size)
    assert sum(review.explain_one(node).kind == "audit" for node in offered) == 140 * share


def test_audits_are_uniform_whatever_the_beliefs():
    model = NodeClassifier(AWKWARD["star"], "ab")
    model.learn_one(1, "a")
    drawn = [Review(model, "a", audit=1, seed=seed).next()[0] for seed in range(400)]
    counts = np.bincount(drawn)
    assert counts[1] == 0
    assert np.abs(counts[[0, 2, 3, 4]] - 100).max() < 30


@pytest.mark.slow
@pytest.mark.parametrize("find", [None, "a"])
@pytest.mark.parametrize("known", ["", "a", "b", "ab"])
@pytest.mark.parametrize("name", AWKWARD)
def test_each_unlabeled_node_is_offered_once(name, known, find):
    model = NodeClassifier(AWKWARD[name])
    playout.replay(model, list(enumerate(known)))
    review = Review(model, find, audit=0.5, seed=0)
    offered = [*review.next(2), *review.next(0), *review.next(1), *review.next(9)]
    assert sorted(offered) == list(range(len(known), 5))
    assert all(str(review.explain_one(node)).startswith(f"{node}: ") for node in offered)
    assert review.next(3) == []
    for node in offered:
        review.learn_one(node, "b")
    assert {(each.nodes, each.share) for each in review.estimate().values()} == {(0, None)}


def test_skipping_handing_back_and_undoing():
    review = Review(NodeClassifier(AWKWARD["path"], "ab"), seed=0)
    skipped, returned, answered, *_ = review.next(5)
    review.skip(skipped)
    review.hand_back(returned)
    assert review.next(5) == [returned]
    review.hand_back(skipped)
    assert review.next(5) == [skipped]

    review.learn_one(returned, "a")
    review.learn_one(answered, "a")
    assert review.undo() == answered
    assert review.model.labels() == {returned: "a"}
    assert review.next(5) == []
    review.learn_one(answered, "b")
    assert [review.undo(returned), review.undo()] == [returned, answered]
    with pytest.raises(PlayoutError, match="no answer is left"):
        review.undo()


@pytest.mark.slow
def test_an_audit_that_was_handed_back_is_the_next_audit():
    review, truth = hunting()
    answer(review, truth, 5)
    (audit,) = (node for node in review.next(10) if review.explain_one(node).kind == "audit")
    review.hand_back(audit)
    assert audit in review.next(10)


@pytest.mark.slow
def test_each_set_of_nodes_has_its_own_audits():
    review, truth = hunting(audit=0.5)
    even, odd = range(0, 1500, 2), range(1, 1500, 2)
    assert all(node % 2 == 0 for node in answer(review, truth, 6, among=even))
    first = review.estimate()[1]
    assert first.nodes == 690
    answer(review, truth, 1, among=odd)
    assert (review.estimate()[1].nodes, review.estimate()[1].audits) == (740, 5)
    shrunk = [node for node in review.model.unlabeled() if node % 2 == 0]
    again = review.estimate(shrunk)[1]  # only its guess follows the model's new beliefs
    assert replace(again, share=first.share, expected=first.expected) == first
    assert "no rate can be known" in str(review.estimate(review.model.unlabeled())[1])


@pytest.mark.slow
def test_nodes_that_came_after_the_audits_may_be_anything():
    review, truth = hunting(audit=1)
    answer(review, truth, 10)
    before = review.estimate()[1]
    for node in range(1500, 3000):
        review.model.add_node(node)
    after = review.estimate()[1]
    assert after.high * 2900 == pytest.approx(before.high * 1400 + 1500)
    assert after.low * 2900 == pytest.approx(before.low * 1400)
    assert len(review.next(3000)) == 2900


@pytest.mark.slow
def test_a_blocklist_ranks_the_other_nodes_and_gives_no_rate():
    review, truth = hunting()
    cases = [node for node, label in truth.items() if label][:40]
    playout.replay(review.model, dict.fromkeys(cases, 1))
    ranked = review.next(1500)
    assert average_precision_score(list(map(truth.get, ranked)), -np.arange(1460)) > 0.5
    assert "incoming 'refund' edges" in str(review.explain_one(ranked[0]))
    assert [(each.share, each.low, each.high) for each in review.estimate().values()] == [
        (None, 0, 1)
    ] * 2


def test_teaching_spreads_a_batch_over_the_parts_of_a_graph():
    edges = [(20 * part + a, 20 * part + b) for part in range(5) for a in (0, 1) for b in range(20)]
    review = Review(NodeClassifier(Graph.from_edges(edges)), audit=0, seed=0)
    assert sorted(divmod(node, 20)[0] for node in review.next(5)) == list(range(5))


@pytest.mark.slow
@pytest.mark.parametrize("find", [None, 0])
def test_on_a_large_graph_a_batch_scores_few_nodes(find, monkeypatch):
    monkeypatch.setattr(choosing, "BUDGET", 1000)
    graph, pairs = planted(20_000, 2, seed=0)
    playout.replay(model := NodeClassifier(graph, range(2)), pairs[:20])
    review, scored, score = Review(model, find, seed=0), [], ByPosition.beliefs
    answer(review, dict(pairs), 1)
    monkeypatch.setattr(
        ByPosition, "beliefs", lambda *given: scored.extend(given[1]) or score(*given)
    )
    offered = answer(review, dict(pairs), 10)
    assert len(scored) < 10 * 20_000 / 40
    assert find is None or sum(node % 2 == 0 for node in offered) > 75


@pytest.mark.slow
def test_the_correction_is_in_every_belief_and_fades():
    review, truth = hunting()
    answer(review, truth, 20)
    model, nodes = review.model, review.model.unlabeled()
    raw = ByPosition(model).beliefs(np.array(nodes))
    beliefs, why = model.predict_proba_many(), model.explain_one(nodes[0])
    assert not np.allclose(beliefs, raw)
    assert list(model.predict_proba_one(nodes[0]).values()) == pytest.approx(beliefs[0])
    assert sum(why.signals.values()) == pytest.approx(abs(np.log(beliefs[0, 0] / beliefs[0, 1])))
    result = playout.replay(model, [(node, truth[node]) for node in nodes[:200]])
    assert result.beliefs_in(1)[0][0] == pytest.approx(beliefs[0, 1])
    assert (model.predict_proba_many() == ByPosition(model).beliefs(np.array(nodes[200:]))).all()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["file", "pickle"])
def test_a_stored_review_goes_on_as_it_would_have(how, tmp_path):
    review, truth = hunting()
    answer(review, truth, 8, among=range(1000))
    review.skip(review.next(10, range(1000))[0])
    review.save(tmp_path / "review")
    copy = (
        playout.load(tmp_path / "review") if how == "file" else pickle.loads(pickle.dumps(review))
    )
    assert (copy.model.predict_proba_many() == review.model.predict_proba_many()).all()
    assert copy.estimate() == review.estimate()
    assert answer(copy, truth, 3, among=range(1000)) == answer(review, truth, 3, among=range(1000))
    assert copy.estimate() == review.estimate() == deepcopy(review).estimate()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda model: Review(playout.SequenceClassifier()), "needs a NodeClassifier"),
        (lambda model: Review(model, "c"), "not among the declared classes"),
        (lambda model: Review(model, audit=10), "share from 0 to 1"),
        (lambda model: Review(model).next(-1), "whole number"),
        (lambda model: Review(model).next(1, among="ab"), "not a list"),
        (lambda model: Review(model).next(1, among=[9]), "not in the graph"),
        (lambda model: Review(model).explain_one(0), "was not offered"),
        (lambda model: Review(model).undo(0), "has no label"),
    ],
)
def test_bad_calls_are_refused(call, said):
    with pytest.raises(PlayoutError, match=said):
        call(NodeClassifier(AWKWARD["path"], "ab"))


def test_on_real_graphs_it_leads_its_peers(real_data):
    assert hunt("minesweeper", seed=0).found > PEERS["minesweeper"][0]
    assert blocklist_precision("tolokers") > PEERS["tolokers"][1]
    random, taught = lesson("lastfm_asia", seed=0)
    assert taught > random + 0.02


def among_groups(n, n_known, **shares):
    edges, pairs = fraud_groups(n, 0, **shares)
    model = NodeClassifier(Graph.from_edges(edges, nodes=range(n)), ["ok", "fraud"], seed=0)
    playout.replay(model, pairs[:n_known])
    return model, dict(pairs)


@pytest.mark.slow
@pytest.mark.parametrize("n_before", [0, 30])
def test_no_single_answer_moves_the_expected_cases_far(n_before):
    model, truth = among_groups(6000, 2000, inside=0.95, outside=0.001)
    review = Review(model, "fraud", audit=0.5, seed=0)
    answer(review, truth, n_before, size=1)
    counts, n_surprises = [model.predict_proba_many()[:, 1].sum()], 0
    for _ in range(30):
        (node,) = review.next(1)
        is_surprise = not n_surprises and model.predict_proba_one(node)["fraud"] < 0.01
        n_surprises += is_surprise
        review.learn_one(node, "fraud" if is_surprise else truth[node])
        counts.append(model.predict_proba_many()[:, 1].sum())
    assert n_surprises == 1
    assert max(counts) < 1.25 * counts[0]


def test_the_estimate_starts_from_the_models_count_and_says_what_the_audits_cannot_tell():
    model, _ = among_groups(2000, 600)
    review = Review(model, "fraud", audit=1, seed=0)
    before = review.estimate()["fraud"]
    assert before.expected == pytest.approx(model.predict_proba_many()[:, 1].mean())
    assert "by the model's own count" in str(before)
    review.learn_one(*review.next(1), "fraud")
    after = review.estimate()["fraud"]
    assert after.expected < after.share < 1.25 * before.expected
    assert "1 audit tells nothing yet" in str(after)


def test_an_estimate_is_of_the_nodes_that_were_named():
    model, truth = among_groups(2000, 600)
    review = Review(model, "fraud", audit=0.7, seed=0)
    queue = review.next(600)
    for node in (node for node in queue if review.explain_one(node).kind == "audit"):
        review.learn_one(node, truth[node])
    rest = set(model.unlabeled()) - set(queue)
    found, share = review.estimate(rest)["fraud"], np.mean([truth[v] == "fraud" for v in rest])
    assert (found.nodes, found.audits > 300) == (len(rest), True)
    assert found.low <= share <= found.high < 0.3
    assert found.share == pytest.approx(share, abs=0.03)


def test_audits_go_on_counting_while_the_nodes_to_choose_from_drift():
    model, truth = among_groups(2000, 600)
    review, nodes = Review(model, "fraud", audit=0.5, seed=0), list(truth)[600:]
    for day in range(4):
        answer(review, truth, 1, size=40, among=nodes[20 * day : 1000 + 20 * day])
    found = review.estimate()["fraud"]
    left = [truth[node] == "fraud" for node in nodes[60:1060] if model.label_of(node) is None]
    assert (found.nodes, found.audits) == (len(left), 80)
    assert found.low <= np.mean(left) <= found.high
