"""A second opinion on the coming weeks, from boosted trees trained on the catalogue's own past.

An example is one item after one step of its history. Its inputs, which `tree_inputs` lists,
describe what was known then, and its target is the mean of the next `AHEAD` steps. Both are divided
by the item's scale, so that all items teach one model. scikit-learn is imported only once there are
enough examples to need it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.known_deals import DealsByStep
from rqprice.shop.forecasting.smoothing import AHEAD
from rqprice.shop.forecasting.tree_inputs import deal_inputs, item_scale, mean_ahead, sales_inputs

LEAST_EXAMPLES, MOST_EXAMPLES = 1500, 20_000
HELD_BACK = 0.25  # The latest examples, on which the trees are tried against the smoother.
BINS = 32
# The weight of the trees runs between these, as the trial goes from no use to better on their own.
LEAST_WEIGHT, MOST_WEIGHT = 0.4, 0.75
SETTINGS = {
    "max_iter": 60,
    "max_leaf_nodes": 12,
    "min_samples_leaf": 50,
    "max_features": 0.3,
    "l2_regularization": 1.0,  # Without it, a leaf of all zeros could take any value.
}


@dataclass(frozen=True)
class Trees:
    """A fitted model, and the weight that its forecast has beside the smoother's."""

    model: Any
    edges: Array  # Of each input's bins.
    weight: float
    shared_rise: Array | None  # After each step, the catalogue's next sales over its scale.

    @classmethod
    def learn(
        cls, sales: WeeklySales, smoother: Array, seasonal: bool, coming: DealsByStep | None
    ) -> "Trees | None":
        """Train on a catalogue, given the `smoother`'s total of `AHEAD` steps after each step.

        The trees are told of last year if `seasonal`, and of deals ahead if the `coming` are known.
        """
        scale = item_scale(sales)
        target = mean_ahead(sales) / scale
        usable = np.flatnonzero(np.isfinite(target) & (np.cumsum(sales.exposure, axis=1) >= 2))
        if len(usable) < LEAST_EXAMPLES:
            return None
        shares = np.sqrt(scale) * np.isfinite(target)
        rise = np.nansum(target.clip(max=10) * shares, axis=0) / shares.sum(axis=0)
        shared_rise = rise if seasonal else None
        chosen = np.random.default_rng(0).permutation(usable)[:MOST_EXAMPLES]
        at = np.unravel_index(np.sort(chosen), scale.shape)
        inputs = np.transpose([x[at] for x in _inputs(sales, smoother, shared_rise, coming)])
        edges = np.quantile(np.nan_to_num(inputs), np.arange(1, BINS) / BINS, axis=0).T
        X, y, step = _binned(inputs, edges), target[at], at[1]
        # Large items count for more, but not in proportion; and old examples for less.
        weight = scale[at] ** 0.75 * 0.5 ** ((sales.steps - step) / (1.5 * sales.steps_a_year))

        split = np.quantile(step, 1 - HELD_BACK)
        earlier, later = step <= split - AHEAD, step > split
        if not (y[earlier].any() and later.any()):
            return None
        by_smoother = inputs[later, 0]
        gap = _predicted(_fitted(X[earlier], y[earlier], weight[earlier]), X[later]) - by_smoother
        missed, weighted_gap = y[later] - by_smoother, weight[later] * gap
        best_in_trial = np.nan_to_num(weighted_gap @ missed / (weighted_gap @ gap))
        blended = np.interp(best_in_trial, [0, 1], [LEAST_WEIGHT, MOST_WEIGHT])
        return cls(_fitted(X, y, weight), edges, float(blended), shared_rise)

    def forecast(self, sales: WeeklySales, smoother: Array, coming: DealsByStep | None) -> Array:
        """Each item's total over the `AHEAD` steps after its history, given the `smoother`'s."""
        every_step = _inputs(sales, smoother[:, None], self.shared_rise, coming)
        inputs = np.transpose([x[:, -1] for x in every_step])
        per_step = _predicted(self.model, _binned(inputs, self.edges)) * item_scale(sales)[:, -1]
        return AHEAD * per_step


def _inputs(
    sales: WeeklySales, smoother: Array, shared_rise: Array | None, coming: DealsByStep | None
) -> list[Array]:
    """All the inputs, the first of which is the smoother's own forecast."""
    deals = deal_inputs(sales, coming) if coming else []
    return [smoother / AHEAD / item_scale(sales), *sales_inputs(sales, shared_rise), *deals]


def _one_thread() -> Any:
    """Sums then come in one order, and so the trees are the same on any number of cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")


def _fitted(X: Array, y: Array, weight: Array) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    model = HistGradientBoostingRegressor(
        "poisson", early_stopping=False, random_state=0, **SETTINGS
    )
    with _one_thread():
        return model.fit(X, y, weight / weight.mean())


def _predicted(model: Any, X: Array) -> Array:
    with _one_thread():
        return model.predict(X)


def _binned(inputs: Array, edges: Array) -> Array:
    """Each input as the number of its bin, or −1 if unknown. This spares a slow weighted sort."""
    bins = np.transpose([np.searchsorted(*each) for each in zip(edges, inputs.T, strict=True)])
    return np.where(np.isfinite(inputs), bins, -1)
