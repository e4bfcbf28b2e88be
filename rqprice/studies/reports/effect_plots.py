"""Line plots of how the results depend on each parameter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator, NullFormatter

from rqprice.display.figures import BLUE, GREEN, ORANGE, label, title
from rqprice.studies.gain_statistics import mean_is_unstable
from rqprice.studies.reports.plot_data import PlotData
from rqprice.studies.reports.plot_labels import DECISIONS, axis_title, result_title, tick_labels

BINS = 10  # The number of bins for a randomly drawn parameter.


def usual_results(data: PlotData) -> list[str]:
    """The result columns that line plots show by default: p, Q, R, and the gain or the profit."""
    return [*DECISIONS, "delta_profit_pct" if data.outline["method"] == "both" else "profit"]


def draw_effects(
    figure: SubFigure, data: PlotData, results: Sequence[str], fields: Sequence[str]
) -> None:
    """Draw a grid of line plots, with a row for each of `results` and a column per input field."""
    outline = data.outline
    method = "Sequential" if outline["method"] == "sequential" else "Joint"
    statistic = "median" if mean_is_unstable(data.records) else "mean"
    names: list[str | None] = [*fields] or [None]
    grid = figure.subplots(len(results), len(names), sharex="col", sharey="row", squeeze=False)
    for name, column in zip(names, grid.T, strict=True):
        points = _along(data, name, statistic)
        for result, axes in zip(results, column, strict=True):
            if outline["method"] == "both" and f"sequential_{result}" in points:
                _draw_series(axes, points[f"sequential_{result}"], "Sequential", "s", ORANGE, "--")
            if result == "gain" or result.startswith("delta_"):
                _draw_series(axes, points[result], "Joint over sequential", "D", GREEN)
            else:
                _draw_series(axes, points[result], method, "o", BLUE)
            axes.set_ylabel(result_title(result) if name == names[0] else "")
        column[-1].set_xlabel(axis_title(name) if name else "scenario")
        crowded = len(points) * len(names) > 6
        _mark_x_axis(column[-1], points.index, name in outline["logarithmic"], crowded)
    words = f"{label(outline['name'], 24)}: the effect of each parameter"
    if outline["design"] != "vary" and len(outline["changed"]) > 1:
        words += f", as the {statistic} over the others"
    title(figure, words)


def _along(data: PlotData, name: str | None, statistic: str) -> pd.DataFrame:
    """Aggregate the results by the value of input `name`, using `statistic` ("mean" or "median").

    Randomly drawn numeric inputs are binned first. If `name` is None, the result has a row per
    scenario.
    """
    outline, records = data.outline, data.records
    if name is None:
        return records.set_index("scenario")
    if outline["design"] == "vary":  # The base is scenario 0, and each field's values follow.
        varied = np.repeat([name, *outline["changed"]], [1, *outline["counts"]])
        records = records[varied[records.index] == name]
    values = records[name]
    numeric = values.dtype.kind in "fi"
    if not numeric:
        codes, distinct = pd.factorize(values := values.dropna())
        values = pd.Series(np.array(tick_labels(list(distinct), 14), object)[codes], values.index)
    elif outline["design"] == "draw" and values.nunique() > BINS:
        values = values.groupby(pd.cut(values, BINS), observed=True).transform("mean")
    return records.select_dtypes("number").groupby(values, sort=numeric).agg(statistic)


def _draw_series(
    axes: Axes, series: pd.Series, name: str, marker: str, colour: str, line: str = "-"
) -> None:
    """Plot `series` against its index as markers, joined by a line if the index is numeric.

    `name` is the legend label, and `line` the Matplotlib line style.
    """
    line = line if series.index.dtype.kind in "fi" else "none"
    axes.plot(
        series.index, series, marker=marker, linestyle=line, color=colour, markersize=3, label=name
    )


def _mark_x_axis(axes: Axes, values: pd.Index, logarithmic: bool, crowded: bool) -> None:
    """Set the x-axis scale and ticks for logarithmic, linear or categorical `values`.

    If `crowded` is true, categorical tick labels are rotated so that they fit.
    """
    if logarithmic and len(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        ticks = np.geomspace(values.min(), values.max(), 3)
        axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    elif values.dtype.kind in "fi":
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        axes.tick_params("x", labelrotation=60 if crowded else 0)
        axes.set_xlim(-0.5, len(values) - 0.5)
