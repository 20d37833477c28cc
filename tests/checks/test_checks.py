import pytest

from playout import Certificate, Forecaster, PlayoutError
from playout.checks import check_certificates, check_contract


class Coin(Forecaster):
    """Guesses, and claims `share` mistakes a round."""

    def __init__(self, share=0.5):
        super().__init__(seed=0)
        self.share = share

    def strategy_one(self, x):
        return {"heads": 0.5, "tails": 0.5}

    def _update(self, x, y):
        if y not in ("heads", "tails"):
            raise ValueError(y)

    def certificates(self):
        return [Certificate("a coin", self.share * self.rounds, 0.0)]


class Hopeful(Coin):
    """Always says heads, and claims never to make a sixth mistake."""

    def strategy_one(self, x):
        return {"heads": 1.0}

    def certificates(self):
        return [Certificate("hope", min(self.rounds, 5), 0.0)]


class Silent(Coin):
    def certificates(self):
        return []


class Fickle(Coin):
    def predict_one(self, x):
        self.asked = getattr(self, "asked", 0) + 1
        return SIDES[self.asked % 2]


class Overfull(Coin):
    def strategy_one(self, x):
        return {"heads": 0.6, "tails": 0.6}


class Contrary(Hopeful):
    def predict_one(self, x):
        return "tails"


class Scarred(Coin):
    def _update(self, x, y):
        self._rounds += isinstance(y, list)
        super()._update(x, y)


SIDES, ROUNDS = ["heads", "tails"], [None] * 6


def test_an_honest_forecaster_passes_with_no_room_to_spare():
    check_contract(Coin(), ROUNDS, SIDES)
    assert check_certificates(Coin(), ROUNDS, SIDES) == 0


def test_a_bound_that_is_too_small_is_rejected():
    with pytest.raises(AssertionError, match=r"is 0\.499, but 0\.5 mistakes"):
        check_certificates(Coin(share=0.499), ROUNDS, SIDES)


def test_a_bound_that_fails_on_one_sequence_of_64_is_rejected():
    with pytest.raises(AssertionError, match=", ".join(["'tails'"] * 6)):
        check_certificates(Hopeful(), ROUNDS, SIDES)


def test_a_benchmark_is_held_against_its_rival():
    assert check_certificates(Coin(), ROUNDS, SIDES, rivals={"a coin": lambda p: len(p) / 2}) == 0
    with pytest.raises(AssertionError, match=r"benchmark 0\.6, but that rival makes 0\.5"):
        check_certificates(Coin(share=0.6), ROUNDS, SIDES, rivals={"a coin": lambda p: len(p) / 2})
    with pytest.raises(AssertionError, match="no certificate is against"):
        check_certificates(Coin(), ROUNDS, SIDES, rivals={"a die": len})


def test_the_best_single_class_is_counted_unasked():
    class Misnamed(Coin):
        def certificates(self):
            return [Certificate("the best single class, in hindsight", self.rounds / 2, 0.0)]

    with pytest.raises(AssertionError, match="that rival makes 0 mistakes"):
        check_certificates(Misnamed(), ROUNDS, SIDES)


def test_claiming_nothing_does_not_pass():
    with pytest.raises(AssertionError, match="no certificate"):
        check_certificates(Silent(), ROUNDS, SIDES)


@pytest.mark.parametrize(
    ("broken", "failure"),
    [
        (Fickle, "two answers"),
        (Overfull, "not a distribution"),
        (Contrary, "not a draw"),
        (Scarred, "left a mark"),
    ],
)
def test_each_breach_of_the_contract_is_named(broken, failure):
    with pytest.raises(AssertionError, match=failure):
        check_contract(broken(), ROUNDS, SIDES)


def test_a_problem_too_large_to_enumerate_is_refused():
    with pytest.raises(PlayoutError, match="smaller problem"):
        check_certificates(Coin(), [None] * 30, SIDES)
