"""The forecast, for the terminal."""

import pandas as pd

from rqprice.display.tables import Table, first_rows, number


def forecast_summary(forecast: pd.DataFrame, cumulative: bool) -> Table:
    """Each item's first coming period, and its mean demand over the whole horizon."""
    means = forecast.groupby("sku", sort=False)["mean"]
    totals, figures = means.last() if cumulative else means.sum(), list(forecast.columns[2:])
    shown, notes = first_rows(forecast.drop_duplicates("sku"))
    rows = [
        [row["sku"], *(number(x, 1) for x in (*map(row.get, figures), totals[row["sku"]]))]
        for row in shown
    ]
    first, last = forecast["date"].iloc[[0, -1]]
    header = ["Item", "Mean", *figures[1:], f"Total through that of {last}"]
    return Table(f"Demand in the period of {first}", header, rows, notes)
