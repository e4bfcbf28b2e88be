"""Terminal tables that summarise the results of a backtest."""

import math

import pandas as pd

from rqprice.display.tables import Layout, Table, first_rows, number, percent, whole

EACH_END = 5  # The number of best items shown, and of worst, ranked by saving.
SUMS = {
    "cost": "Cost",
    "lost_units": "Units short",
    "mean_stock": "Mean stock, in units",
    "orders": "Orders",
    "closing_value": "Closing stock, at cost",
    "slow_moving_value": "Of which slow-moving",
}
RATES = {"promised_fill_rate": "Fill rate promised", "fill_rate": "Fill rate achieved"}
BESIDE_THE_TEXTBOOK: Layout = [
    ("Item", "sku", str),
    ("Cost", "cost", whole),
    ("textbook", "textbook_cost", whole),
    ("Fill promised", "promised_fill_rate", percent),
    ("achieved", "fill_rate", percent),
    ("textbook", "textbook_fill_rate", percent),
]
BESIDE_THE_PREDICTION: Layout = [
    ("Item", "sku", str),
    ("Fill rate", "fill_rate", percent),
    ("predicted", "predicted_fill_rate", percent),
    ("Stock", "mean_stock", number),
    ("predicted", "predicted_mean_stock", number),
    ("Cost", "cost", number),
    ("predicted", "predicted_cost", number),
]


def rolling_tables(found: pd.DataFrame) -> list[Table]:
    """Return tables that compare rqprice with a baseline in a backtest: totals, and by item.

    `found` is the backtest's result table. The baseline, the "textbook rule", uses the standard
    formulas for the economic order quantity and the reorder point.
    """
    return [_totals(found), _by_item(found.dropna(subset="cost"))]


def _totals(found: pd.DataFrame) -> Table:
    done = found.dropna(subset="cost")
    weight = done["demand"] / (done["demand"].sum() or math.nan)
    rules = ("", "textbook_")
    rows = [
        [label, *(whole(done[rule + name].sum()) for rule in rules)] for name, label in SUMS.items()
    ]
    rows += [
        [label, *(percent((done[rule + name] * weight).sum(min_count=1)) for rule in rules)]
        for name, label in RATES.items()
    ]
    ratio = done["cost"].sum() / (done["textbook_cost"].sum() or math.nan)
    notes = [
        f"Lost margin, ordering and holding cost {number(ratio)} times as much as under the "
        f"textbook rule. The cost is lower for "
        f"{(done['cost_ratio'] < 1).sum():,} of {len(done):,} items.",
        "Closing stock includes open orders. It is slow-moving where it exceeds the item's sales "
        "of the last half-year. No write-off is counted in the cost.",
        f"From one refit to the next, the median item's forecast was off by "
        f"{whole(done['forecast_error_pct'].median())}% of its sales, and the mean of the last "
        f"13 weeks by {whole(done['baseline_error_pct'].median())}%. Sales were at or "
        f"below the forecast's median {percent(done['q50_held'].mean())} of the time, and at or "
        f"below its 90th percentile {percent(done['q90_held'].mean())}.",
        *_failures(found),
    ]
    run = found.attrs
    length = len(run["costs"]["cost"])
    title = f"{length} {run['period']}s of recorded sales, with {run['refits']} refits"
    return Table(title, ["", run["ours"], "Textbook"], rows, notes)


def _by_item(done: pd.DataFrame) -> Table:
    title = "By item"
    ranked = done.loc[(done["cost"] - done["textbook_cost"]).sort_values().index]
    if len(ranked) > 2 * EACH_END + 2:
        title = "The best and the worst items; -o writes them all"
        ranked = pd.concat([ranked.head(EACH_END), ranked.tail(EACH_END)])
    return Table.of(title, BESIDE_THE_TEXTBOOK, ranked.to_dict("records"))


def _failures(found: pd.DataFrame) -> list[str]:
    failed = found.query("status == 'invalid'").head(5)
    return [f"{row['sku']}: {row['message']}." for row in failed.to_dict("records")]


def backtest_table(found: pd.DataFrame) -> Table:
    """Tabulate each item's achieved and predicted fill rate, stock and cost under a fixed plan."""
    shown, notes = first_rows(found)
    done = found.dropna(subset="fill_rate")
    if len(done):
        short = (done["fill_rate"] < done["predicted_fill_rate_low"] - 1e-9).sum()
        notes += [
            f"The mean fill rate is {percent(done['fill_rate'].mean())}, against "
            f"{percent(done['predicted_fill_rate'].mean())} "
            f"predicted; {short:,} of {len(done):,} items fall below their 95% interval.",
            f"The median forecast error is {whole(done['forecast_error_pct'].median())}% of "
            "sales, against "
            f"{whole(done['baseline_error_pct'].median())}% for a forecast that ignores price.",
        ]
    title = "Recorded sales against the plan's R and Q, at the prices charged"
    return Table.of(title, BESIDE_THE_PREDICTION, shown, notes + _failures(found))
