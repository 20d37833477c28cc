import numpy as np
import pytest

from playout import NodeClassifier, replay
from tests.graphs import block_row, planted, random_graph


def test_values_and_residuals_always_account_for_the_exact_solution():
    graph = random_graph(30, seed=0, signed=True, density=0.2)
    model = NodeClassifier(graph, range(2))
    labels = {node: node % 2 for node in range(0, 30, 3)}
    replay(model, labels)

    weights = graph.to_scipy().toarray()
    degrees = np.abs(weights).sum(axis=1)
    sources, keep = np.zeros((30, 2)), np.full(30, 0.97)
    for node, label in labels.items():
        unit = np.abs(weights[weights != 0]).mean()
        sources[node, label], keep[node] = 0.4 / (1 + degrees[node] / unit), 0.6
    system = np.eye(30) - keep[:, None] * weights / degrees[:, None]
    exact = np.linalg.solve(system, sources)
    values, residuals = (block_row(model, f"Propagation.{row}") for row in ("value", "residual"))
    assert values + np.linalg.solve(system, residuals) == pytest.approx(exact, abs=1e-6)
    assert values == pytest.approx(exact, abs=0.01)


def test_effort_sets_how_far_a_label_spreads():
    graph, pairs = planted(3000, 3, seed=0)

    def reached(effort):
        model = NodeClassifier(graph, range(3), effort=effort)
        replay(model, pairs[:30])
        return block_row(model, "Propagation.value").any(axis=1).sum()

    assert reached(0) == 30
    assert reached(0) < reached(0.05) < reached(1)
