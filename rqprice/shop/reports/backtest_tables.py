"""Backtests, as tables."""

from collections.abc import Callable

import pandas as pd

from rqprice.display.tables import Table, first_rows, number, percent

EACH_END = 5  # Of the items, by what they save.


def rolling_tables(found: pd.DataFrame) -> list[Table]:
    """The two rules in total, and the items on which they differ most."""
    done, told = found.dropna(subset="cost"), found.attrs
    demand = done["demand"].sum() or float("nan")

    def both(label: str, total: Callable[[str], str]) -> list[str]:
        return [label, total(""), total("textbook_")]

    def summed(name: str) -> Callable[[str], str]:
        return lambda rule: number(done[rule + name].sum(), 0)

    def weighted(name: str) -> Callable[[str], str]:
        return lambda rule: percent((done[rule + name] * done["demand"]).sum() / demand)

    totals = [
        both("Cost", summed("cost")),
        both("Units short", summed("lost_units")),
        both("Mean stock, in units", summed("mean_stock")),
        both("Orders", summed("orders")),
        both("Fill rate promised", weighted("promised_fill_rate")),
        both("Fill rate achieved", weighted("fill_rate")),
    ]
    ratio = done["cost"].sum() / (done["textbook_cost"].sum() or float("nan"))
    notes = [
        f"Lost margin, ordering and holding come to {number(ratio)} of the textbook rule's, and to "
        f"less for {(done['cost_ratio'] < 1).sum():,} of {len(done):,} items.",
        f"From one refit to the next, the median item's forecast was off by "
        f"{number(done['forecast_error_pct'].median(), 0)}% of its sales, and the mean of the last "
        f"13 weeks by {number(done['baseline_error_pct'].median(), 0)}%. Sales were within the "
        f"forecast's median {percent(done['q50_held'].mean())} of the time, and within its 90th "
        f"percentile {percent(done['q90_held'].mean())}.",
        *_failures(found),
    ]
    length = len(told["costs"]["cost"])
    title = f"{length} {told['period']}s of recorded sales, with {told['refits']} refits"

    ranked = done.loc[(done["cost"] - done["textbook_cost"]).sort_values().index]
    if few := len(ranked) > 2 * EACH_END + 2:
        ranked = pd.concat([ranked.head(EACH_END), ranked.tail(EACH_END)])
    rows = [
        [
            row["sku"],
            *(number(row[name], 0) for name in ("cost", "textbook_cost")),
            *(
                percent(row[name])
                for name in ("promised_fill_rate", "fill_rate", "textbook_fill_rate")
            ),
        ]
        for row in ranked.to_dict("records")
    ]
    header = ["Item", "Cost", "textbook", "Fill promised", "achieved", "textbook"]
    heading = "The best and the worst items; -o writes them all" if few else "By item"
    return [
        Table(title, ["", told["ours"], "Textbook"], totals, notes),
        Table(heading, header, rows),
    ]


def _failures(found: pd.DataFrame) -> list[str]:
    failed = found.query("status == 'invalid'").head(5)
    return [f"{row['sku']}: {row['message']}." for row in failed.to_dict("records")]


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
    notes += _failures(found)
    header = ["Item", "Fill rate", "predicted", "Stock", "predicted", "Cost", "predicted"]
    return Table(
        "Recorded sales against the plan's R and Q, at the prices charged", header, rows, notes
    )
