"""The data needed to plot a study.

A DataFrame from `sweep` stores each experiment's `Outline` in its `attrs`, so that it can be
plotted later. An outline holds only JSON-serialisable values, because pandas writes `attrs` to
Parquet as JSON.
"""

from typing import NamedTuple, TypedDict

import pandas as pd

from rqprice.inputs.parameters import INPUT_MU_COLUMN
from rqprice.studies.experiments import Design, Experiment
from rqprice.studies.gain_statistics import is_papers_study
from rqprice.studies.ranges import Range, count_of
from rqprice.studies.running import Study

ATTRS_KEY = "experiments"


class Outline(TypedDict):
    """JSON-serialisable metadata on an experiment's design and solution method, for plotting."""

    name: str
    design: Design
    method: str
    changed: list[str]  # The fields and parameters that differ between scenarios.
    counts: list[int]  # Under `vary` and `grid`, the number of values of each.
    logarithmic: list[str]  # The changed inputs whose values are spaced on a log scale.
    is_papers_study: bool


def outline_of(experiment: Experiment) -> Outline:
    """Extract from `experiment` the design metadata that its plots need."""
    values = experiment.values
    return Outline(
        name=experiment.name,
        design=experiment.design,
        method=experiment.options.method,
        changed=experiment.changed,
        counts=[count_of(each) for each in values.values()],
        logarithmic=[
            x for x, own in values.items() if isinstance(own, Range) and own.scale == "log"
        ],
        is_papers_study=experiment.design == "draw" and is_papers_study(experiment),
    )


class PlotData(NamedTuple):
    """The input to a study's plots: design metadata, scenario records and any Sobol indices."""

    outline: Outline
    records: pd.DataFrame  # Indexed by the scenario's number, with the inputs as they were stated.
    sensitivity: pd.DataFrame | None = None

    @classmethod
    def of(cls, study: Study) -> "PlotData":
        """Build the plot data from all scenarios of a solved study."""
        return cls(outline_of(study.experiment), study.as_stated, study.sensitivity)

    @classmethod
    def from_rows(cls, outline: Outline, rows: pd.DataFrame) -> "PlotData":
        """Build the plot data from rows returned by `sweep`, which may be filtered or reordered."""
        rows = rows.set_axis(rows["scenario"].str.removeprefix("P").astype(int).to_numpy())
        if INPUT_MU_COLUMN in rows:
            rows = rows.assign(mu=rows[INPUT_MU_COLUMN].fillna(rows["mu"]))
        return cls(outline, rows.sort_index())
