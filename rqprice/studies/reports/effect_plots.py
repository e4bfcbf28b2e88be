"""Pictures of how the results depend on the parameters: as lines, or as heat maps."""

import numpy as np
import pandas as pd
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator, NullFormatter

from rqprice.display.figures import BLUE, GREEN, ORANGE, label
from rqprice.inputs.fields import FIELDS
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
    records, experiment = study.records, study.experiment
    if name is None:
        return records.set_index("scenario")
    if experiment.design == "vary":
        records = records[[changed in (None, name) for changed in experiment.varied()]]
    values = records[name]
    if experiment.design == "draw" and values.dtype.kind == "f" and values.nunique() > 10:
        values = values.groupby(pd.cut(values, 10), observed=True).transform("mean")
    numeric = values.dtype.kind == "f"
    return (
        records.select_dtypes("number")
        .groupby(values if numeric else values.dropna().map(lambda x: label(x, 14)), sort=numeric)
        .mean()
    )


def draw_effects(figure: SubFigure, study: Study) -> None:
    """A column of small plots for each parameter that changes."""
    experiment = study.experiment
    both = experiment.options.method == "both"
    names: list[str | None] = [*experiment.changed] or [None]
    rows = {name: TITLES[name] for name in (*DECISIONS, "delta_profit_pct" if both else "profit")}
    own = "Sequential" if experiment.options.method == "sequential" else "Joint"
    grid = figure.subplots(len(rows), len(names), sharex="col", sharey="row", squeeze=False)
    for name, column in zip(names, grid.T, strict=True):
        points = _along(study, name)
        line = "-" if points.index.dtype.kind == "f" else "none"
        for (measure, title), axes in zip(rows.items(), column, strict=True):
            if both and measure in DECISIONS:
                axes.plot(
                    points.index,
                    points[f"sequential_{measure}"],
                    marker="s",
                    linestyle=line.replace("-", "--"),
                    color=ORANGE,
                    markersize=3,
                    label="Sequential",
                )
            gain = measure == "delta_profit_pct"
            axes.plot(
                points.index,
                points[measure],
                marker="D" if gain else "o",
                linestyle=line,
                color=GREEN if gain else BLUE,
                markersize=3,
                label="Joint over sequential" if gain else own,
            )
            axes.set_ylabel(title if name == names[0] else "")
        column[-1].set_xlabel(_axis_title(name) if name else "scenario")
        if isinstance(values := experiment.values.get(name or ""), Range) and values.scale == "log":
            column[-1].set_xscale("log")
            column[-1].xaxis.set_minor_formatter(NullFormatter())
            ticks = np.geomspace(values.first, values.last, 3)
            column[-1].set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
        elif line == "-":
            column[-1].xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        else:
            column[-1].tick_params("x", labelrotation=60 if len(points) * len(names) > 6 else 0)
            column[-1].set_xlim(-0.5, len(points) - 0.5)
    averaged = (
        ", averaged over the others" if experiment.design != "vary" and len(names) > 1 else ""
    )
    figure.suptitle(f"{label(experiment.name, 24)}: the effect of each parameter{averaged}")


def draw_heat_maps(figure: SubFigure, study: Study) -> None:
    """A grid over two fields, as a map for each result. A cell with no result is left blank."""
    experiment = study.experiment
    (down, rows), (across, columns) = ((name, list(x)) for name, x in experiment.values.items())
    both = experiment.options.method == "both"
    measures = (*DECISIONS, "profit", *["gain", "delta_profit_pct"] * both)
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
            ticks = range(0, len(values), -(-len(values) // MOST_TICKS))
            axis.set_ticks(ticks, [_short(values[tick]) for tick in ticks])
        for (y, x), value in np.ndenumerate(cells) if max(cells.shape) <= MOST_TICKS else ():
            colour = "w" if image.norm(value) < 0.55 else "k"
            axes.text(x, y, _short(value), ha="center", va="center", color=colour, fontsize=7)
    method = "sequential" if experiment.options.method == "sequential" else "joint"
    figure.suptitle(f"{label(experiment.name, 24)}: the {method} solution")


def _short(value: object) -> str:
    """A figure to three digits, or to all of its whole ones; or some text, cut to fit."""
    if not isinstance(value, float):
        return label("" if value is None else value, 12)
    return "" if np.isnan(value) else f"{value:.3g}" if abs(value) < 100 else f"{value:,.0f}"


def _axis_title(field: str) -> str:
    return f"{field.replace('_', ' ')} {FIELDS[field].symbol}".strip()
