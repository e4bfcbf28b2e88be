"""Figures for the paper's Tables II and IV, and for each study that extends the paper."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rqprice.display.figures import BLUE, GREEN, GREY, ORANGE, RED, legend_below
from rqprice.studies.curve_shapes import base_curve, gains_by_curve
from rqprice.studies.interactions import Interaction
from rqprice.studies.reports.question_tables import by_pricing, by_shortage_rule
from rqprice.studies.reports.study_plots import joint_pays_figure
from rqprice.studies.reports.study_tables import changes
from rqprice.studies.running import Study


def _interactions_figure(studies: Sequence[Study]) -> Figure:
    """Plot each optimal decision against another, with a row of panels per form of demand."""
    figure = Figure((11, 4))
    grid = figure.subplots(2, len(studies) // 2)
    for axes, each in zip(grid.flat, map(Interaction.of, studies), strict=True):
        axes.plot(each.response, "o-", color=BLUE, markersize=3)
        axes.set(xlabel=each.moved, ylabel=f"Best {each.optimised}")
        axes.set_title(f"{each.demand.capitalize()}, {each.held} held", size="medium")
    return figure


def _realized_figure(studies: Sequence[Study]) -> Figure:
    gains = [
        {"Claimed": x.records["delta_profit_pct"], "Earned": x.records["earned_delta_profit_pct"]}
        for x in studies
    ]
    return _dot_plot(studies, gains, "Gain of joint over sequential, %")


def _suppliers_figure(studies: Sequence[Study]) -> Figure:
    gains = [{"Under the realized model": study.records["delta_profit_pct"]} for study in studies]
    return _dot_plot(studies, gains, "Gain of joint over sequential, %")


def _pricing_figure(studies: Sequence[Study]) -> Figure:
    two_prices, dynamic = by_pricing(studies)
    gains = [
        {
            "Two prices": two.records["delta_pricing_pct"],
            "A price for every level": every.records["delta_pricing_pct"],
        }
        for two, every in zip(two_prices, dynamic, strict=True)
    ]
    return _dot_plot(two_prices, gains, "Gain over one price, %")


def _backorders_figure(studies: Sequence[Study]) -> Figure:
    lost, backordered = by_shortage_rule(studies)
    labels = {"reorder_point": "R", "order_quantity": "Q", "profit": "Profit"}
    effects = [
        {label: 100 * (new.records[name] / old.records[name] - 1) for name, label in labels.items()}
        for old, new in zip(lost, backordered, strict=True)
    ]
    return _dot_plot(lost, effects, "Change from lost sales to backorders, %")


def _curves_figure(studies: Sequence[Study]) -> Figure:
    """Plot the demand curves and, beside them, each curve's mean gain against its pass-through."""
    figure = Figure((8, 4))
    shapes, effects = figure.subplots(1, 2)
    gains = gains_by_curve(studies)
    price = studies[0].records["sequential_price"].iloc[0]
    prices = price * np.linspace(0.6, 1.6, 101)
    styles = zip("osD^v<", (RED, "k", ORANGE, GREEN, GREY, BLUE), strict=True)
    for study, row, (marker, colour) in zip(studies, gains.to_dict("records"), styles, strict=True):
        demand = base_curve(study, prices)
        shown = np.where(demand >= 0, demand, np.nan)
        shapes.plot(
            prices,
            shown,
            color=colour,
            lw=1,
            marker=marker,
            markevery=20,
            markersize=4,
            label=row["curve"],
        )
        effects.plot(row["pass_through"], row["mean_gain"], marker, color=colour, fillstyle="none")
    slope = gains["ratio"].mean()
    ends = np.array([0, 1.1 * gains["pass_through"].max()])
    effects.plot(ends, slope * ends, "--", color=GREY, lw=1, zorder=1, label="Proportional")
    shapes.set(
        xlabel="Price p", ylabel="Demand y(p)", title="The curves touch at the sequential price"
    )
    effects.set(xlabel="Pass-through rate", ylabel="Mean gain Δπ, %", title="The gain under each")
    legend_below(figure, 4)
    return figure


def _dot_plot(
    studies: Sequence[Study], panels: Sequence[Mapping[str, pd.Series]], x_label: str
) -> Figure:
    """Draw a dot plot with a panel per study, a row per scenario and a marker per named series.

    `panels` holds the series of each study, and `x_label` is the x-axis label.
    """
    figure = Figure((9, 1.6 + 0.17 * len(studies[0].records)))
    all_axes = figure.subplots(1, len(studies), sharex=True)
    for axes, study, panel in zip(all_axes, studies, panels, strict=True):
        rows = range(len(study.records))
        marks = zip(panel.items(), "oxs", (BLUE, ORANGE, GREEN), strict=False)
        for (name, values), shape, colour in marks:
            axes.plot(values, rows, shape, color=colour, markersize=5, label=name)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set_yticks(rows, [change or "Base case" for change in changes(study)], fontsize=8)
        axes.invert_yaxis()
        axes.set(title=f"{study.experiment.name.split('-')[0].capitalize()} demand", xlabel=x_label)
    legend_below(figure, 3)
    return figure


FIGURES: dict[str, Callable[[Sequence[Study]], Figure]] = {  # By the study's name.
    "interactions": _interactions_figure,
    "joint-pays": joint_pays_figure,
    "realized": _realized_figure,
    "suppliers": _suppliers_figure,
    "pricing": _pricing_figure,
    "backorders": _backorders_figure,
    "curves": _curves_figure,
}
