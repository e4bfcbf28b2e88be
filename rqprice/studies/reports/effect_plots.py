"""Pictures of how the results depend on the parameters: as lines, or as heat maps."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator, NullFormatter

from rqprice.display.figures import BLUE, GREEN, ORANGE, label
from rqprice.display.tables import setting
from rqprice.inputs.fields import field_or_parameter
from rqprice.studies.ranges import Range
from rqprice.studies.running import Study

DECISIONS = ("price", "order_quantity", "reorder_point")
TITLES = {
    "price": "Price p",
    "order_quantity": "Quantity Q",
    "reorder_point": "Reorder point R",
    "profit": "Profit π",
    "delta_profit_pct": "Gain Δπ, %",
    "gain": "Gain in profit",
}
MOST_TICKS = 8  # On a heat map's axis. A map with no more cells than that shows their figures.


def _along(study: Study, name: str | None) -> pd.DataFrame:
    """The results at each value of a parameter, averaged over any others."""
    records, experiment = study.as_stated, study.experiment
    if name is None:
        return records.set_index("scenario")
    if experiment.design == "vary":
        records = records[[changed in (None, name) for changed in experiment.varied()]]
    values = records[name]
    if experiment.design == "draw" and values.dtype.kind == "f" and values.nunique() > 10:
        values = values.groupby(pd.cut(values, 10), observed=True).transform("mean")
    numeric = values.dtype.kind == "f"
    if not numeric:
        values = values.dropna()
        codes, distinct = pd.factorize(values)
        values = pd.Series(np.array(_tick_labels(list(distinct), 14))[codes], values.index)
    return records.select_dtypes("number").groupby(values, sort=numeric).mean()


def _tick_labels(values: list[object], length: int) -> list[str]:
    """Short labels for some values, which are numbered if shortening makes any two the same."""
    labels = [_short(x) if isinstance(x, float) else label(setting(x), length) for x in values]
    if len(set(labels)) == len(labels) or all(isinstance(x, float) for x in values):
        return labels
    return [f"{number}: {text}" for number, text in enumerate(labels, 1)]


def draw_effects(figure: SubFigure, study: Study) -> None:
    """A column of small plots for each parameter that changes."""
    experiment = study.experiment
    both = experiment.options.method == "both"
    method = "Sequential" if experiment.options.method == "sequential" else "Joint"
    names: list[str | None] = [*experiment.changed] or [None]
    measures = (*DECISIONS, "delta_profit_pct" if both else "profit")
    grid = figure.subplots(len(measures), len(names), sharex="col", sharey="row", squeeze=False)
    for name, column in zip(names, grid.T, strict=True):
        points = _along(study, name)
        for measure, axes in zip(measures, column, strict=True):
            if both and measure in DECISIONS:
                _draw_series(axes, points[f"sequential_{measure}"], "Sequential", "s", ORANGE, "--")
            if measure == "delta_profit_pct":
                _draw_series(axes, points[measure], "Joint over sequential", "D", GREEN)
            else:
                _draw_series(axes, points[measure], method, "o", BLUE)
            axes.set_ylabel(TITLES[measure] if name == names[0] else "")
        column[-1].set_xlabel(_axis_title(name) if name else "scenario")
        crowded = len(points) * len(names) > 6
        _mark_x_axis(column[-1], experiment.values.get(name or ""), points.index, crowded)
    title = f"{label(experiment.name, 24)}: the effect of each parameter"
    if experiment.design != "vary" and len(names) > 1:
        title += ", averaged over the others"
    figure.suptitle(title)


def _draw_series(
    axes: Axes, series: pd.Series, name: str, marker: str, colour: str, line: str = "-"
) -> None:
    """Points, which are joined if the parameter is a number."""
    line = line if series.index.dtype.kind == "f" else "none"
    axes.plot(
        series.index, series, marker=marker, linestyle=line, color=colour, markersize=3, label=name
    )


def _mark_x_axis(axes: Axes, stated: object, values: pd.Index, crowded: bool) -> None:
    """Ticks that suit a parameter's values: on a log scale, numbers, or words."""
    if isinstance(stated, Range) and stated.scale == "log":
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        ticks = np.geomspace(stated.first, stated.last, 3)
        axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    elif values.dtype.kind == "f":
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        axes.tick_params("x", labelrotation=60 if crowded else 0)
        axes.set_xlim(-0.5, len(values) - 0.5)


def draw_heat_maps(figure: SubFigure, study: Study) -> None:
    """A grid over two fields, as a map for each result. A cell with no result is left blank."""
    experiment = study.experiment
    (down, rows), (across, columns) = ((name, list(x)) for name, x in experiment.values.items())
    measures = [*DECISIONS, "profit"]
    if experiment.options.method == "both":
        measures += ["gain", "delta_profit_pct"]
    records = study.records
    records = records.assign(gain=records["profit"] - records.get("sequential_profit", np.nan))
    for axes, measure in zip(figure.subplots(len(measures) // 2, 2).flat, measures, strict=True):
        cells = records[measure].to_numpy(float).reshape(len(rows), len(columns))
        image = axes.imshow(
            cells, "cividis", origin="lower", aspect="auto", interpolation="nearest"
        )
        figure.colorbar(image, ax=axes)
        axes.set(title=TITLES[measure], xlabel=_axis_title(across), ylabel=_axis_title(down))
        axes.grid(False)
        for axis, values in ((axes.xaxis, columns), (axes.yaxis, rows)):
            ticks = range(0, len(values), math.ceil(len(values) / MOST_TICKS))
            axis.set_ticks(ticks, _tick_labels(values, 12)[:: ticks.step])
        if max(cells.shape) <= MOST_TICKS:
            for (y, x), value in np.ndenumerate(cells):
                colour = "w" if image.norm(value) < 0.55 else "k"
                axes.text(x, y, _short(value), ha="center", va="center", color=colour, fontsize=7)
    method = "sequential" if experiment.options.method == "sequential" else "joint"
    figure.suptitle(f"{label(experiment.name, 24)}: the {method} solution")


def _short(value: float) -> str:
    """A number to three significant digits, or to all of its whole ones."""
    if np.isnan(value):
        return ""
    return f"{value:.3g}" if abs(value) < 100 else f"{value:,.0f}"


def _axis_title(field: str) -> str:
    return f"{field.replace('_', ' ')} {field_or_parameter(field).symbol}".strip()
