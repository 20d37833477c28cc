"""Write a synthetic log of card payments for `playout events`.

Nothing here is real. About 2% of the payments are frauds, of two sorts, and no column tells them:

- A stolen card makes a burst of payments, larger than is usual for that card, from a new device.
- A skimmed terminal spoils many of its payments for three weeks. Only its chargebacks show it.
"""

import argparse
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

DAY, N_DAYS = 86_400, 56
START = datetime(2025, 3, 3)


def card_log(n_payments: int, rng: np.random.Generator) -> pl.DataFrame:
    n_cards, n_terminals, n_thefts = n_payments // 40, n_payments // 100, n_payments // 400
    usual = rng.lognormal(3.2, 0.7, n_cards)
    cards = rng.integers(n_cards, size=n_payments)
    times = rng.uniform(0, N_DAYS * DAY, n_payments)
    devices = 2 * cards + (rng.random(n_payments) < 0.15)
    amounts = usual[cards] * rng.lognormal(0, 0.5, n_payments)
    terminals = rng.integers(n_terminals, size=n_payments)

    is_fraud = np.zeros(n_payments, bool)
    for theft, rows in enumerate(np.arange(5 * n_thefts).reshape(n_thefts, 5)):
        cards[rows], devices[rows] = cards[rows[0]], 2 * n_cards + theft
        times[rows] = times[rows[0]] - rng.exponential(3600, 5).cumsum()
        amounts[rows] = usual[cards[rows]] * rng.lognormal(0.8, 0.6, 5)
        is_fraud[rows] = True
    for terminal in range(n_terminals // 30):
        since = times - rng.uniform(-7, N_DAYS - 7) * DAY
        is_skimmed = (terminals == terminal) & (since > 0) & (since < 21 * DAY)
        is_fraud |= is_skimmed & (rng.random(n_payments) < 0.7)

    log = pl.DataFrame(
        {
            "time": np.datetime64(START, "ms") + 1000 * np.abs(times).astype(int),
            "card": [f"c{card}" for card in cards],
            "terminal": [f"t{terminal}" for terminal in terminals],
            "device": [f"d{device}" for device in devices],
            "channel": rng.choice(["shop", "web", "app"], n_payments),
            "amount": amounts.round(2),
            "label": np.where(is_fraud, "fraud", "ok"),
        }
    )
    return log.sort("time", maintain_order=True).with_row_index("payment_id", 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--payments", type=int, default=60_000)
    asked = parser.parse_args()
    asked.file.parent.mkdir(parents=True, exist_ok=True)
    payments = card_log(asked.payments, np.random.default_rng(0))
    payments.write_csv(asked.file, datetime_format="%Y-%m-%d %H:%M:%S")
    print(f"Wrote {len(payments):,} payments to {asked.file}.")
