"""What models, replays and explanations show at a prompt and in a notebook."""

import pickle

import pytest

from playout import (
    Bandit,
    ErrorControl,
    EventClassifier,
    Graph,
    NodeClassifier,
    Review,
    SequenceClassifier,
    replay,
)

BAD = "<script>x</script>"


def ring(classes=("ok", BAD)):
    edges = [(f"<img {n}>", f"<img {(n + 1) % 100}>") for n in range(100)]
    return NodeClassifier(Graph.from_edges(edges), classes, seed=0)


def labels(n_rare):
    return [(f"<img {n}>", BAD if n < n_rare else "ok") for n in range(0, 100, 2)]


def test_a_rare_class_leads_with_its_average_precision_beside_chance():
    result = replay(model := ring(), labels(12))
    for shown, scores in ((result, result.per_class), (model, model.per_class())):
        figure = f"{scores[BAD].average_precision:.1%} on 6 cases, where chance gives 12.0%"
        assert f": average precision for {BAD} {figure}" in repr(shown)
        assert "accuracy" not in repr(shown) + shown._repr_html_()
        assert "<polyline" in shown._repr_html_()
    assert "100 nodes, 100 edges, 50 labels" in repr(model)


def test_even_classes_show_their_accuracy_beside_the_commonest():
    result = replay(ring(), labels(50))
    assert f"accuracy {result.accuracy:.1%}, where the commonest class has 50.0%" in repr(result)


def test_labels_of_one_class_get_no_score():
    replay(model := ring(), labels(0))
    assert "no score yet" in repr(model)
    assert "100.0%" not in model._repr_html_()


def test_a_bandits_model_shows_no_score_of_its_guessed_labels():
    replay(bandit := Bandit(ring(), seed=0), labels(50))
    assert f"{bandit.mistakes} of 50 guesses wrong" in repr(bandit)
    assert "no score" in repr(bandit.model)


def test_a_review_counts_what_it_found():
    replay(model := ring(), labels(12))
    review = Review(model, BAD, seed=0)
    for node, label in zip(review.next(3), (BAD, "ok"), strict=False):
        review.learn_one(node, label)
    assert "3 nodes offered, 2 answered, 1 found" in repr(review)


def test_all_show_themselves_before_any_label():
    models = [ring(None), SequenceClassifier(), EventClassifier(time="time", ids=["card"])]
    others = [Review(ring(None), "ok"), Review(ring()), ErrorControl(ring(), 0.1), Bandit(ring())]
    for shown in (*models, *others, replay(ring(), [])):
        assert repr(shown).startswith(f"<{type(shown).__name__}: ")
        assert type(shown).__name__ in shown._repr_html_()


@pytest.mark.slow
def test_a_users_text_is_escaped_and_showing_changes_nothing():
    sure = ErrorControl(model := ring(), 0.1, per_class=True)
    result, review = replay(model, labels(12)), Review(model, BAD, seed=0)
    events, sequence = EventClassifier(time="time", ids=[BAD]), SequenceClassifier()
    for time in range(30):
        events.learn_one({"time": time, BAD: time % 3}, "ok" if time % 3 else BAD)
        sequence.learn_one(None, "ok" if time % 3 else BAD)
    (node,) = review.next()
    reasons = [each.explain_one(node) for each in (model, review)]
    reasons += [events.explain_one({"time": 31, BAD: 0})]
    before = pickle.dumps(model)
    for shown in (model, result, review, sure, events, sequence, Bandit(ring()), *reasons):
        html = shown._repr_html_()
        assert "&lt;script&gt;" in html
        assert "<script" not in html
        assert "<img" not in html
    assert pickle.dumps(model) == before
    assert all(repr(each) == str(each) for each in reasons)
    assert "always saying one class would give at least 10" in sequence._repr_html_()
