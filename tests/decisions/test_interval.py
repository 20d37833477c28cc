"""Every run of a small review, with its exact chance, against the interval's promise."""

from copy import deepcopy
from itertools import product

import numpy as np
import pytest

from playout.decisions.review import audits, interval
from playout.decisions.review.audits import Audit, Sample
from playout.decisions.review.interval import Draws, least_count, wealth

BELIEFS = np.array([0.9, 0.05, 0.5, 0.0, 1.0])
N_AUDITS = 3


def plainly(truth, labels, drawn):
    labels[drawn] = truth[drawn]


def skipping_the_cases(truth, labels, drawn):
    labels[drawn] = -1 if truth[drawn] else 0


def also_picking_a_case(truth, labels, drawn):
    """Selection at its worst: it knows where the cases are."""
    labels[drawn] = truth[drawn]
    labels[np.flatnonzero((labels < 0) & (truth == 1))[:1]] = 1


def undoing_the_answer_before(truth, labels, drawn):
    labels[np.flatnonzero(labels >= 0)[:1]] = -1
    labels[drawn] = truth[drawn]


REVIEWERS = [plainly, skipping_the_cases, also_picking_a_case, undoing_the_answer_before]


def chances_to_miss(truth, reviewer, sample, labels, missed=(False, False)):
    """That the truth is ever under the interval, and ever over it. Panels have two nodes."""
    pool = np.flatnonzero(labels < 0)
    if len(sample.audits) == N_AUDITS or not len(pool):
        return np.array(missed, float)
    total = np.zeros(2)
    for drawn, other in product(pool, repeat=2):
        own, usual = BELIEFS[drawn], BELIEFS[[drawn, other]].mean()
        (later := deepcopy(sample)).add(
            [Audit(drawn, len(pool), [1 - own, own], [1 - usual, usual])], labels
        )
        reviewer(truth, now := labels.copy(), drawn)
        estimate, left = later.estimates(now, 2)[1], truth[now < 0]
        share = left.mean() if len(left) else 0.5
        misses = share < estimate.low - 1e-9, share > estimate.high + 1e-9
        total += chances_to_miss(truth, reviewer, later, now, np.logical_or(missed, misses))
    return total / len(pool) ** 2


def largest_chance_to_miss(reviewer):
    return max(
        chances_to_miss(np.array(truth), reviewer, Sample(None), np.full(4, -1)).max()
        for truth in product((0, 1), repeat=4)
    )


@pytest.fixture
def daring(monkeypatch):
    """Three audits can rule nothing out at 5%, so each side gets the risk 0.6 and one bold bet."""
    monkeypatch.setattr(interval, "RISK", 1.2)
    monkeypatch.setattr(interval, "ODDS_RATIOS", np.array([4.0]))
    monkeypatch.setattr(interval, "STAKES", np.array([1.0]))


@pytest.mark.slow
@pytest.mark.parametrize("reviewer", REVIEWERS)
def test_no_labeling_and_no_reviewer_makes_it_miss_more_often_than_its_risk(daring, reviewer):
    assert 0.1 < largest_chance_to_miss(reviewer) <= 0.6


@pytest.mark.slow
def test_it_would_miss_more_often_if_it_forgot_what_was_found_since(daring, monkeypatch):
    monkeypatch.setattr(audits, "Draws", lambda *given: Draws(*given[:4], 0 * given[4]))
    assert largest_chance_to_miss(also_picking_a_case) > 0.6


@pytest.mark.parametrize("truth", list(product((0, 1), repeat=5)))
def test_a_bet_against_the_true_count_is_fair(truth):
    panels = np.array(list(product(range(5), repeat=3)))
    payouts = [
        wealth(Draws(*np.c_[[truth[own], BELIEFS[own], usual, 5, 0]]), sum(truth))
        for own, usual in zip(panels[:, 0], BELIEFS[panels].mean(axis=1), strict=True)
    ]
    assert np.mean(payouts) == pytest.approx(1)


def test_a_count_is_ruled_out_at_forty_times_the_stake():
    hits = 1.0 * (np.arange(100) % 5 == 0)
    draws = Draws(hits, 0 * hits, 0 * hits, np.full(100, 1000.0), 0 * hits)
    least = least_count(draws, 1000)
    assert wealth(draws, least).max() < 40 <= wealth(draws, least - 1).max()
    ratios, stakes = interval.ODDS_RATIOS, interval.STAKES
    by_hand = stakes @ (ratios**20 / (1 + (ratios - 1) * least / 1000) ** 100)
    assert (wealth(draws, least)[-1], stakes.sum()) == pytest.approx((by_hand, 1))


def test_good_beliefs_narrow_the_interval():
    rng, widths = np.random.default_rng(0), []
    truth, drawn = 1 * (np.arange(1000) < 300), rng.choice(1000, 100, replace=False)
    labels = np.where(np.isin(np.arange(1000), drawn), truth, -1)
    for beliefs in (np.full(1000, 0.3), 0.05 + 0.85 * truth):
        usual = [1 - beliefs.mean(), beliefs.mean()]
        made = [Audit(at, 1000, [1 - beliefs[at], beliefs[at]], usual) for at in drawn]
        (sample := Sample(None)).add(made, np.full(1000, -1))
        estimate = sample.estimates(labels, 2)[1]
        assert estimate.low <= truth[labels < 0].mean() <= estimate.high
        widths.append(estimate.high - estimate.low)
    assert widths[1] < 0.6 * widths[0]


@pytest.mark.slow
@pytest.mark.parametrize("named", list(product((False, True), repeat=3))[1:])
def test_it_holds_for_any_part_of_the_nodes_that_were_audited(daring, named):
    """The part may be chosen after the draws, so one event must cover all parts."""
    for truth in map(np.array, product((0, 1), repeat=3)):
        misses = []
        for drawn in product(range(3), repeat=3):
            (sample := Sample(None)).add([Audit(at, 3, [], []) for at in drawn], np.full(3, -1))
            labels = np.where(np.isin(range(3), drawn), truth, -1)
            if (pool := np.array(named) & (labels < 0)).any():
                found, share = sample.estimates(labels, 2, pool)[1], truth[pool].mean()
                whole, all_left = sample.estimates(labels, 2)[1], truth[labels < 0].mean()
                is_whole_right = whole.low - 1e-9 <= all_left <= whole.high + 1e-9
                misses.append(is_whole_right and not found.low - 1e-9 <= share <= found.high + 1e-9)
        assert misses
        assert not any(misses)
