"""Variance-based global sensitivity analysis (Sobol indices) of the results to random inputs.

An input's first-order index is the fraction of an output's variance due to that input alone. Its
total-order index also includes its interactions with other inputs. Both are estimated as in
Saltelli et al. (2010), from two samples A and B and, for each input, sample A with that input's
column taken from B.
"""

import numpy as np
import pandas as pd
from scipy import stats

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.frames import frame_inputs
from rqprice.solvers.batches import Progress
from rqprice.solvers.engine import solve_columns
from rqprice.studies.experiments import Experiment
from rqprice.studies.sampling import sample_unit_hypercube

OUTPUTS = ("price", "order_quantity", "reorder_point", "profit")
RESAMPLES = 200  # Bootstrap resamples for the confidence intervals.
MAX_UNSOLVED = 0.05  # Dropping a larger fraction of the points would bias the input distributions.


def sobol_indices(experiment: Experiment, progress: Progress = None) -> pd.DataFrame:
    """Estimate first-order and total-order Sobol indices, with 95% bootstrap intervals.

    Returns a row for each pair of output and random input. The output `gain` is joint minus
    sequential profit. The percentage gain is not used, because its variance is infinite when the
    sequential profit can approach zero.
    """
    fields, size = experiment.changed, experiment.base_points
    a, b = np.hsplit(sample_unit_hypercube("sobol", size, 2 * len(fields), experiment.seed), 2)
    samples = [a, b, *(np.where(swapped, b, a) for swapped in np.eye(len(fields), dtype=bool))]
    outputs, first_failure = _solved(experiment, np.vstack(samples), progress)
    # The axes are the sample, the output and the base point.
    values = outputs.to_numpy().reshape(len(samples), size, -1).transpose(0, 2, 1)

    solved = np.flatnonzero(np.isfinite(values).all(axis=(0, 1)))
    if unsolved := size - len(solved):
        said = (
            f"{unsolved:,} of the {size:,} sample points for the Sobol indices include a scenario "
            f"that cannot be solved ({first_failure})"
        )
        if unsolved > MAX_UNSOLVED * size:
            raise InputError(
                f"experiment {experiment.name!r}: {said}, which is too many to leave out; "
                "narrow the distributions"
            )
        log.warning(f"{experiment.name}: {said}, and are left out.")

    def indices(points: Array) -> Array:
        # SciPy needs a power of two, so dropped points are replaced by repeating others.
        f = values[..., np.resize(points, size)]
        found = stats.sobol_indices(func={"f_A": f[0], "f_B": f[1], "f_AB": f[2:]}, n=size)
        return np.reshape([found.first_order, found.total_order], (2, -1))

    rng = np.random.default_rng(experiment.seed)
    interval = stats.bootstrap(
        [solved], indices, n_resamples=RESAMPLES, vectorized=False, method="percentile", rng=rng
    ).confidence_interval
    rows = pd.MultiIndex.from_product([outputs.columns, fields], names=["output", "field"])
    table = rows.to_frame(index=False)
    orders = ("first_order", "total_order")
    table[list(orders)] = indices(solved).T
    for order, low, high in zip(orders, *interval, strict=True):
        table[f"{order}_low"], table[f"{order}_high"] = low, high
    return table


def _solved(experiment: Experiment, points: Array, progress: Progress) -> tuple[pd.DataFrame, str]:
    """Solve the scenarios at `points` in the unit hypercube, and return (outputs, message).

    The outputs are NaN for unsolved scenarios. The message is that of the first unsolved scenario,
    or of the first scenario if all were solved.
    """
    inputs = frame_inputs(experiment.drawn_at(points))
    results = solve_columns(inputs, len(points), experiment.options, progress)
    outputs = pd.DataFrame({name: results[name] for name in OUTPUTS})
    if experiment.options.method == "both":
        outputs["gain"] = outputs["profit"] - results["sequential_profit"]
    # Treat an output that varies only by numerical noise as constant.
    for name in outputs.columns:
        if outputs[name].std() < 1e-9 * outputs["profit" if name == "gain" else name].abs().mean():
            outputs.loc[outputs[name].notna(), name] = 0
    return outputs, results["message"][int(outputs["profit"].isna().argmax())]
