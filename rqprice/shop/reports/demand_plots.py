"""Plots of each item's demand: the fitted price-response curve, and the forecast."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rqprice.arrays import Array
from rqprice.display.figures import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    label,
    legend_below,
    use_thousands_separators,
)
from rqprice.model.curves import CURVES
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.estimation.prices import SplitPrices
from rqprice.shop.planning.forecast_table import period_dates
from rqprice.shop.reading.history.observations import History

MAX_ITEMS = 12
MAX_POINTS = 400
PAST_PERIODS = 60
REPEATS = 100  # With at least this many periods per distinct price, mean sales are drawn too.


def _item_panels(
    history: History, title: str, width: float, height: float
) -> tuple[Figure, dict[int, Axes]]:
    """Create a figure with a panel for each top item by revenue; return it and the axes by item.

    `width` and `height` are the approximate size of a panel, in inches.
    """
    total = len(history.items)
    revenue = np.bincount(history.item, np.nan_to_num(history.units * history.price), total)
    chosen = np.sort(np.argsort(-revenue)[: min(MAX_ITEMS, np.count_nonzero(revenue))]).tolist()
    columns = min(len(chosen), 3)
    rows = math.ceil(len(chosen) / columns)
    figure = Figure((max(width * columns, 7), 0.8 + height * rows))
    if len(chosen) < total:
        title += f", for the {len(chosen)} largest of {total:,} items"
    figure.suptitle(title)
    return figure, {
        item: figure.add_subplot(rows, columns, place) for place, item in enumerate(chosen, 1)
    }


def fits_figure(history: History, fitted: pd.DataFrame) -> Figure:
    """Plot sales against price, with the fitted demand curve, for the top items by revenue."""
    figure, panels = _item_panels(history, "Sales against price", 3.4, 2.6)
    for item, axes in panels.items():
        fit = fitted.iloc[item].to_dict()
        _draw_fit(axes, history, item, fit)
        elasticity = fit["own_elasticity" if fit["fit_status"] == "upward" else "elasticity"]
        slope = "" if pd.isna(elasticity) else f"elasticity {elasticity:.2f}, ".replace("-", "−")
        axes.set_title(f"{label(fit['sku'], 34)}\n{slope}{fit['fit_status']}", fontsize=9)
    legend_below(figure, 3)
    return figure


def _draw_fit(axes: Axes, history: History, item: int, fit: Mapping[Any, Any]) -> None:
    panel = Panels(history).cut(np.array([item]))
    prices = SplitPrices.of(panel, history, plain=False)
    on_deal = (prices.cut < 0) | (sum(panel.controls[name] for name in history.flags) > 0)
    charged = (prices.regular * np.exp(prices.cut)).round(10)
    most_sold = _draw_sales(axes, charged[panel.seen], panel.units[panel.seen], on_deal[panel.seen])
    top = _draw_curve(axes, fit, prices.regular[panel.seen], most_sold)
    axes.set(
        xlabel="Price",
        ylabel=f"Units per {history.period or 'period'}",
        ylim=(-0.03 * top, 1.05 * top),
    )
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    use_thousands_separators(axes)


def _draw_sales(axes: Axes, price: Array, units: Array, on_deal: Array) -> float:
    """Plot units sold against price, sampled if many, and return the largest value drawn."""
    shown = np.arange(len(price)) % math.ceil(len(price) / MAX_POINTS) == 0
    regular = "At the regular price" if shown.all() else "At the regular price (a sample)"
    for points, shape, colour, name in (
        (shown & ~on_deal, "o", GREY, regular),
        (shown & on_deal, "^", ORANGE, "On promotion"),
    ):
        if points.any():
            axes.plot(
                price[points],
                units[points],
                shape,
                color=colour,
                ms=3,
                alpha=0.7,
                mew=0,
                label=name,
            )
    levels = np.unique(price[~on_deal])
    if len(levels) * REPEATS <= len(price):  # The points overprint.
        means = [units[~on_deal & (price == level)].mean() for level in levels]
        axes.plot(levels, means, "D", color=RED, markersize=4, zorder=3, label="Mean at a price")
    return units[shown].max()


def _draw_curve(axes: Axes, fit: Mapping[Any, Any], regular: Array, most_sold: float) -> float:
    """Draw an item's fitted demand curve and its 95% band; return the y axis's upper limit.

    The curve spans `regular`, the prices charged outside promotions. The limit is at least
    `most_sold`, the largest sales value already plotted.
    """
    span = np.linspace(regular.min(), regular.max(), 60)
    curve = CURVES[fit["curve"]](np.array(fit["alpha"]), np.array(fit["beta"]))
    marker = "_" if np.ptp(regular) == 0 else ""
    axes.plot(
        span,
        curve(span),
        color=BLUE,
        marker=marker,
        markersize=20,
        label="Current demand, by regular price",
    )
    top = max(most_sold, curve(span).max())
    if pd.isna(fit["elasticity_low"]):
        return top
    now = np.array(fit["current_price"])
    with np.errstate(all="ignore"):
        ends = [
            curve.through(now, curve(now), np.array(fit[end]))(span)
            for end in ("elasticity_low", "elasticity_high")
        ]
    top = np.clip(np.max(ends), top, 1.5 * top)
    band = np.clip(ends, 0, 2 * top)
    axes.fill_between(
        span, *band, color=BLUE, alpha=0.18, linewidth=0, label="Elasticity's 95% interval"
    )
    return top


def forecast_figure(history: History, forecast: pd.DataFrame, cumulative: bool) -> Figure:
    """Plot past sales and the forecast with its quantile bands, for the top items by revenue.

    If `cumulative`, the forecast is a running total, and past sales are left out.
    """
    figure, panels = _item_panels(history, "Sales and their forecast", 3.8, 2.3)
    sales = Panels(history).cut(np.array(list(panels)))
    dates = period_dates(history, PAST_PERIODS, -PAST_PERIODS)
    quantiles = list(forecast.columns[3:])
    for place, (item, axes) in enumerate(panels.items()):
        sku = history.items["sku"].iloc[item]
        own = forecast[forecast["sku"] == sku]
        if not cumulative:
            sold = pd.Series(sales.units[place], sales.time[place])[sales.seen[place]]
            past = sold.reindex(history.last_period + np.arange(1 - PAST_PERIODS, 1))
            axes.plot(dates, past, ".-", color=GREY, linewidth=0.8, markersize=3, label="Sold")
        for low, high in zip(quantiles[: len(quantiles) // 2], quantiles[::-1], strict=False):
            words = f"{low} to {high}"
            axes.fill_between(own["date"], own[low], own[high], color=BLUE, alpha=0.2, label=words)
        axes.plot(own["date"], own["mean"], color=BLUE, label="Mean forecast")
        axes.set(title=label(sku), ylim=(0, None))
        axes.set_ylabel(
            "Cumulative units" if cumulative else f"Units per {history.period or 'period'}"
        )
        use_thousands_separators(axes)
        if dates.dtype.kind == "M":
            locator = AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    legend_below(figure, 4)
    return figure
