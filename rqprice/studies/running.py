"""Solve an experiment's scenarios."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, quiet
from rqprice.files.frames import frame_inputs, results_frame
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.fields import Method, Model
from rqprice.inputs.parameters import INPUT_MU_COLUMN
from rqprice.inputs.parsing import ParsedColumns
from rqprice.solvers.engine import Options, percent_change, solve_columns
from rqprice.solvers.notes import Messages, Note
from rqprice.studies.experiments import Experiment


@dataclass(frozen=True, eq=False)
class Study:
    """A solved experiment. `records` has a row per scenario, with its inputs and results."""

    experiment: Experiment
    records: pd.DataFrame
    notes: Array  # The `Note` bit flags of each scenario, or 0 if the scenario was not solved.
    sensitivity: pd.DataFrame | None = None  # Sobol indices, if the experiment requests them.

    def has_note(self, note: Note) -> Array:
        """A Boolean mask of the scenarios that were solved and whose result carries `note`.

        A `Note` is a bit flag that qualifies a scenario's solution.
        """
        return (self.notes & note.value) != 0

    @property
    def as_stated(self) -> pd.DataFrame:
        """The records, with the noise mean `mu` as given in the scenario file.

        In `records`, that column holds the mean implied by any `lead_time_noise`.
        """
        if INPUT_MU_COLUMN not in self.records:
            return self.records
        return self.records.assign(mu=self.records[INPUT_MU_COLUMN])


def run(experiment: Experiment, progress: Callable[[int], object] | None = None) -> Study:
    """Solve every scenario of `experiment`, and estimate Sobol indices if it requests them.

    An invalid scenario is reported in its `status` column. Raises `InputError` if all scenarios are
    invalid, or if the base of a `vary` design has an invalid value. `progress` is called with the
    number of scenarios in each completed batch.
    """
    scenarios = experiment.scenarios()
    results = solve_columns(frame_inputs(scenarios), len(scenarios), experiment.options, progress)
    inputs = scenarios.rename(columns={"mu": INPUT_MU_COLUMN}) if "mu" in results else scenarios
    records = inputs.join(results_frame(results, scenarios.index))
    invalid = records["status"] == "invalid"
    # A base may lack a field that every other scenario supplies, but its values must be valid.
    bad_base = (
        experiment.design == "vary"
        and invalid[0]
        and not _base_is_incomplete(scenarios, experiment.options.model)
    )
    if invalid.all() or bad_base:
        raise InputError(f"experiment {experiment.name!r}: {records['message'][0]}")
    if experiment.options.realized and experiment.options.model == "paper":
        records = records.assign(**_best_realized(scenarios, records, experiment.options.method))
    messages = results["message"]
    assert isinstance(messages, Messages)
    notes = np.where(records["status"].isin(["invalid", "infeasible"]), 0, messages.notes)
    if not experiment.sensitivity:
        return Study(experiment, records, notes)

    from rqprice.studies.sensitivity import sobol_indices

    return Study(experiment, records, notes, sobol_indices(experiment, progress))


def all_records(studies: Iterable[Study]) -> pd.DataFrame:
    """Concatenate the scenario records of `studies` into one table."""
    return pd.concat([study.records for study in studies], ignore_index=True)


def _base_is_incomplete(scenarios: pd.DataFrame, model: Model) -> bool:
    """Whether the first validation error of the base scenario (row 0) is a missing input."""
    with quiet():  # Solving has already logged any warnings about these inputs.
        checked = ValidatedItems(ParsedColumns(frame_inputs(scenarios), len(scenarios)), model)
    problems = checked.parsed.problems.get(0, [])
    return bool(problems and problems[0].missing)


def _best_realized(
    scenarios: pd.DataFrame, records: pd.DataFrame, method: Method
) -> dict[str, Array]:
    """Re-optimise each scenario under the realized-profit model, and return extra result columns.

    `best_realized_profit` is that model's optimal profit. With method "both" there are also two
    percentage gains of joint over sequential: `earned_delta_profit_pct` for the policies in
    `records`, and `best_delta_profit_pct` for the re-optimised policies.
    """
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
