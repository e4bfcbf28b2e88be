"""Solve an experiment's scenarios."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from rqprice.errors import InputError
from rqprice.files.frames import frame_inputs, results_frame
from rqprice.solvers.engine import solve_columns
from rqprice.studies.experiments import Experiment


@dataclass(frozen=True)
class Study:
    """An experiment, with a record per scenario that holds its inputs and results."""

    experiment: Experiment
    records: pd.DataFrame


def run(experiment: Experiment, progress: Callable[[int], object] | None = None) -> Study:
    """Solve every scenario. A bad one gets a status; only if all are bad is the file unusable."""
    scenarios = experiment.scenarios()
    results = solve_columns(frame_inputs(scenarios), len(scenarios), experiment.options, progress)
    records = scenarios.join(results_frame(results, scenarios.index))
    invalid = records["status"] == "invalid"
    # A base may lack a field that every other scenario supplies, but it may not be wrong.
    bad_base = (
        experiment.design == "vary"
        and invalid[0]
        and not records["message"][0].startswith("missing")
    )
    if invalid.all() or bad_base:
        raise InputError(f"experiment {experiment.name!r}: {records['message'][0]}")
    return Study(experiment, records)
