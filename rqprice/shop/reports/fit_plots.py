"""Observed sales and the fitted curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rqprice.display.figures import BLUE, GREY, ORANGE, RED, label, legend_below, with_thousands
from rqprice.model.curves import CURVES
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.estimation.prices import SplitPrices
from rqprice.shop.reading.history.observations import History

MAX_ITEMS = 12
MAX_POINTS = 400
REPEATS = 100  # Periods a price, from which means are drawn too.


def fits_figure(history: History, fitted: pd.DataFrame) -> Figure:
    """The fits of the items with the most revenue."""
    revenue = np.bincount(history.item, np.nan_to_num(history.units * history.price), len(fitted))
    chosen = np.sort(np.argsort(-revenue)[: min(MAX_ITEMS, np.count_nonzero(revenue))])
    columns = min(len(chosen), 3)
    rows = -(-len(chosen) // columns)
    figure = Figure((max(3.4 * columns, 7), 0.8 + 2.6 * rows))
    for place, item in enumerate(chosen.tolist(), 1):
        axes, fit = figure.add_subplot(rows, columns, place), fitted.iloc[item].to_dict()
        _draw(axes, history, item, fit)
        elasticity = fit["own_elasticity" if fit["fit_status"] == "upward" else "elasticity"]
        slope = "" if pd.isna(elasticity) else f"elasticity {elasticity:.2f}, ".replace("-", "−")
        axes.set_title(f"{label(fit['sku'], 34)}\n{slope}{fit['fit_status']}", fontsize=9)
    some = (
        f", for the {len(chosen)} largest of {len(fitted):,} items"
        if len(chosen) < len(fitted)
        else ""
    )
    figure.suptitle(f"Sales against price{some}")
    legend_below(figure, 3)
    return figure


def fit_figure(
    history: History, item: int, fit: Mapping[Any, Any], size: tuple[float, float]
) -> Figure:
    """One item's fit."""
    figure = Figure(size)
    _draw(figure.subplots(), history, item, fit)
    legend_below(figure, 2)
    return figure


def _draw(axes: Axes, history: History, item: int, fit: Mapping[Any, Any]) -> None:
    panel = Panels(history).cut(np.array([item]))
    flags, prices = history.flags, SplitPrices.of(panel, history, plain=False)
    promoted = ((prices.cut < 0) | (sum(panel.controls[name] for name in flags) > 0))[panel.seen]
    price, units = (
        (prices.regular * np.exp(prices.cut)).round(10)[panel.seen],
        panel.units[panel.seen],
    )
    shown = np.zeros(len(price), bool)
    shown[:: -(-len(price) // MAX_POINTS)] = True
    for chosen, shape, colour, name in (
        (~promoted, "o", GREY, "At the regular price" + " (a sample)" * (not shown.all())),
        (promoted, "^", ORANGE, "On a deal"),
    ):
        if (chosen & shown).any():
            axes.plot(
                price[chosen & shown],
                units[chosen & shown],
                shape,
                color=colour,
                markersize=3,
                alpha=0.7,
                markeredgewidth=0,
                label=name,
            )

    if len(levels := np.unique(price[~promoted])) * REPEATS <= len(price):  # Its points overprint.
        means = [units[~promoted & (price == level)].mean() for level in levels]
        axes.plot(levels, means, "D", color=RED, markersize=4, zorder=3, label="Mean at a price")

    regular, now = prices.regular[panel.seen], np.array(fit["current_price"])
    span = np.linspace(regular.min(), regular.max(), 60)
    curve = CURVES[fit["curve"]](np.array(fit["alpha"]), np.array(fit["beta"]))
    axes.plot(
        span,
        curve(span),
        color=BLUE,
        marker="_" if np.ptp(regular) == 0 else "",
        markersize=20,
        label="Demand now, at a lasting price",
    )
    top = max(units[shown].max(), curve(span).max())
    if not pd.isna(fit["elasticity_low"]):
        with np.errstate(all="ignore"):
            ends = [
                curve.through(now, curve(now), np.array(fit[f"elasticity_{end}"]))(span)
                for end in ("low", "high")
            ]
        top = np.clip(np.max(ends), top, 1.5 * top)
        axes.fill_between(
            span,
            *np.clip(ends, 0, 2 * top),
            color=BLUE,
            alpha=0.18,
            linewidth=0,
            label="Elasticity's 95% interval",
        )
    axes.set(
        xlabel="Price",
        ylabel=f"Units per {history.period or 'period'}",
        ylim=(-0.03 * top, 1.05 * top),
    )
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    with_thousands(axes)
