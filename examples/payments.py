"""Write a synthetic fraud problem for `playout nodes`, or grade the ranked list that it gave.

Nothing here is real: accounts, payments and fraud are all drawn from the rules below. About 4% of
the accounts are frauds, and four things give them away, none of them on its own:

- Direction. Frauds are sent transfers by many and pass them on to few; some honest accounts do the
  opposite.
- Edge type. Frauds get refunds from the shops where honest accounts make purchases.
- Amounts. A refund to a fraud tends to be larger than one to an honest account.
- The table. A fraud tends to be new with a large balance or old with a tiny one, so that neither
  column tells much alone.
"""

import argparse
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.metrics import average_precision_score

N_ACCOUNTS, N_SHOPS, FRAUD_SHARE, REVIEWED_SHARE = 16_000, 400, 0.04, 0.25
FIRST_DAY, N_DAYS = date(2025, 1, 1), 90
TAGS = ["mobile", "web", "card", "api", "newsletter", "vpn"]
IDS = np.array([f"a{number:05}" for number in range(N_ACCOUNTS)])


def payments(is_fraud: np.ndarray, rng: np.random.Generator) -> pl.DataFrame:
    everyone, frauds = np.arange(N_ACCOUNTS), np.flatnonzero(is_fraud)
    honest = np.flatnonzero(~is_fraud)
    shops, employers = np.split(rng.choice(honest, N_SHOPS + 1600, replace=False), [N_SHOPS])

    def each(accounts: np.ndarray, mean: float | np.ndarray) -> np.ndarray:
        return np.repeat(accounts, rng.poisson(mean, len(accounts)))

    def rows(kind: str, own: np.ndarray, others: np.ndarray, incoming: bool) -> pl.DataFrame:
        ends = [IDS[own], IDS[rng.choice(others, len(own))]]
        source, target = ends[::-1] if incoming else ends
        return pl.DataFrame({"source": source, "target": target}).with_columns(kind=pl.lit(kind))

    log = pl.concat(
        [
            rows("transfer", each(everyone, 2), everyone, incoming=False),
            rows("transfer", each(frauds, 3), honest, incoming=True),
            rows("transfer", each(employers, 3), honest, incoming=False),
            rows("transfer", each(frauds, 0.4), frauds, incoming=False),
            rows("purchase", everyone, shops, incoming=False),
            rows("purchase", each(everyone, np.where(is_fraud, 1.8, 3)), shops, incoming=False),
            rows("refund", each(everyone, np.where(is_fraud, 1.5, 0.3)), shops, incoming=True),
        ]
    ).filter(pl.col("source") != pl.col("target"))
    again = log[rng.choice(len(log), len(log) // 5)]
    log = pl.concat([log, again])
    amounts = np.exp(rng.normal(3.5, 1, len(log))).round(2)
    log = log[rng.permutation(len(log))]
    is_abuse = (log["kind"] == "refund").to_numpy() & np.isin(log["target"], IDS[frauds])
    seconds = np.sort(np.random.default_rng(1).integers(N_DAYS * 86_400, size=len(log)))
    times = pl.Series("time", np.datetime64(FIRST_DAY, "ms") + 1000 * seconds)
    amounts = np.where(is_abuse, 2 * amounts, amounts)
    return log.with_columns(times.dt.to_string("%Y-%m-%d %H:%M:%S"), amount=amounts)


def accounts(is_fraud: np.ndarray, rng: np.random.Generator) -> pl.DataFrame:
    n = N_ACCOUNTS
    age, wealth = rng.normal(size=(2, n))
    follows_rule, side = is_fraud & (rng.random(n) < 0.8), rng.choice([-1, 1], n)
    age = np.where(follows_rule, side * 1.3 + 0.35 * age, age)
    wealth = np.where(follows_rule, -side * 1.3 + 0.35 * wealth, wealth)
    days = np.minimum(np.exp(5.5 + 0.9 * age), 5000).astype(int).tolist()
    has_tag = rng.random((n, len(TAGS))) < 0.3
    has_tag[:, -1] = rng.random(n) < np.where(is_fraud, 0.3, 0.1)
    has_score = rng.random(n) < np.where(is_fraud, 0.6, 0.85)
    table = pl.DataFrame(
        {
            "node": IDS,
            "opened": [FIRST_DAY - timedelta(days=n_days) for n_days in days],
            "balance": np.exp(6 + 2 * wealth).round(2),
            "credit_score": np.where(has_score, rng.normal(650, 80, n).round(), np.nan),
            "country": rng.choice(["DE", "FR", "ES", "PL", "NL"], n, p=[0.4, 0.2, 0.2, 0.1, 0.1]),
            "tags": [";".join(np.compress(row, TAGS)) or None for row in has_tag],
        }
    ).with_columns(pl.col("credit_score").fill_nan(None).cast(pl.Int64))
    return table.filter(rng.random(n) < 0.9)


def problem() -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The payments, the accounts, the labels of reviewed accounts, and those of the rest."""
    rng = np.random.default_rng(0)
    is_fraud = rng.random(N_ACCOUNTS) < FRAUD_SHARE
    log, table = payments(is_fraud, rng), accounts(is_fraud, rng)
    truth = pl.DataFrame({"node": IDS, "label": np.where(is_fraud, "fraud", "ok")})
    is_reviewed = rng.random(N_ACCOUNTS) < REVIEWED_SHARE
    return log, table, truth.filter(is_reviewed), truth.filter(~is_reviewed)


def write_problem(folder: Path) -> None:
    log, table, confirmed, held_back = problem()
    folder.mkdir(parents=True, exist_ok=True)
    log.write_csv(folder / "payments.csv")
    table.write_csv(folder / "accounts.csv")
    confirmed.write_csv(folder / "confirmed.csv")
    held_back.write_csv(folder / "held_back.csv")
    print(
        f"Wrote synthetic data: {len(log):,} payments, {len(table):,} rows of accounts, and "
        f"{len(confirmed):,} reviews that found {(confirmed['label'] == 'fraud').sum()} frauds."
    )


def write_days(folder: Path) -> None:
    """Monday has all history. Tuesday has only what is new, and Wednesday has everything again."""
    log, table, confirmed, _ = problem()
    tuesday, wednesday = (str(FIRST_DAY + timedelta(N_DAYS - n)) for n in (2, 1))
    time, n_new = pl.col("time"), 40
    days = {
        "monday": (log.filter(time < tuesday), confirmed.head(-2 * n_new)),
        "tuesday": (log.filter(time >= tuesday, time < wednesday), confirmed[-2 * n_new : -n_new]),
        "wednesday": (log, confirmed),
    }
    for day, (rows, labels) in days.items():
        (folder / day).mkdir(parents=True, exist_ok=True)
        rows.write_csv(folder / day / "payments.csv")
        labels.write_csv(folder / day / "confirmed.csv")
        table.write_csv(folder / day / "accounts.csv")
        print(f"{day}: {len(rows):,} synthetic payments and {len(labels):,} confirmed cases")


def grade(folder: Path) -> None:
    truth = pl.read_csv(folder / "held_back.csv").rename({"label": "truth"})
    ranked = pl.read_csv(folder / "predictions.csv").join(truth, on="node")
    ranked = ranked.sort(["p_fraud", "node"], descending=[True, False])
    is_fraud = (ranked["truth"] == "fraud").to_numpy()
    print("The top of the ranked list, beside the synthetic truth that was held back:")
    for node, belief, label in ranked.select("node", "p_fraud", "truth").head(5).iter_rows():
        print(f"  {node}  {belief:6.1%}  {label}")
    print(
        f"Of the first 100 accounts, {is_fraud[:100].sum()} are frauds; "
        f"100 at random would hold {100 * is_fraud.mean():.0f}.\n"
        f"Over all {len(ranked):,}, the average precision is "
        f"{average_precision_score(is_fraud, ranked['p_fraud']):.1%}, "
        f"where chance gives {is_fraud.mean():.1%}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--grade", action="store_true", help="score the folder's predictions.csv")
    parser.add_argument("--days", action="store_true", help="write three days' files")
    arguments = parser.parse_args()
    (grade if arguments.grade else write_days if arguments.days else write_problem)(
        arguments.folder
    )
