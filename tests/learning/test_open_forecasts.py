from itertools import permutations, product

import numpy as np
import pytest

from playout.learning.late import open_forecasts
from playout.learning.late.open_forecasts import DRAW, STRATEGY, Issued, OpenForecasts
from playout.learning.late.staleness import Candidates, staleness


def test_staleness_is_the_most_that_any_label_can_cost():
    assert staleness([0.5, 0.2, 0.3], [0.1, 0.8, 0.1]) == pytest.approx(0.4)
    assert staleness([0.3, 0.3, 0.4], [0.5, 0.5]) == 0.4
    assert staleness([0.25, 0.5], [0.25, 0.5]) == staleness([0.2], [0.5]) == 0


def worst_matching(asked, labeled):
    """The most staleness of any way to give each label an earlier forecast of its own."""
    return max(
        sum(
            staleness(fresh, issued) for (_, issued), (_, fresh) in zip(order, labeled, strict=True)
        )
        for order in permutations(asked, len(labeled))
        if all(a < b for (a, _), (b, _) in zip(order, labeled, strict=True))
    )


@pytest.mark.parametrize("limit", [1, 100])
@pytest.mark.parametrize("key_of_labels", [1, 2])
def test_every_schedule_is_charged_its_worst_matching(monkeypatch, limit, key_of_labels):
    monkeypatch.setattr(open_forecasts, "MAX_OPEN", limit)
    rng = np.random.default_rng(0)
    for calls in product(["ask", "label"], repeat=8):
        waiting, asked, labeled, charged = OpenForecasts(), [], [], 0.0
        strategy = rng.dirichlet([1, 1, 1]).tolist()
        for t, call in enumerate(calls):
            if call == "ask":
                waiting.open(1, Issued(strategy, 0, len(labeled)), DRAW, is_ticket=False)
                asked.append((t, strategy))
            elif len(labeled) < len(asked):
                charged += waiting.close(key_of_labels, strategy, len(labeled), False).lateness
                labeled.append((t, strategy))
                assert worst_matching(asked, labeled) <= charged + 1e-12
                strategy = rng.dirichlet([1, 1, 1]).tolist()
        assert waiting.n_kept <= limit


def test_a_move_of_the_strategy_is_paid_once_for_each_open_forecast():
    candidates, charges = Candidates(), []
    candidates.add([0.9, 0.1], 0, count=2)
    for _ in range(4):
        charges.append(candidates.answer([0.6, 0.4]))
        candidates.add([0.6, 0.4], 1, count=1)
    assert charges == pytest.approx([0.3, 0.3, 0, 0])


def test_a_strategy_that_returns_is_charged_only_for_where_it_is():
    candidates = Candidates()
    candidates.add([0.9, 0.1], 0, count=3)
    charges = [candidates.answer(fresh) for fresh in ([0.2, 0.8], [0.8, 0.2], [0.9, 0.1])]
    assert charges == pytest.approx([0.7, 0.1, 0])
    candidates.add([0.5, 0.5], 3, count=1)
    assert (candidates.count, candidates.since, candidates.drift) == (1, 3, 0)


@pytest.mark.parametrize(
    ("ways", "count"),
    [([DRAW, STRATEGY], 1), ([DRAW, DRAW], 2), ([STRATEGY] * 3 + [DRAW] * 2, 3)],
)
def test_a_draw_and_a_strategy_of_one_round_are_one_forecast(ways, count):
    waiting = OpenForecasts()
    for way in ways:
        waiting.open(1, Issued([1.0], 0), way, is_ticket=False)
    assert waiting.filed[1].candidates.count == waiting.all.count == count


def test_a_question_that_was_forgotten_and_asked_again_may_answer_anything(monkeypatch):
    monkeypatch.setattr(open_forecasts, "MAX_OPEN", 1)
    waiting = OpenForecasts()
    for key in (1, 2, 1):
        waiting.open(key, Issued([0.7, 0.3], 0), DRAW, is_ticket=False)
    assert waiting.could_be_late(1, 0, is_ticket=False)
    assert not waiting.could_be_late(1, 0, is_ticket=True)
    forecast, lateness = waiting.close(1, [0.7, 0.3], 0, is_ticket=False)
    assert (forecast.strategy, lateness) == ([0.7, 0.3], 0.7)
    forecast, lateness = waiting.close(2, [0.7, 0.3], 1, is_ticket=False)
    assert (forecast.strategy, lateness) == ([], 0.7)


