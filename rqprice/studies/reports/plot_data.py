"""What the pictures of a study are drawn from.

A DataFrame from `sweep` carries the `Outline` of each experiment in its `attrs`, so that it can be
drawn later. An outline holds only plain values, because pandas writes `attrs` to Parquet as JSON.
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
    """How an experiment's scenarios were made and solved."""

    name: str
    design: Design
    method: str
    changed: list[str]  # The fields and parameters that differ between scenarios.
    counts: list[int]  # Under `vary` and `grid`, the number of values of each.
    logarithmic: list[str]  # Those that are spaced on a log scale.
    is_papers_study: bool


def outline_of(experiment: Experiment) -> Outline:
    """An experiment's outline."""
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
    """An experiment's outline, some or all of its records, and any Sobol indices."""

    outline: Outline
    records: pd.DataFrame  # Indexed by the scenario's number, with the inputs as they were stated.
    sensitivity: pd.DataFrame | None = None

    @classmethod
    def of(cls, study: Study) -> "PlotData":
        """The data of a whole study."""
        return cls(outline_of(study.experiment), study.as_stated, study.sensitivity)

    @classmethod
    def from_rows(cls, outline: Outline, rows: pd.DataFrame) -> "PlotData":
        """The data in rows that `sweep` returned, which may since have been filtered or sorted."""
        rows = rows.set_axis(rows["scenario"].str.removeprefix("P").astype(int).to_numpy())
        if INPUT_MU_COLUMN in rows:
            rows = rows.assign(mu=rows[INPUT_MU_COLUMN].fillna(rows["mu"]))
        return cls(outline, rows.sort_index())
