"""Choose the pictures that suit each study, and stack them in one figure."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure, SubFigure

from rqprice.display.figures import legend_below
from rqprice.errors import log
from rqprice.studies.reports.draw_plots import (
    draw_approximation,
    draw_distribution,
    draw_sensitivity,
)
from rqprice.studies.reports.effect_plots import draw_effects, draw_heat_maps
from rqprice.studies.running import Study

MAX_STUDIES = 6


class _Picture(NamedTuple):
    """How to draw one part of a figure, and the inches that it needs."""

    draw: Callable[[SubFigure], None]
    width: float
    height: float


def studies_figure(studies: Sequence[Study]) -> Figure:
    """One study above another."""
    if len(studies) > MAX_STUDIES:
        log.warning(f"The plot shows the first {MAX_STUDIES} of {len(studies)} experiments.")
    return _stacked([x for one in studies[:MAX_STUDIES] for x in (_main(one), *_indices(one))])


def joint_pays_figure(studies: Sequence[Study]) -> Figure:
    """The first-order gain against the solver's, above each study's Sobol indices."""
    approximation = _Picture(partial(draw_approximation, studies=studies), 8, 4.2)
    return _stacked([approximation, *(x for study in studies for x in _indices(study))])


def _main(study: Study) -> _Picture:
    experiment = study.experiment
    both = experiment.options.method == "both"
    if experiment.design == "draw" and both:
        return _Picture(partial(draw_distribution, study=study), 7, 3.8)
    if experiment.design == "grid" and len(experiment.changed) == 2:
        return _Picture(partial(draw_heat_maps, study=study), 8.5, 8.4 if both else 5.7)
    width = max(7, 1 + 1.55 * len(experiment.changed))
    return _Picture(partial(draw_effects, study=study), width, 6.2)


def _indices(study: Study) -> list[_Picture]:
    if study.sensitivity is None:
        return []
    draw = partial(draw_sensitivity, name=study.experiment.name, indices=study.sensitivity)
    return [_Picture(draw, 8, 1.4 + 0.25 * len(study.experiment.changed))]


def _stacked(pictures: Sequence[_Picture]) -> Figure:
    heights = [each.height for each in pictures]
    figure = Figure((max(each.width for each in pictures), sum(heights)))
    parts = figure.subfigures(len(pictures), squeeze=False, height_ratios=heights)[:, 0]
    for picture, part in zip(pictures, parts, strict=True):
        picture.draw(part)
        legend_below(part, 3)
    return figure
