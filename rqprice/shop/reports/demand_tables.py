"""Terminal tables of fitted price elasticities and of demand forecasts."""

from functools import partial

import pandas as pd

from rqprice.display.tables import UNDEFINED, Layout, Table, first_rows, number, price, whole
from rqprice.shop.estimation.fit_status import REASONS
from rqprice.wording import counted


def fit_table(fitted: pd.DataFrame) -> Table:
    """Tabulate each item's price elasticity, its 95% interval and the status of its fit."""
    shown, notes = first_rows(fitted)
    for row in shown:
        row["interval"] = UNDEFINED
        if not pd.isna(row["elasticity"]):
            row["interval"] = f"{number(row['elasticity_low'])} to {number(row['elasticity_high'])}"
    layout: Layout = [
        ("Item", "sku", str),
        ("Fit", "fit_status", str),
        ("Elasticity", "elasticity", number),
        ("95% interval", "interval", str),
        ("Price now", "current_price", price),
        ("Periods", "periods", whole),
    ]
    counts = fitted["fit_status"].value_counts()
    notes += [f"{status}: {REASONS[str(status)]}." for status in counts.index if status != "ok"]
    by_status = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    return Table.of(f"{counted(len(fitted), 'item')}: {by_status}", layout, shown, notes, labels=2)


def forecast_summary(forecast: pd.DataFrame, cumulative: bool) -> Table:
    """Tabulate each item's forecast for the next period, and its total over the whole horizon."""
    means = forecast.groupby("sku", sort=False)["mean"]
    totalled = forecast.assign(total=means.transform("last" if cumulative else "sum"))
    shown, notes = first_rows(totalled.drop_duplicates("sku"))
    first, last = forecast["date"].iloc[[0, -1]]
    tenths = partial(number, digits=1)
    layout: Layout = [
        ("Item", "sku", str),
        ("Mean", "mean", tenths),
        *((quantile, quantile, tenths) for quantile in forecast.columns[3:]),
        (f"Total through the period of {last}", "total", tenths),
    ]
    return Table.of(f"Demand in the period of {first}", layout, shown, notes)
