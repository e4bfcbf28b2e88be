"""A second opinion on the coming weeks, from boosted trees trained on the catalogue's own past.

An example is one item after one step of its history. Its inputs describe the sales until then, and
its target is the mean of the next `AHEAD` steps. Both are divided by the item's level, so that all
items teach one model. scikit-learn is imported only once there are enough examples to need it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from rqprice.arrays import Array
from rqprice.estimation.weekly_sales import WeeklySales
from rqprice.forecasting.smoothing import smoothed, sum_ahead

AHEAD = 3  # Steps: about a lead time and a review.
LEAST_EXAMPLES, MOST_EXAMPLES = 1500, 20_000
HELD_BACK = 0.25  # The latest examples, on which the trees are tried against the smoother.
BINS = 32
# The weight of the trees runs between these, as the trial goes from no use to better on their own.
LEAST_WEIGHT, MOST_WEIGHT = 0.25, 0.8
SETTINGS = {"max_iter": 60, "max_leaf_nodes": 12, "min_samples_leaf": 50, "max_features": 0.3}


@dataclass(frozen=True)
class Trees:
    """A fitted model, and the weight that its forecast has beside the smoother's."""

    model: Any
    edges: Array  # Of each input's bins.
    weight: float
    seasonal: bool  # Whether it is told of last year.
    shared_rise: Array  # After each step, the whole catalogue's next sales over its level.

    @classmethod
    def learn(cls, sales: WeeklySales, smoother: Array, seasonal: bool) -> "Trees | None":
        """Train on a catalogue, given the `smoother`'s total of `AHEAD` steps after each step."""
        level, target = _level(sales), _mean_ahead(sales) / _level(sales)
        usable = np.flatnonzero(np.isfinite(target) & (np.cumsum(sales.exposure, axis=1) >= 2))
        if len(usable) < LEAST_EXAMPLES:
            return None
        shares = np.sqrt(level) * np.isfinite(target)
        shared_rise = np.nansum(target.clip(max=10) * shares, axis=0) / shares.sum(axis=0)
        chosen = np.random.default_rng(0).permutation(usable)[:MOST_EXAMPLES]
        at = np.unravel_index(np.sort(chosen), level.shape)
        inputs = np.transpose([x[at] for x in _inputs(sales, shared_rise, seasonal)])
        edges = np.quantile(np.nan_to_num(inputs), np.arange(1, BINS) / BINS, axis=0).T
        X, y, step = _binned(inputs, edges), target[at], at[1]
        # Large items count for more, but not in proportion; and old examples for less.
        weight = level[at] ** 0.75 * 0.5 ** ((sales.steps - step) / (1.5 * sales.steps_a_year))

        split = np.quantile(step, 1 - HELD_BACK)
        earlier, later = step <= split - AHEAD, step > split
        if not (y[earlier].any() and later.any()):
            return None
        ours = (smoother / AHEAD / level)[at][later]
        gap = _fitted(X[earlier], y[earlier], weight[earlier]).predict(X[later]) - ours
        best = np.nan_to_num(weight[later] @ (gap * (y[later] - ours)) / (weight[later] @ gap**2))
        blended = np.interp(best, [0, 1], [LEAST_WEIGHT, MOST_WEIGHT])
        return cls(_fitted(X, y, weight), edges, float(blended), seasonal, shared_rise)

    def forecast(self, sales: WeeklySales) -> Array:
        """Each item's total over the `AHEAD` steps after its history."""
        inputs = np.transpose([x[:, -1] for x in _inputs(sales, self.shared_rise, self.seasonal)])
        with _one_thread():
            return self.model.predict(_binned(inputs, self.edges)) * _level(sales)[:, -1] * AHEAD


def _one_thread() -> Any:
    """Sums then come in one order, and so the trees are the same on any number of cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")


def _fitted(X: Array, y: Array, weight: Array) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    model = HistGradientBoostingRegressor(
        "poisson", early_stopping=False, random_state=0, **SETTINGS
    )
    with _one_thread():  # Without the penalty, a leaf of all zeros could take any value.
        return model.set_params(l2_regularization=1.0).fit(X, y, weight / weight.mean())


def _binned(inputs: Array, edges: Array) -> Array:
    """Each input as the number of its bin, or −1 if unknown. This spares a slow weighted sort."""
    bins = np.transpose([np.searchsorted(*each) for each in zip(edges, inputs.T, strict=True)])
    return np.where(np.isfinite(inputs), bins, -1)


def _average(sales: WeeklySales, values: Array, half_life_days: float) -> Array:
    sums, seen = (smoothed(x, half_life_days / sales.step_days) for x in (values, sales.exposure))
    return sums / seen.clip(1e-9)


def _level(sales: WeeklySales) -> Array:
    """The scale of each item after each step, which is above 0 even if it has stopped selling."""
    quick, slow, ever = (_average(sales, sales.units, days) for days in (42, 182, 7000))
    return (quick + slow) / 2 + ever / 10 + 0.05


def _mean_ahead(sales: WeeklySales) -> Array:
    """After each step, the mean sales of the next `AHEAD`, or NaN if any of them was not seen."""
    seen = sum_ahead(sales.exposure, AHEAD) > AHEAD - 0.5
    return np.where(seen, sum_ahead(sales.units, AHEAD) / AHEAD, np.nan)


def _inputs(sales: WeeklySales, shared_rise: Array, seasonal: bool) -> list[Array]:
    """What is known of each item after each step. Each input has a row per item."""
    units, seen, year, level = sales.units, sales.exposure, sales.steps_a_year, _level(sales)

    def earlier(values: Array, steps: int) -> Array:
        return np.pad(values, ((0, 0), (steps, 0)), constant_values=np.nan)[:, : sales.steps]

    def deviation(days: float) -> Array:
        squares = _average(sales, units**2 / seen.clip(1e-9), days)
        return np.sqrt((squares - _average(sales, units, days) ** 2).clip(0))

    rate, now = np.where(seen > 0, units / seen.clip(1e-9), np.nan), np.arange(sales.steps)
    in_units = [
        *(earlier(rate, steps) for steps in range(3)),
        *(_average(sales, units, days) for days in (14, 42, 182, 7000)),
        *(deviation(days) for days in (42, 182)),
        *(
            maximum_filter1d(units, n, origin=(n - 1) // 2, mode="constant")
            for n in (year // 4, year)
        ),
    ]
    others = [
        level,
        _average(sales, (units == 0) * seen, 91),
        now - np.maximum.accumulate(np.where(units > 0, now, -1), axis=1),  # Since the last sale.
        np.cumsum(seen, axis=1).clip(max=year / 2),
        sales.deal_effect,
        _average(sales, seen * sales.deal_effect, 182),
        _average(sales, seen * sales.price_effect, 91) / sales.price_effect,
    ]
    if seasonal:  # What came next a year ago, for the item and for the catalogue.
        ahead = _mean_ahead(sales)
        in_units += [earlier(ahead, year), earlier(_average(sales, units, 21), year - AHEAD - 1)]
        others += [earlier(ahead / level, year), earlier(shared_rise + 0 * level, year)]
    return [*(x / level for x in in_units), *others]
