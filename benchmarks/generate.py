"""Heavy-tailed community graphs of any size."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

_scratch = TemporaryDirectory()


def community_graph(
    n_nodes: int, n_edges: int, n_classes: int = 8, homophily: float = 0.7, seed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sources, targets and labels.

    Each end of an edge is drawn in proportion to a Pareto weight, which gives degrees a tail of
    exponent 2.5. A share `homophily` of the edges draws its second end from the class of its first,
    and the rest from all nodes. Ids are shuffled, so that memory order knows nothing of the graph.
    """
    rng = np.random.default_rng(seed)
    weights = np.append(0, np.cumsum(1 + rng.pareto(1.5, n_nodes)))
    labels = np.arange(n_nodes) * n_classes // n_nodes
    borders = weights[np.searchsorted(labels, np.arange(n_classes + 1))]

    def node_at(masses: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(weights, masses, side="right") - 1, n_nodes - 1)

    sources = node_at(np.sort(rng.uniform(0, weights[-1], n_edges)))
    inside = rng.random(n_edges) < homophily
    low = np.where(inside, borders[labels[sources]], 0)
    high = np.where(inside, borders[labels[sources] + 1], weights[-1])
    targets = node_at(rng.uniform(low, high))
    ids, rows = rng.permutation(n_nodes), rng.permutation(n_edges)
    return ids[sources[rows]], ids[targets[rows]], labels[np.argsort(ids)]


def payments_file(n_nodes: int, n_edges: int) -> Path:
    """The same edges as a log has them: with text ids, weights, and columns that are not needed."""
    sources, targets, _ = community_graph(n_nodes, n_edges)
    rng, path = np.random.default_rng(0), Path(_scratch.name, "payments.csv")
    pl.DataFrame({"row": np.arange(n_edges), "a": sources, "b": targets}).select(
        payment_id=pl.format("p{}", "row"),
        sender=pl.format("acct-{}", "a"),
        receiver=pl.format("acct-{}", "b"),
        value=(rng.lognormal(3, 1, n_edges) + 0.01).round(2),
        currency=pl.Series(["EUR", "USD", "GBP"]).gather(rng.integers(3, size=n_edges)),
        time=1_700_000_000 + pl.col("row"),
    ).write_csv(path)
    return path


@cache
def community_files(n_nodes: int, n_edges: int, n_classes: int = 8) -> tuple[Path, Path]:
    """The edges and the labels as CSV, in a folder that lasts as long as the process."""
    sources, targets, labels = community_graph(n_nodes, n_edges, n_classes)
    paths = [
        Path(_scratch.name, f"{name}-{n_nodes}-{n_classes}.csv") for name in ("edges", "labels")
    ]
    pl.DataFrame({"source": sources, "target": targets}).write_csv(paths[0])
    pl.DataFrame({"node": np.arange(n_nodes), "label": labels}).write_csv(paths[1])
    return paths[0], paths[1]


def account_files(folder: Path, n_accounts: int, n_payments: int) -> np.ndarray:
    """Write payments.csv, accounts.csv with 30 columns, and labels.csv for a tenth of the accounts.

    Returns whether each account is a fraud. That depends on its community and on three of its
    columns, and frauds get more refunds, and larger ones.
    """
    sources, targets, groups = community_graph(n_accounts, n_payments)
    rng, kinds = np.random.default_rng(1), pl.Series(["transfer", "purchase", "refund"])
    numbers = rng.standard_normal((28, n_accounts), np.float32)
    odds = numbers[0] + numbers[1] * numbers[2] + 1.5 * (groups == 0) - 4.5
    is_fraud = rng.logistic(size=n_accounts) < odds
    pl.DataFrame(
        {"node": np.arange(n_accounts)}
        | {f"x{at}": column for at, column in enumerate(numbers)}
        | {name: rng.zipf(2, n_accounts) % size for name, size in [("country", 12), ("bank", 500)]}
    ).with_columns(country=pl.format("c{}", "country"), bank=pl.format("b{}", "bank")).write_csv(
        folder / "accounts.csv", float_precision=2
    )
    known = np.flatnonzero(rng.random(n_accounts) < 0.1)
    labels = np.where(is_fraud[known], "fraud", "ok")
    pl.DataFrame({"node": known, "label": labels}).write_csv(folder / "labels.csv")
    with (folder / "payments.csv").open("wb") as stream:
        for rows in np.array_split(np.arange(n_payments), n_payments // 2_000_000 + 1):
            to_fraud = is_fraud[targets[rows]]
            is_refund = rng.random(len(rows)) < np.where(to_fraud, 0.25, 0.1)
            columns = {
                "source": sources[rows],
                "target": targets[rows],
                "kind": kinds.gather(np.where(is_refund, 2, rng.integers(2, size=len(rows)))),
                "amount": rng.lognormal(3 + 0.7 * (is_refund & to_fraud)),
                "time": 1_700_000_000 + rows * (90 * 86_400) // n_payments,
            }
            pl.DataFrame(columns).write_csv(stream, include_header=not rows[0], float_precision=2)
    return is_fraud


def fraud_groups(
    n_nodes: int, seed: int, inside: float = 0.7, outside: float = 0.02
) -> tuple[list[tuple[int, int]], list[tuple[int, str]]]:
    """The edges among groups of 20, and each node with its label, in a random order.

    In a tenth of the groups a share `inside` are frauds, and in the others a share `outside`.
    """
    rng, sources = np.random.default_rng(seed), np.repeat(np.arange(n_nodes), 3)
    near = sources // 20 * 20 + rng.integers(20, size=len(sources))
    targets = np.where(rng.random(len(sources)) < 0.85, near, rng.permutation(sources))
    chances = np.where(rng.random(n_nodes // 20) < 0.1, inside, outside).repeat(20)
    labels = np.where(rng.random(n_nodes) < chances, "fraud", "ok").tolist()
    ends = np.unique(np.sort([sources, targets], axis=0)[:, sources != targets], axis=1)
    order = rng.permutation(n_nodes).tolist()
    return list(zip(*ends.tolist(), strict=True)), [(node, labels[node]) for node in order]


def card_log(n_events: int, n_cards: int, seed: int = 0, first: int = 0) -> pl.DataFrame:
    """Payments, ten seconds apart from number `first` on, at a tenth as many shops as cards.

    One card in 50 is stolen for a stretch, in which it pays far more and is labeled 1.
    """
    rng, numbers = np.random.default_rng([seed, first]), np.arange(first, first + n_events)
    cards = rng.integers(n_cards, size=n_events)
    is_stolen = (cards + numbers // (8 * n_cards)) % 50 == 0
    amounts = rng.lognormal(2 + cards % 7 / 3 + 1.5 * is_stolen, 0.5).round(2)
    columns = {
        "time": 1_700_000_000.0 + 10 * numbers,
        "card": cards,
        "shop": rng.integers(max(n_cards // 10, 1), size=n_events),
        "amount": amounts,
        "channel": pl.Series(["web", "shop", "phone"]).gather(rng.integers(3, size=n_events)),
        "label": (is_stolen & (rng.random(n_events) < 0.9)).astype(int),
    }
    return pl.DataFrame(columns)
