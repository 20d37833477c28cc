"""Average precision on logs of events, beside trees that are refitted on window features."""

import numpy as np
from sklearn.metrics import average_precision_score

from benchmarks.data import Log, event_log
from benchmarks.events_peer import peer_beliefs
from benchmarks.measure import print_table

# Measured once, with another build of the same recipe; docs/reference/performance.md says how.
RECORDED = {
    "bitcoin_otc": 0.753,
    "wiki_reverts": 0.808,
    "amazon_access": 0.422,
    "customs": 0.514,
    "handbook": 0.705,
}
DAY = 86_400


def later_precision(log: Log, beliefs: np.ndarray) -> float:
    half = len(beliefs) // 2
    return average_precision_score(log.rows["label"][half:], beliefs[half:])


def handbook_precision(log: Log, beliefs: np.ndarray) -> float:
    """The book's measure: the mean over the last four weeks, without cards known to be stolen.

    Such a card had a fraud from two weeks before its week began, up to eight days ago.
    """
    days, labels = log.rows["time"].to_numpy() // DAY, log.rows["label"].to_numpy()
    cards, weeks = log.rows["source"].rank("dense").to_numpy(), []
    for monday in range(days.max() - 27, days.max(), 7):
        first_fraud = np.full(cards.max() + 1, np.inf)
        counts = (labels == 1) & (days >= monday - 14)
        np.minimum.at(first_fraud, cards[counts], days[counts])
        scored = (monday <= days) & (days < monday + 7) & (first_fraud[cards] > days - 8)
        weeks.append(average_precision_score(labels[scored], beliefs[scored]))
    return float(np.mean(weeks))


def rows():
    leads = []
    for name, recorded in RECORDED.items():
        log = event_log(name)
        beliefs = peer_beliefs(log), log.replay().beliefs_in(1)[0]
        peer, ours = (later_precision(log, each) for each in beliefs)
        leads.append(100 * (ours - max(peer, recorded)))
        yield [name, recorded, f"{peer:.3f}", f"{ours:.3f}", f"{leads[-1]:+.1f}"]
    yield ["mean", "", "", "", f"{np.mean(leads):+.1f}"]
    by_the_book = (f"{handbook_precision(log, each):.3f}" for each in beliefs)
    yield ["handbook, by the book's measure", 0.648, *by_the_book, ""]


def main() -> None:
    print_table(["log", "trees, recorded", "trees, here", "Playout", "lead, points"], rows())
