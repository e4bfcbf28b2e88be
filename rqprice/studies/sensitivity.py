"""Sobol indices: how much of the variance of each result is due to each drawn field.

A field's first-order index is the share of the variance that it causes alone. Its total-order
index adds all that it causes together with other fields. Both are estimated as in Saltelli et al.
(2010), from two samples A and B and, for each field, A with that field's values taken from B.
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
from rqprice.studies.sampling import unit_points

OUTPUTS = ("price", "order_quantity", "reorder_point", "profit")
RESAMPLES = 200  # For the bootstrap's intervals.
MOST_UNSOLVED = 0.05  # Leaving out a larger share of the points would change the distributions.


def sobol_indices(experiment: Experiment, progress: Progress = None) -> pd.DataFrame:
    """A row for each output and drawn field, with both indices and their 95% intervals.

    The output `gain` is joint less sequential profit. Δπ in percent is no use here: where the
    sequential profit can come near zero, it has no finite variance.
    """
    fields, size = experiment.changed, experiment.base_points
    a, b = np.hsplit(unit_points("sobol", size, 2 * len(fields), experiment.seed), 2)
    samples = [a, b, *(np.where(swapped, b, a) for swapped in np.eye(len(fields), dtype=bool))]
    outputs, first_failure = _solved(experiment, np.vstack(samples), progress)
    # The axes are the sample, the output and the base point.
    values = outputs.to_numpy().reshape(len(samples), size, -1).transpose(0, 2, 1)

    solved = np.flatnonzero(np.isfinite(values).all(axis=(0, 1)))
    if unsolved := size - len(solved):
        said = (
            f"{unsolved:,} of the {size:,} points for sensitivity have a scenario that cannot be "
            f"solved ({first_failure})"
        )
        if unsolved > MOST_UNSOLVED * size:
            raise InputError(
                f"experiment {experiment.name!r}: {said}, which is too many to leave out; "
                "narrow the distributions"
            )
        log.warning(f"{experiment.name}: {said}, and are left out.")

    def indices(points: Array) -> Array:
        # SciPy wants a power of two, so the points that are left out give way to repeats.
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
    """The outputs at points of the unit cube, NaN where there is no solution; and why, for one."""
    inputs = frame_inputs(experiment.drawn_at(points))
    results = solve_columns(inputs, len(points), experiment.options, progress)
    outputs = pd.DataFrame({name: results[name] for name in OUTPUTS})
    if experiment.options.method == "both":
        outputs["gain"] = outputs["profit"] - results["sequential_profit"]
    # An output that moves only in the solver's last digits has no variance to share out.
    for name in outputs.columns:
        if outputs[name].std() < 1e-9 * outputs["profit" if name == "gain" else name].abs().mean():
            outputs.loc[outputs[name].notna(), name] = 0
    return outputs, results["message"][int(outputs["profit"].isna().argmax())]
