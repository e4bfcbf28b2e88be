"""Fits and backtests, as tables."""

from collections.abc import Callable

import pandas as pd

from rqprice.estimation.fit_status import REASONS
from rqprice.reports.tables import UNDEFINED, Table, first_rows, number, percent, price


def fit_table(fitted: pd.DataFrame) -> Table:
    """Each item's elasticity and status."""
    shown, notes = first_rows(fitted)
    rows = [
        [
            row["sku"],
            row["fit_status"],
            number(row["elasticity"]),
            UNDEFINED
            if pd.isna(row["elasticity"])
            else f"{number(row['elasticity_low'])} to {number(row['elasticity_high'])}",
            price(row["current_price"]),
            number(row["periods"], 0),
        ]
        for row in shown
    ]
    counts = fitted["fit_status"].value_counts()
    notes += [f"{status}: {REASONS[str(status)]}." for status in counts.index if status != "ok"]
    title = f"{len(fitted):,} item{'s' * (len(fitted) != 1)}: " + ", ".join(
        f"{n:,} {status}" for status, n in counts.items()
    )
    return Table(
        title,
        ["Item", "Fit", "Elasticity", "95% interval", "Price now", "Periods"],
        rows,
        notes,
        labels=2,
    )


def backtest_table(found: pd.DataFrame) -> Table:
    """What each policy achieved, beside the prediction."""
    shown, notes = first_rows(found)
    pairs: dict[str, Callable[[float], str]] = {
        "fill_rate": percent,
        "mean_stock": number,
        "cost": number,
    }
    rows = [
        [
            row["sku"],
            *(
                form(row[prefix + name])
                for name, form in pairs.items()
                for prefix in ("", "predicted_")
            ),
        ]
        for row in shown
    ]
    done = found.dropna(subset="fill_rate")
    if len(done):
        short = (done["fill_rate"] < done["predicted_fill_rate_low"] - 1e-9).sum()
        notes += [
            f"The mean fill rate is {percent(done['fill_rate'].mean())}, against "
            f"{percent(done['predicted_fill_rate'].mean())} "
            f"predicted; {short:,} of {len(done):,} items fall below their 95% interval.",
            f"The median forecast error is {number(done['forecast_error_pct'].median(), 0)}% of "
            "sales, against "
            f"{number(done['baseline_error_pct'].median(), 0)}% for a forecast that ignores price.",
        ]
    notes += [
        f"{row['sku']}: {row['message']}."
        for row in found.query("status == 'invalid'").head(5).to_dict("records")
    ]
    header = ["Item", "Fill rate", "predicted", "Stock", "predicted", "Cost", "predicted"]
    return Table(
        "Recorded sales against the plan's R and Q, at the prices charged", header, rows, notes
    )