def test_a_label_under_another_key_could_be_late_only_while_a_forecast_is_open():
    waiting = OpenForecasts()
    waiting.open(1, Issued([0.7, 0.3], 0), DRAW, is_ticket=True)
    waiting.open(1, Issued([0.7, 0.3], 0), DRAW, is_ticket=True)
    assert [waiting.could_be_late(key, 0, True) for key in (1, 2)] == [False, True]
    assert waiting.could_be_late(1, 1, True)
    waiting.close(1, [0.7, 0.3], 0, is_ticket=True)
    assert not waiting.could_be_late(2, 1, True)
    assert waiting.close(2, [0.0, 1.0], 1, is_ticket=True) == (None, 0)


def test_every_forecast_lowers_the_floor_and_moves_the_strategy():
    candidates = Candidates()
    for strategy in ([0.9, 0.1], [0.5, 0.5]):
        candidates.add(strategy, 0, count=1)
    assert (candidates.floor, candidates.drift) == ([0.5, 0.1], pytest.approx(0.4))
    candidates.answer([0.2, 0.8])
    candidates.add([0.2, 0.8], 1, count=1)
    assert candidates.floor == [0.2, 0.1]


@pytest.mark.parametrize("limit", [1, 2, 100])
def test_labels_take_the_oldest_forecasts_that_are_kept(monkeypatch, limit):
    monkeypatch.setattr(open_forecasts, "MAX_OPEN", limit)
    waiting = OpenForecasts()
    for round_, copies in enumerate([2, 1, 3]):
        for way in [DRAW] * copies + [STRATEGY] * copies:
            waiting.open(1, Issued([1.0], round_, round_), way, is_ticket=False)
    taken = []
    for left in reversed(range(6)):
        taken.append(waiting.close(1, [1.0], 9, is_ticket=False).forecast.prediction)
        assert waiting.all.count == left
    assert taken == [max(round_, 3 - limit) for round_ in (0, 0, 1, 2, 2, 2)]
    assert not waiting.filed
    assert not waiting.forgotten


def test_the_filter_knows_every_forgotten_key_and_few_others(monkeypatch):
    monkeypatch.setattr(open_forecasts, "MAX_OPEN", 0)
    waiting, keys = OpenForecasts(), np.random.default_rng(0).integers(2**62, size=400).tolist()
    for key in keys[:200]:
        waiting.open(key, Issued([1.0], 0), DRAW, is_ticket=True)
    assert list(map(waiting._was_forgotten, keys)) == [True] * 200 + [False] * 200
    assert 8 * len(waiting.forgotten) == open_forecasts.FILTER_BITS


@pytest.mark.parametrize(
    ("strategies", "is_ticket", "key", "warns"),
    [
        ([0.5], False, 1, False),
        ([0.9], False, 1, False),
        ([0.5, 0.9], True, 1, False),
        ([0.9, 0.5], True, 1, False),
        ([0.5, 0.9], False, 1, True),
        ([0.9], True, 2, True),
        ([0.5], False, 2, False),
    ],
)
def test_it_warns_only_where_not_knowing_the_forecast_costs(
    caplog, strategies, is_ticket, key, warns
):
    waiting = OpenForecasts()
    for round_, chance in enumerate(strategies):
        waiting.open(1, Issued([chance, 1 - chance], 0, round_), DRAW, is_ticket)
    waiting.close(key, [0.5, 0.5], 5, is_ticket)
    assert bool(caplog.text) == warns


def test_a_strategy_that_returns_to_the_floor_still_counts_as_a_move():
    group = Candidates()
    group.add([0.75, 0.25], 0, count=2)
    group.answer([0.25, 0.75])
    before = group.drift
    group.add([0.75, 0.25], 1, count=1)
    assert group.drift == before + 0.5
