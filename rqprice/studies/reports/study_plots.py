"""Choose the plots that suit each study's design, and stack them in one figure."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure, SubFigure

from rqprice.display.figures import Size, StyledFigure, legend_below
from rqprice.errors import InputError, log, suggestion
from rqprice.inputs.fields import field_named
from rqprice.studies.reports.draw_plots import (
    draw_approximation,
    draw_distribution,
    draw_sensitivity,
)
from rqprice.studies.reports.effect_plots import draw_effects, usual_results
from rqprice.studies.reports.heat_maps import draw_heat_maps, usual_maps
from rqprice.studies.reports.plot_data import PlotData
from rqprice.studies.running import Study

MAX_STUDIES = 6


class _Subplot(NamedTuple):
    """A function that draws one subfigure, with the subfigure's width and height in inches."""

    draw: Callable[[SubFigure], None]
    width: float
    height: float


def studies_figure(
    studies: Sequence[PlotData], panels: Sequence[str] = (), size: Size | None = None
) -> Figure:
    """Plot up to `MAX_STUDIES` studies in one figure, stacked vertically.

    `panels` optionally names the result columns and varied inputs to show. `size` is the figure's
    width and height in inches.
    """
    if len(studies) > MAX_STUDIES:
        log.warning(f"The plot shows the first {MAX_STUDIES} of {len(studies)} experiments.")
    varied = {name for data in studies for name in data.outline["changed"]}
    pictures = []
    for data in studies[:MAX_STUDIES]:
        only_in_others = varied.difference(data.outline["changed"])
        own_panels = [x for x in panels if (field_named(x) or x) not in only_in_others]
        pictures.append(_results_subplot(data, own_panels))
        if data.sensitivity is not None:
            pictures.append(_sobol_subplot(data.outline["name"], data.sensitivity))
    return _stacked(pictures, size)


def sensitivity_figure(indices: pd.DataFrame, panels: Sequence[str], size: Size | None) -> Figure:
    """Plot the Sobol indices of each experiment in `indices`, stacked vertically in one figure.

    `panels` names the outputs to show; if it is empty, all are shown.
    """
    outputs = indices["output"].unique().tolist()
    _check_panels(panels, outputs)
    chosen = pd.concat(indices[indices["output"] == output] for output in panels or outputs)
    experiments = chosen.groupby("experiment", sort=False)
    return _stacked([_sobol_subplot(str(name), rows) for name, rows in experiments], size)


def joint_pays_figure(studies: Sequence[Study]) -> Figure:
    """Plot the exact profit gain against its first-order approximation, above Sobol indices."""
    approximation = _Subplot(partial(draw_approximation, studies=studies), 8, 4.2)
    indices = [
        _sobol_subplot(x.experiment.name, x.sensitivity)
        for x in studies
        if x.sensitivity is not None
    ]
    return _stacked([approximation, *indices], None)


def _results_subplot(data: PlotData, panels: Sequence[str]) -> _Subplot:
    outline, records = data.outline, data.records
    if {"profit", "sequential_profit"} <= set(records) and "gain" not in records:
        records = records.assign(gain=records["profit"] - records["sequential_profit"])
        data = data._replace(records=records)
    changed = outline["changed"]
    names = [x if x in records else field_named(x) or x for x in panels]
    numeric = records.select_dtypes("number").columns
    _check_panels(names, [*changed, *numeric[numeric.get_loc("price") :]])
    fields = [name for name in names if name in changed]
    results = [name for name in names if name not in changed]

    if outline["design"] == "draw" and outline["method"] == "both" and not names:
        return _Subplot(partial(draw_distribution, data=data), 7, 3.8)
    if outline["design"] == "grid" and len(changed) == 2 and len(fields) != 1:
        results = results or usual_maps(data)
        draw = partial(draw_heat_maps, data=data, results=results)
        return _Subplot(draw, 8.5 if results[1:] else 5, 0.3 + 2.7 * math.ceil(len(results) / 2))
    fields, results = fields or changed, results or usual_results(data)
    draw = partial(draw_effects, data=data, results=results, fields=fields)
    return _Subplot(draw, max(7, 1 + 1.55 * len(fields)), max(1 + 1.3 * len(results), 3))


def _check_panels(panels: Sequence[str], known: Sequence[str]) -> None:
    for name in panels:
        if name not in known:
            raise InputError(
                f"there is no panel {name!r} in these results; {suggestion(name, known)}"
            )


def _sobol_subplot(name: str, indices: pd.DataFrame) -> _Subplot:
    draw = partial(draw_sensitivity, name=name, indices=indices)
    return _Subplot(draw, 8, 1.4 + 0.25 * indices["field"].nunique())


def _stacked(pictures: Sequence[_Subplot], size: Size | None) -> Figure:
    heights = [each.height for each in pictures]
    figure = StyledFigure(size or (max(each.width for each in pictures), sum(heights)))
    parts = figure.subfigures(len(pictures), squeeze=False, height_ratios=heights)[:, 0]
    for picture, part in zip(pictures, parts, strict=True):
        picture.draw(part)
        legend_below(part, 3)
    return figure
