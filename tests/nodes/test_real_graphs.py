import numpy as np
import pytest

from benchmarks.data import labeled_graph
from benchmarks.measure import calibration_error
from benchmarks.node_accuracy import BEST_PEER, BEST_PEER_WITH_FEATURES, playout_scores

pytestmark = pytest.mark.usefixtures("real_data")


@pytest.mark.slow
@pytest.mark.parametrize("with_features", [False, True])
def test_it_leads_the_best_peers(with_features):
    peers = BEST_PEER_WITH_FEATURES if with_features else BEST_PEER
    leads = {name: playout_scores(name, with_features)[0] - peer for name, peer in peers.items()}
    assert min(leads.values()) >= -0.003, leads
    assert np.mean(list(leads.values())) >= 0.01, leads


def test_the_bound_from_the_graph_alone_is_informative_on_polblogs():
    assert playout_scores("polblogs", with_features=False)[1] <= 0.25


@pytest.mark.slow
@pytest.mark.parametrize("with_features", [False, True])
@pytest.mark.parametrize("name", ["cora", "pubmed", "facebook_pages"])
def test_beliefs_are_calibrated(name, with_features):
    data = labeled_graph(name)
    assert calibration_error(data.classifier(with_features), data.pairs()) < 0.04
