"""Plots for a single item: profit against price, and simulated inventory over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rqprice.arrays import Array
from rqprice.display.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Size,
    label,
    legend_below,
    one_plot,
    title,
    use_thousands_separators,
)
from rqprice.display.tables import number, units
from rqprice.inputs.columns import Inputs
from rqprice.inputs.parsing import ParsedColumns
from rqprice.solvers.engine import Options
from rqprice.solvers.profit_curves import profit_curves

_MARKS: list[dict[str, Any]] = [  # The first is drawn over the second.
    {"marker": "o", "color": BLUE, "zorder": 4},
    {"marker": "s", "color": ORANGE, "zorder": 3},
]


def profit_figure(
    curve: tuple[Array, Array],
    item: Mapping[str, Any],
    marks: Mapping[str, tuple[Any, Any]],
    size: tuple[float, float],
) -> Figure:
    """Plot profit against price, shading the prices that the item's constraints exclude.

    `curve` is (prices, profits). `marks` maps up to two labels to (price, profit) points to
    highlight. `size` is in inches.
    """
    figure, axes = one_plot(*size)
    axes.plot(*curve, color=GREY)
    for (name, (price, profit)), style in zip(marks.items(), _MARKS, strict=False):
        if price is not None and profit is not None:
            text = f"{name}: {number(profit)} at {number(price)}"
            axes.plot(price, profit, linestyle="none", label=text, markersize=7, **style)
    left, right = axes.get_xlim()
    change = item.get("max_price_change", np.nan) * item.get("current_price", np.nan)
    low = np.fmax(item.get("min_price", 0), item.get("current_price", 0) - change)
    high = np.fmin(item.get("max_price", np.inf), item.get("current_price", 0) + change)
    for start, end in ((left, low), (high, right)):
        if start < end:
            axes.axvspan(
                start, end, color=GREY, alpha=0.12, linewidth=0, label="Beyond the price limits"
            )
    axes.set(
        xlim=(left, right), xlabel="Price", ylabel=f"Profit per {item.get('period', 'period')}"
    )
    use_thousands_separators(axes)
    legend_below(figure, 3 if size[0] > 6 else 1)
    return figure


def solution_figure(
    record: Mapping[str, Any], inputs: Inputs, options: Options, size: Size | None = None
) -> Figure:
    """Plot a solved item: profit against price, or price against stock if the price can vary."""
    if options.pricing != "constant":
        from rqprice.display.pricing_plots import pricing_figure

        return pricing_figure(record, inputs, size or (8, 4))
    first = "Sequential" if options.method == "sequential" else "Joint"
    marks = {first: (record["price"], record["profit"])}
    if options.method == "both":
        marks["Sequential"] = record["sequential_price"], record["sequential_profit"]
    item = ParsedColumns(inputs, 1).item(0)
    prices = [price for price, _ in marks.values()]
    [curve] = profit_curves([item], [prices], options.model, verify=True)
    figure = profit_figure(curve, item, marks, size or (7, 4))
    words = f"Profit against price, with the best R and Q for each ({options.model} model)"
    title(figure, _titled(record, words))
    return figure


def trace_figure(trace: Array, record: Mapping[str, Any], period: str) -> Figure:
    """Plot simulated stock on hand and inventory position over time, marking stock-outs.

    The three columns of `trace` are time, net inventory and inventory position. `record` holds the
    policy, and `period` names the unit of time.
    """
    time, net, position = trace.T
    figure, axes = one_plot(8, 4)
    axes.plot(time, position, color=ORANGE, linewidth=1, linestyle="--", label="Inventory position")
    axes.plot(time, np.maximum(net, 0), color=BLUE, linewidth=1.4, label="Stock on hand")
    axes.axhline(record["reorder_point"], color=GREEN, linestyle=":", label="Reorder point")
    edges = np.diff(np.r_[0, net <= 0, 0])
    starts, ends = time[edges[:-1] == 1], time[edges[1:] == -1]
    for start, end in zip(starts, ends, strict=True):
        axes.axvspan(start, end, color=RED, alpha=0.2, linewidth=0)
    axes.plot(
        starts,
        np.zeros(len(starts)),
        "v",
        color=RED,
        label="Stock-out" if len(starts) else "Stock-out (none here)",
    )
    axes.set(xlabel=f"Time, in {period}s", ylabel="Units", xlim=(time[0], time[-1]))
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    use_thousands_separators(axes)
    policy = (
        f"p = {number(record['price'])}, R = {units(record['reorder_point'])}, "
        f"Q = {units(record['order_quantity'])}"
    )
    figure.suptitle(_titled(record, f"A stretch of the simulation at {policy}"))
    legend_below(figure, 4)
    return figure


def _titled(record: Mapping[str, Any], words: str) -> str:
    return f"{label(record['sku'], 60)}\n{words}" if record.get("sku") else words
