"""A signal or an expert is one class in one list, and all else follows from that."""

import math
import pickle
from typing import NamedTuple

import numpy as np
import pytest

from playout import NodeClassifier, replay
from playout.learning.parts import plan_rows, scaled
from playout.nodes.data.block import in_block, plan_block
from playout.nodes.data.setup import Edge
from playout.runtime.kernel import inlined
from playout.storage.model_file import read_model
from tests.graphs import planted

GRAPH, PAIRS = planted(60, 3, seed=0)


@scaled
@in_block(rows=["marks"])
class Parity(NamedTuple):
    counts: np.ndarray
    marks: int

    @staticmethod
    def names(setup):
        return {"its parity": 0.5}

    @classmethod
    def new(cls, setup):
        return cls(np.zeros((2, setup.n_classes)), **setup.block.places(cls))

    @inlined
    def read(self, at, rows):
        for c in range(rows.shape[1]):
            rows[0, c] = math.log1p(self.counts[at.node % 2, c])

    @inlined
    def add_label(self, at):
        self.counts[at.node % 2, at.label] += 1


class FirstClass(NamedTuple):
    @staticmethod
    def names(setup):
        return {"the first class": 0.01}

    @inlined
    def advise(self, at, rows):
        for c in range(rows.shape[1]):
            rows[0, c] = c == 0


class Extended(NodeClassifier):
    _design = NodeClassifier._design._replace(
        signals=(Parity, *NodeClassifier._design.signals),
        experts=(FirstClass, *NodeClassifier._design.experts),
    )


@pytest.mark.slow
def test_a_listed_signal_is_taught_grown_named_and_saved(tmp_path):
    model = Extended(GRAPH, seed=0)
    replay(model, iter([(node, node % 2) for node in range(0, 40)]))
    model.add_edge("new", "newer")
    model.learn_one(40, "a third class")
    assert model._learner.state.signals[0].counts.tolist() == [[20, 0, 1], [0, 20, 0]]
    assert next(iter(model.explain_one("newer").signals)) == "its parity"
    assert "the first class" in [certificate.against for certificate in model.certificates()]
    model.save(tmp_path / "model")
    for copy in (
        Extended.from_stored(read_model(tmp_path / "model")),
        pickle.loads(pickle.dumps(model)),
    ):
        assert copy.predict_proba_one(51) == model.predict_proba_one(51)


def test_parts_that_a_file_lacks_start_at_weight_zero_and_change_no_bound(tmp_path):
    model = NodeClassifier(GRAPH, range(3), seed=0)
    replay(model, PAIRS[:30])
    model.save(tmp_path / "model")
    opened = Extended.from_stored(read_model(tmp_path / "model"))
    assert opened.certificates() == model.certificates()
    for node, _ in PAIRS[30:]:
        assert opened.strategy_one(node) == pytest.approx(model.strategy_one(node))
        assert opened.predict_proba_one(node) == pytest.approx(model.predict_proba_one(node))
    result = replay(opened, iter(PAIRS[30:]))
    assert opened._learner.state.ranker.weights[0] != 0
    assert opened.expected_mistakes <= min(c.bound for c in result.certificates)


def test_a_file_with_a_part_that_is_not_listed_is_refused(tmp_path):
    Extended(GRAPH, range(3)).save(tmp_path / "model")
    with pytest.raises(ValueError, match="Parity"):
        NodeClassifier.from_stored(read_model(tmp_path / "model"))


def test_each_run_of_scaled_signals_is_followed_by_its_copies():
    plan = plan_rows([Parity, FirstClass], [], setup=None, ranker_prior=1.0)
    assert [(row.key, row.weight) for row in plan.signals] == [
        ("Parity.0", 0.5),
        ("Parity.0.scaled", 0.0),
        ("FirstClass.0", 0.01),
    ]
    assert plan.layout.scaled.tolist() == [[0, 1]]


def test_a_block_has_an_even_number_of_rows_so_that_it_starts_on_a_cache_line():
    assert plan_block([Parity]).rows == ["facts", "Parity.marks", "spare", "around"]
    assert plan_block([]).rows == ["facts", "around"]


def typed_wrongly(self, at: Edge) -> None: ...


@pytest.mark.parametrize(
    ("methods", "complaint"),
    [
        ({"add_lable": lambda self, at: None}, r"add_lable is no hook .* \(is it add_label\?\)"),
        ({"advise": lambda self, at, rows: None}, "advise is no hook of NodeSignal"),
        ({"add_label": lambda self: None}, "add_label must take"),
        ({"add_label": inlined(typed_wrongly)}, "add_label must take .*Labeling"),
        ({"read": None}, "lacks the hook read"),
    ],
)
def test_a_hook_that_would_not_be_called_as_it_is_written_is_an_error(methods, complaint):
    usual = {"names": staticmethod(Parity.names), "read": Parity.read}
    design = NodeClassifier._design._replace(signals=(type("Wrong", (tuple,), usual | methods),))
    with pytest.raises(TypeError, match=complaint):
        type("Model", (NodeClassifier,), {"_design": design})(GRAPH)
