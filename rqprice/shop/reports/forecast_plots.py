"""Each item's past sales, and the fan of its forecast."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rqprice.display.figures import BLUE, GREY, label, legend_below, with_thousands
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.planning.forecast_table import period_dates
from rqprice.shop.reading.history.observations import History

MAX_ITEMS = 12
PAST_PERIODS = 60


def forecast_figure(history: History, forecast: pd.DataFrame, cumulative: bool) -> Figure:
    """The items with the most revenue. Running totals are drawn without the past."""
    revenue = np.bincount(history.item, np.nan_to_num(history.units * history.price))
    chosen = np.sort(np.argsort(-revenue)[: min(MAX_ITEMS, np.count_nonzero(revenue))])
    columns, panel = min(len(chosen), 3), Panels(history).cut(chosen)
    rows, dates = -(-len(chosen) // columns), period_dates(history, PAST_PERIODS, -PAST_PERIODS)
    figure = Figure((max(3.8 * columns, 7), 0.8 + 2.3 * rows))
    quantiles = list(forecast.columns[3:])
    for place, sku in enumerate(history.items["sku"].iloc[chosen]):
        axes, own = figure.add_subplot(rows, columns, place + 1), forecast[forecast["sku"] == sku]
        if not cumulative:
            sold = pd.Series(panel.units[place], panel.time[place])[panel.seen[place]]
            past = sold.reindex(history.last_period + np.arange(1 - PAST_PERIODS, 1))
            axes.plot(dates, past, ".-", color=GREY, linewidth=0.8, markersize=3, label="Sold")
        for low, high in list(zip(quantiles, quantiles[::-1], strict=True))[: len(quantiles) // 2]:
            words = f"{low} to {high}"
            axes.fill_between(own["date"], own[low], own[high], color=BLUE, alpha=0.2, label=words)
        axes.plot(own["date"], own["mean"], color=BLUE, label="Mean forecast")
        axes.set(title=label(sku), ylim=(0, None))
        axes.set_ylabel("Units so far" if cumulative else f"Units per {history.period or 'period'}")
        with_thousands(axes)
        if dates.dtype.kind == "M":
            axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    some = f", for the {len(chosen)} largest of {len(history.items):,} items"
    figure.suptitle(f"Sales and their forecast{some * (len(chosen) < len(history.items))}")
    legend_below(figure, 4)
    return figure
