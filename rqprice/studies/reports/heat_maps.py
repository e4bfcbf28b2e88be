"""Heat maps of the results over a grid of two parameters."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.patches import Rectangle

from rqprice.arrays import Array
from rqprice.display.figures import GREY, is_narrow, label, title
from rqprice.studies.reports.plot_data import PlotData
from rqprice.studies.reports.plot_labels import (
    DECISIONS,
    axis_title,
    result_title,
    short_number,
    tick_labels,
)

MOST_TICKS = 8  # Per axis. Cells are annotated if neither axis has more values than this.
FENCE = 3  # Interquartile ranges beyond the quartiles, where Tukey's "far out" values begin.


def usual_maps(data: PlotData) -> list[str]:
    """The result columns that heat maps show by default: p, Q, R, profit and any profit gains."""
    gains = ["gain", "delta_profit_pct"] if data.outline["method"] == "both" else []
    return [*DECISIONS, "profit", *gains]


def draw_heat_maps(figure: SubFigure, data: PlotData, results: Sequence[str]) -> None:
    """Draw a heat map of each of `results` over a two-parameter grid, hatching missing cells."""
    outline, records = data.outline, data.records
    down, across = outline["changed"]
    # Scenarios are numbered along the rows of the grid.
    places = [pd.factorize(x, sort=True)[0] for x in np.divmod(records.index, outline["counts"][1])]
    columns, most_ticks = (1, 5) if is_narrow(figure) else (min(len(results), 2), MOST_TICKS)
    grid = figure.subplots(math.ceil(len(results) / columns), columns, squeeze=False).ravel()
    for axes in grid[len(results) :]:
        axes.remove()
    for axes, result in zip(grid, results, strict=False):
        cells = np.full([each.max() + 1 for each in places], np.nan)
        cells[*places] = records[result].to_numpy(float)
        _draw_map(figure, axes, cells, _why_blank(records, result))
        axes.set(title=result_title(result), xlabel=axis_title(across), ylabel=axis_title(down))
        for axis, field, place in zip(
            (axes.yaxis, axes.xaxis), (down, across), places, strict=True
        ):
            values = records[field].iloc[np.unique(place, return_index=True)[1]].tolist()
            ticks = range(0, len(values), math.ceil(len(values) / most_ticks))
            axis.set_ticks(ticks, tick_labels(values, 12)[:: ticks.step])
    method = "sequential" if outline["method"] == "sequential" else "joint"
    title(figure, f"{label(outline['name'], 24)}: the {method} solution")


def _draw_map(figure: SubFigure, axes: Axes, cells: Array, why_blank: str) -> None:
    low, high = robust_limits(cells)
    image = axes.imshow(
        cells,
        "cividis",
        vmin=low,
        vmax=high,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    beyond = (cells < low).any() + 2 * int((cells > high).any())
    figure.colorbar(image, ax=axes, extend=("neither", "min", "max", "both")[beyond])
    axes.grid(False)
    if np.isnan(cells).any():  # The image is transparent there, and this shows through it.
        axes.add_patch(
            Rectangle(
                (0, 0),
                1,
                1,
                transform=axes.transAxes,
                facecolor="w",
                edgecolor=GREY,
                linewidth=0,
                hatch="////",
                zorder=-1,
                label=why_blank,
            )
        )
    if max(cells.shape) <= MOST_TICKS:
        for (y, x), value in np.ndenumerate(cells):
            colour = "w" if value < low + 0.55 * (high - low) else "k"
            axes.text(
                x, y, short_number(value), ha="center", va="center", color=colour, size="x-small"
            )


def robust_limits(values: Array) -> tuple[float, float]:
    """Colour-scale limits: the minimum and maximum of the finite `values`, excluding outliers.

    Outliers are values beyond Tukey's outer fences. Returns (0, 1) if no value is finite.
    """
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    first, third = np.percentile(known, [25, 75])
    if third > first:
        reach = FENCE * (third - first)
        known = known[(first - reach <= known) & (known <= third + reach)]
    return float(known.min()), float(known.max())


def _why_blank(records: pd.DataFrame, result: str) -> str:
    blank = records[records[result].isna()]
    if blank.empty:
        return "Not among these scenarios"
    if blank["profit"].isna().all():
        return "No solution"
    reason = "No Δπ: sequential profit ≤ 0" if result == "delta_profit_pct" else "Undefined"
    return reason + (", or no solution" if blank["profit"].isna().any() else "")
