"""Plots of Monte Carlo studies: the gain's histogram, Sobol indices and approximation error."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import SubFigure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rqprice.display.figures import BLUE, GREY, ORANGE, RED, is_narrow, label, title
from rqprice.display.solution_tables import symbol_or_name
from rqprice.studies.approximate_gain import approximate_gain, gain_with_safety_stock
from rqprice.studies.gain_statistics import PUBLISHED_MEAN, mean_is_unstable
from rqprice.studies.reports.plot_data import PlotData
from rqprice.studies.reports.plot_labels import TITLES
from rqprice.studies.running import Study

DECADES = 6  # The most orders of magnitude on the histogram's gain axis.
FORMULAS = {"additive": "βKh/(8ν)", "multiplicative": "βKh/(4c)"}


def draw_distribution(figure: SubFigure, data: PlotData) -> None:
    """Draw a log-log histogram of the percentage profit gain Δπ, marking its median and mean."""
    gain = data.records["delta_profit_pct"].dropna()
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
    lines = []
    if len(gain):
        mean = "Mean, unstable" if mean_is_unstable(data.records) else "Mean"
        lines += [("Median", gain.median(), "k", "-"), (mean, gain.mean(), GREY, ":")]
    if data.outline["is_papers_study"]:
        lines.append(("Published mean", PUBLISHED_MEAN, RED, "--"))
    for name, value, colour, dash in lines:
        axes.axvline(
            max(value, least),
            color=colour,
            linestyle=dash,
            linewidth=2,
            label=f"{name}: {value:.2f}%",
        )
    axes.set(xlabel="Gain Δπ, % (log scale)", ylabel="Draws (log scale)")
    undefined = len(data.records) - len(gain)
    title(
        figure,
        f"{label(data.outline['name'], 24)}: {len(gain):,} draws"
        + (f", and {undefined:,} with no Δπ" if undefined else ""),
    )


def draw_sensitivity(figure: SubFigure, name: str, indices: pd.DataFrame) -> None:
    """Draw bar charts of first-order and total-order Sobol indices, with 95% intervals.

    There is a panel per output, and a pair of bars per input. `name` is the experiment's name.
    """
    outputs = indices.groupby("output", sort=False)
    columns = min(outputs.ngroups, 2) if is_narrow(figure) else outputs.ngroups
    shape = math.ceil(outputs.ngroups / columns), columns
    grid = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False).ravel()
    for place in range(outputs.ngroups, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    bars = {
        "total_order": ("Alone or with others (total order)", BLUE, None, -0.2),
        "first_order": ("Alone (first order)", ORANGE, "////", 0.2),
    }
    for axes, (output, rows) in zip(grid, outputs, strict=False):
        places = np.arange(len(rows))
        for order, (words, colour, hatch, shift) in bars.items():
            axes.barh(
                places + shift,
                rows[order],
                0.4,
                color=colour,
                hatch=hatch,
                ec="w",
                lw=0,
                label=words,
            )
            axes.hlines(places + shift, rows[f"{order}_low"], rows[f"{order}_high"], "k", lw=1)
        axes.set_yticks(places, [symbol_or_name(x).replace("_", " ") for x in rows["field"]])
        axes.set(title=TITLES[str(output)], xlim=(0, 1.05), ylim=(len(rows) - 0.5, -0.5))
        axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        axes.grid(False, axis="y")
    title(figure, f"{label(name, 24)}: each parameter's share of the variance, with 95% intervals")


def draw_approximation(figure: SubFigure, studies: Sequence[Study]) -> None:
    """Draw a scatter plot per study of the exact profit gain against its first-order formula."""
    for axes, study in zip(figure.subplots(1, len(studies)), studies, strict=True):
        records = study.records
        demand = study.experiment.base["demand"]
        formula = approximate_gain(records)
        gain = records["profit"] - records["sequential_profit"]
        ends = [formula.min() / 1.2, gain.max() * 1.2]
        axes.loglog(formula, gain, ".", color=BLUE, markersize=3, alpha=0.5, label="A draw")
        if demand == "multiplicative":
            fuller = gain_with_safety_stock(records)
            words = "The same, counting safety stock"
            axes.plot(fuller, gain, "+", color=ORANGE, markersize=3, alpha=0.5, label=words)
        axes.plot(ends, ends, "--", color=GREY, label="Equal")
        axes.set(xlim=ends, ylim=ends, title=f"{demand.capitalize()} demand")
        axes.set(xlabel=f"Formula, {FORMULAS[demand]}", ylabel="Solver")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
    figure.suptitle("Joint less sequential profit per period")
