"""The plot of price against stock on hand under an inventory-dependent pricing policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rqprice.display.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Size,
    legend_below,
    one_plot,
    title,
)
from rqprice.display.tables import number
from rqprice.inputs.columns import Inputs
from rqprice.solvers.stock_pricing.schedule import price_schedule

# Label, colour and marker of each line for an outstanding order, ordered as `LEAD_TIME_LEFT`.
WAITING = {
    "Just ordered": (RED, "o"),
    "Halfway to delivery": (ORANGE, "s"),
    "Delivery due": (GREEN, "^"),
}


def pricing_figure(record: Mapping[str, Any], inputs: Inputs, size: Size) -> Figure:
    """Plot a solved item's price against its stock on hand, for `rqprice solve --pricing`."""
    states, constant_price = price_schedule(record, inputs)
    stock, time, price = states.values()
    figure, axes = one_plot(*size)
    waiting = ~np.isnan(time)
    name = "No order open" if waiting.any() else "Price"
    axes.step(stock[~waiting], price[~waiting], where="mid", color=BLUE, label=name)
    if waiting.any():
        lines = zip(WAITING.items(), np.split(np.flatnonzero(waiting), len(WAITING)), strict=True)
        for (name, (colour, marker)), rows in lines:
            marks: dict[str, Any] = {
                "marker": marker,
                "markersize": 3.5,
                "markevery": len(rows) // 8 + 1,
            }
            axes.plot(stock[rows], price[rows], color=colour, linewidth=1, label=name, **marks)
    axes.axhline(constant_price, color=GREY, linestyle="--", label="Best constant price")
    axes.axvline(record["reorder_point"], color=GREY, linestyle=":", label="Reorder point")
    axes.set(xlabel="Stock on hand", ylabel="Price")
    axes.set_ylim(max(axes.get_ylim()[0], 0), min(axes.get_ylim()[1], 3 * constant_price))
    gain = number(record["delta_pricing_pct"])
    title(figure, f"Price against stock, which earns {gain}% more than one price")
    legend_below(figure, 3)
    return figure
