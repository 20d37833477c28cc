import numpy as np
import pytest
from scipy import sparse

from playout import Graph, NodeClassifier, PlayoutError, replay

N = 400
GRAPH = Graph.from_edges([], nodes=range(N))
PAIRS = [(node, node % 2) for node in np.random.default_rng(1).permutation(N).tolist()]
RNG = np.random.default_rng(0)
FEATURES = np.c_[np.arange(N) % 2 + RNG.normal(0, 0.2, N), RNG.normal(size=N), RNG.random(N) < 0.1]


def chances(features):
    return replay(NodeClassifier(GRAPH, range(2), features=features), PAIRS).mistake_chances


def test_features_alone_can_carry_the_signal():
    assert chances(FEATURES).mean() < 0.06 < 0.4 < chances(None).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        sparse.csr_matrix(FEATURES),
        sparse.coo_array(FEATURES),
        FEATURES.tolist(),
        dict(reversed(list(enumerate(FEATURES)))),
        {node: dict(zip("abc", row, strict=True)) for node, row in enumerate(FEATURES)},
        FEATURES * [1e-9, 1e300, 5] + [1e-6, 0, 0],
    ],
    ids=["csr", "coo", "lists", "by node", "by name", "other units"],
)
def test_the_form_and_the_units_do_not_matter(form):
    assert chances(form) == pytest.approx(chances(FEATURES), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("useless", [np.zeros((N, 3)), np.ones((N, 3)), np.zeros((N, 0)), {}])
def test_features_that_say_nothing_do_no_harm(useless):
    assert np.isfinite(chances(useless)).all()


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (FEATURES[1:], "399 rows but the graph has 400 nodes"),
        (np.where(np.arange(N) == 7, np.inf, 1), "node 7 is infinite"),
        ([["red"]] * N, "pass a frame or a dict"),
        ({0: {"town": {"name": "Rome"}}}, "a list of keywords"),
        ({"zed": [1]}, "'zed' is not in the graph"),
    ],
)
def test_bad_features_name_their_cause(features, message):
    with pytest.raises(PlayoutError, match=message):
        NodeClassifier(GRAPH, features=features)
