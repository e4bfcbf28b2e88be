"""Solve an experiment's scenarios."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.files.frames import frame_inputs, results_frame
from rqprice.inputs.fields import Method
from rqprice.inputs.parameters import INPUT_MU_COLUMN
from rqprice.solvers.engine import Options, percent_change, solve_columns
from rqprice.studies.experiments import Experiment


@dataclass(frozen=True, eq=False)
class Study:
    """An experiment, with a record per scenario that holds its inputs and results."""

    experiment: Experiment
    records: pd.DataFrame
    sensitivity: pd.DataFrame | None = None  # Its Sobol indices, if it asks for them.

    @property
    def as_stated(self) -> pd.DataFrame:
        """The records, with `mu` as the scenarios state it and not as `lead_time_noise` implies."""
        if INPUT_MU_COLUMN not in self.records:
            return self.records
        return self.records.assign(mu=self.records[INPUT_MU_COLUMN])


def run(experiment: Experiment, progress: Callable[[int], object] | None = None) -> Study:
    """Solve every scenario. A bad one gets a status; only if all are bad is the file unusable."""
    scenarios = experiment.scenarios()
    results = solve_columns(frame_inputs(scenarios), len(scenarios), experiment.options, progress)
    inputs = scenarios.rename(columns={"mu": INPUT_MU_COLUMN}) if "mu" in results else scenarios
    records = inputs.join(results_frame(results, scenarios.index))
    invalid = records["status"] == "invalid"
    # A base may lack a field that every other scenario supplies, but it may not be wrong.
    bad_base = (
        experiment.design == "vary"
        and invalid[0]
        and not records["message"][0].startswith("missing")
    )
    if invalid.all() or bad_base:
        raise InputError(f"experiment {experiment.name!r}: {records['message'][0]}")
    if experiment.options.realized and experiment.options.model == "paper":
        records = records.assign(**_best_realized(scenarios, records, experiment.options.method))
    if not experiment.sensitivity:
        return Study(experiment, records)

    from rqprice.studies.sensitivity import sobol_indices

    return Study(experiment, records, sobol_indices(experiment, progress))


def all_records(studies: Iterable[Study]) -> pd.DataFrame:
    """The records of several studies, as one table."""
    return pd.concat([study.records for study in studies], ignore_index=True)


def _best_realized(
    scenarios: pd.DataFrame, records: pd.DataFrame, method: Method
) -> dict[str, Array]:
    """The realized model's own optimum, and whether the joint method's gain survives."""
    best = solve_columns(frame_inputs(scenarios), len(scenarios), Options("realized", method))
    found = {"best_realized_profit": np.asarray(best["profit"])}
    if method == "both":
        with np.errstate(all="ignore"):
            earned = (
                records[f"{which}realized_profit"].to_numpy() for which in ("", "sequential_")
            )
            found["earned_delta_profit_pct"] = percent_change(*earned)
        found["best_delta_profit_pct"] = np.asarray(best["delta_profit_pct"])
    return found
