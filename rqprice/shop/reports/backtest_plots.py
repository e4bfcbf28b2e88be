"""Plots of a rolling backtest: cumulative cost, and achieved against promised fill rates."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rqprice.display.figures import BLUE, GREY, ORANGE, legend_below, use_thousands_separators

MAX_POINTS = 1000


def rolling_figure(found: pd.DataFrame) -> Figure:
    """Plot a backtest's cumulative cost and per-item fill rates, for rqprice and a baseline.

    `found` is the backtest's result table. The baseline, the "textbook rule", uses the standard
    formulas for the economic order quantity and the reorder point.
    """
    figure = Figure((9.5, 4.2))
    costs, fills = figure.subplots(1, 2)
    done = found.dropna(subset="fill_rate").nlargest(MAX_POINTS, "demand")
    for rule, name, colour in (("textbook_", "Textbook rule", ORANGE), ("", "rqprice", BLUE)):
        costs.plot(np.cumsum([0, *found.attrs["costs"][f"{rule}cost"]]), color=colour, label=name)
        points = done[f"{rule}promised_fill_rate"], done[f"{rule}fill_rate"]
        fills.plot(*points, "o", color=colour, markersize=3.5, alpha=0.6, markeredgewidth=0)
    period = found.attrs["period"].capitalize()
    costs.set(
        title="Lost margin, ordering and holding", xlabel=f"{period}s", ylabel="Cumulative cost"
    )
    use_thousands_separators(costs)
    fills.axline((1, 1), slope=1, color=GREY, linewidth=0.8)
    fills.set(title="Each item's fill rate", xlabel="Promised", ylabel="Achieved")
    for axis in (fills.xaxis, fills.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    fills.locator_params(axis="x", nbins=5)  # More percentages than this run together.
    legend_below(figure, 2)
    return figure
