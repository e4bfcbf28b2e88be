"""Pictures of a study: the effect of each parameter, and the spread of the gain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from rqprice.errors import log
from rqprice.inputs.fields import FIELDS
from rqprice.reports.figures import BLUE, GREEN, GREY, ORANGE, RED, label, legend_below
from rqprice.studies.gain_statistics import PUBLISHED_MEAN, is_papers_study
from rqprice.studies.running import Study

ROWS = {"price": "Price p", "order_quantity": "Quantity Q", "reorder_point": "Reorder point R"}
MAX_STUDIES = 6
DECADES = 6  # Of the gain's scale.


def studies_figure(studies: Sequence[Study]) -> Figure:
    """One study above another."""
    if len(studies) > MAX_STUDIES:
        log.warning(f"The plot shows the first {MAX_STUDIES} of {len(studies)} experiments.")
    studies = studies[:MAX_STUDIES]
    drawn = [
        each.experiment.design == "draw" and each.experiment.options.method == "both"
        for each in studies
    ]
    heights = [3.8 if each else 6.2 for each in drawn]
    columns = max(
        1 if flag else len(each.experiment.changes)
        for each, flag in zip(studies, drawn, strict=True)
    )
    figure = Figure((max(7, 1 + 1.55 * columns), sum(heights)))
    for study, flag, part in zip(
        studies,
        drawn,
        figure.subfigures(len(studies), squeeze=False, height_ratios=heights)[:, 0],
        strict=True,
    ):
        (_distribution if flag else _small_multiples)(part, study)
        legend_below(part, 3)
    return figure


def _along(study: Study, name: str | None) -> pd.DataFrame:
    """The results at each value of a parameter, averaged over any others."""
    records, experiment = study.records, study.experiment
    if name is None:
        return records.set_index("scenario")
    if experiment.design == "vary":
        records = records[[changed in (None, name) for changed in experiment.varied()]]
    values = records[name]
    if experiment.design == "draw":
        values = values.groupby(pd.cut(values, 10), observed=True).transform("mean")
    numeric = values.dtype.kind == "f"
    return (
        records.select_dtypes("number")
        .groupby(values if numeric else values.dropna().map(lambda x: label(x, 14)), sort=numeric)
        .mean()
    )


def _small_multiples(figure: SubFigure, study: Study) -> None:
    experiment = study.experiment
    both = experiment.options.method == "both"
    names: list[str | None] = [*experiment.changes] or [None]
    rows = ROWS | ({"delta_profit_pct": "Gain Δπ, %"} if both else {"profit": "Profit π"})
    own = "Sequential" if experiment.options.method == "sequential" else "Joint"
    grid = figure.subplots(len(rows), len(names), sharex="col", sharey="row", squeeze=False)
    for name, column in zip(names, grid.T, strict=True):
        points = _along(study, name)
        line = "-" if points.index.dtype.kind == "f" else "none"
        for (measure, title), axes in zip(rows.items(), column, strict=True):
            if both and measure in ROWS:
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
        symbol = FIELDS[name].symbol if name else ""
        words = (name or "scenario").replace("_", " ")
        column[-1].set_xlabel(f"{words} {symbol}".strip())
        if line == "-":
            column[-1].xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        else:
            column[-1].tick_params("x", labelrotation=60 if len(points) * len(names) > 6 else 0)
            column[-1].set_xlim(-0.5, len(points) - 0.5)
    averaged = (
        ", averaged over the others" if experiment.design != "vary" and len(names) > 1 else ""
    )
    figure.suptitle(f"{label(experiment.name, 24)}: the effect of each parameter{averaged}")


def _distribution(figure: SubFigure, study: Study) -> None:
    gain = study.records["delta_profit_pct"].dropna()
    top = max(gain.max() if len(gain) else 0, 10)
    least = max(min(gain.min() if len(gain) else 1, 1), top / 10**DECADES)
    axes = figure.subplots()
    axes.hist(
        gain.clip(lower=least),
        np.geomspace(least * 0.99, top * 1.01, 50).tolist(),
        color=BLUE,
        alpha=0.4,
        log=len(gain) > 0,
    )
    axes.set_xscale("log")
    axes.set_ylim(0.7, max(axes.get_ylim()[1], 12))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())
    lines = (
        [("Median", gain.median(), ORANGE, "-"), ("Mean", gain.mean(), GREY, ":")]
        if len(gain)
        else []
    )
    lines += (
        [("Published mean", PUBLISHED_MEAN, RED, "--")] if is_papers_study(study.experiment) else []
    )
    for name, value, colour, dash in lines:
        axes.axvline(
            max(value, least),
            color=colour,
            linestyle=dash,
            linewidth=2,
            label=f"{name}: {value:.2f}%",
        )
    axes.set(xlabel="Gain of joint over sequential, Δπ, % (log scale)", ylabel="Draws (log scale)")
    undefined = len(study.records) - len(gain)
    figure.suptitle(
        f"{label(study.experiment.name, 24)}: {len(gain):,} draws"
        + (f", and {undefined:,} with no Δπ" if undefined else "")
    )
