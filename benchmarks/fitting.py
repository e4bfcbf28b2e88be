"""The fit's speed and memory."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import statsmodels.api as sm

import rqprice
from benchmarks.histories import history, transactions
from benchmarks.timing import RQPRICE, process, report, seconds, stockpyl_call

ITEMS, WEEKS, SAMPLE = 10_000, 104, 300


def main() -> None:
    """Print the results. The peer is handed its arrays, and only estimates."""
    sales, _ = history(ITEMS, WEEKS, seed=0)
    X = np.c_[np.ones(len(sales)), np.log(sales["price"]), sales["promo"]].reshape(ITEMS, WEEKS, 3)
    y = sales["units"].to_numpy().reshape(ITEMS, WEEKS)
    peer = (
        seconds(
            lambda: [
                sm.GLM(y[i], X[i], sm.families.Poisson()).fit(cov_type="HC0") for i in range(SAMPLE)
            ]
        )
        / SAMPLE
    )
    ours = seconds(lambda: rqprice.fit(sales, plain=True)) / ITEMS
    report(
        "A plain fit of 10,000 items of 104 weeks, times statsmodels' GLM",
        f"{ours * 1e6:.0f} µs an item; {peer * 1e6:,.0f} µs",
        peer / ours,
        least=20,
    )

    def planned(items: int) -> float:
        sales, _ = history(items, WEEKS, seed=0)
        costs = {"unit_cost": 0.5 * sales["price"].min(), "order_cost": 20, "lead_time": 2}
        return seconds(
            lambda: rqprice.plan(sales=sales, holding_cost="25%/year", period="week", **costs), 2
        )

    small, large = planned(ITEMS), planned(10 * ITEMS)
    report(
        "Fit and plan 10,000 items, in stockpyl calls",
        f"{small:.1f} s",
        small / stockpyl_call(),
        most=10_000,
    )
    report("Ten times the items", f"{large:.0f} s", large / small, most=12)

    with TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        transactions(5_000_000, ITEMS, seed=0).to_csv(path, index=False)
        elapsed, peak = process(RQPRICE, "fit", path, "-o", path.with_name("fitted.csv"))
    report("Five million transactions, peak MB", f"{elapsed:.0f} s", peak, most=2000)
