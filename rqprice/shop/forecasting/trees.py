"""A second opinion on the coming steps, from boosted trees trained on the catalogue's own past.

An example is one item after one step. Its inputs are what was known then, and its target is the
mean of the next `AHEAD` steps. Both are divided by the item's scale, so that all items teach one
model. The settings and the inputs were chosen on the real histories.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.known_deals import DealsByStep
from rqprice.shop.forecasting.steps import AHEAD, lagged, moving_ratio, steps_since_sale, sum_ahead

LEAST_EXAMPLES, MOST_EXAMPLES = 1500, 20_000  # With fewer, the smoother stands alone.
BINS = 32
SETTINGS = {"max_iter": 60, "max_leaf_nodes": 12, "min_samples_leaf": 50, "max_features": 0.3}


@dataclass(frozen=True)
class Trees:
    """A fitted model."""

    model: Any
    edges: Array  # Of each input's bins.
    shared_rise: Array | None  # After each step, the catalogue's next sales over its scale.

    @classmethod
    def learn(
        cls, sales: WeeklySales, smoother: Array, seasonal: bool, coming: DealsByStep | None
    ) -> "Trees | None":
        """Train on a catalogue, given the `smoother`'s total of `AHEAD` steps after each step."""
        scale = _scale(sales)
        target = _mean_ahead(sales) / scale
        usable = np.flatnonzero(np.isfinite(target) & (np.cumsum(sales.exposure, axis=1) >= 2))
        chosen = np.random.default_rng(0).permutation(usable)[:MOST_EXAMPLES]
        if len(usable) < LEAST_EXAMPLES or not target.ravel()[chosen].any():
            return None
        from sklearn.ensemble import HistGradientBoostingRegressor  # It is slow to import.

        shares = np.sqrt(scale) * np.isfinite(target)
        rise = np.nansum(target.clip(max=10) * shares, axis=0) / shares.sum(axis=0)
        shared_rise = rise if seasonal else None
        at = np.unravel_index(np.sort(chosen), scale.shape)
        inputs = np.array([x[at] for x in _inputs(sales, smoother, shared_rise, coming)])
        edges = np.quantile(np.nan_to_num(inputs), np.arange(1, BINS) / BINS, axis=1).T
        # Large items count for more, but not in proportion; and old examples for less.
        weight = scale[at] ** 0.75 * 0.5 ** ((sales.steps - at[1]) / (1.5 * sales.steps_a_year))
        model = HistGradientBoostingRegressor(
            "poisson", l2_regularization=1, early_stopping=False, random_state=0, **SETTINGS
        )
        with _one_thread():
            model.fit(_binned(inputs, edges), target[at], weight / weight.mean())
        return cls(model, edges, shared_rise)

    def forecast(self, sales: WeeklySales, smoother: Array, coming: DealsByStep | None) -> Array:
        """A column of totals over the next `AHEAD` steps, given such a column of the smoother's."""
        inputs = [x[:, -1] for x in _inputs(sales, smoother, self.shared_rise, coming)]
        with _one_thread():
            per_scale = self.model.predict(_binned(inputs, self.edges))
        return AHEAD * per_scale[:, None] * _scale(sales)[:, -1:]


def _inputs(
    sales: WeeklySales, smoother: Array, shared_rise: Array | None, coming: DealsByStep | None
) -> list[Array]:
    """What the trees are told after each step: of last year too, and of deals ahead, if given."""
    scale = _scale(sales)
    seen = sales.exposure
    year = sales.steps_a_year
    rate = sales.units / seen  # NaN in a step that was not seen.

    def mean(values: Array, half_life_days: float) -> Array:
        return moving_ratio(np.nan_to_num(values) * seen, seen, half_life_days / sales.step_days)

    in_units = [smoother / AHEAD, *(lagged(rate, steps, np.nan) for steps in range(3))]
    in_units += [mean(rate, days) for days in (14, 42, 182, 7000)]
    in_units += [np.sqrt((mean(rate**2, x) - mean(rate, x) ** 2).clip(0)) for x in (42, 182)]
    inputs = [x / scale for x in in_units]
    inputs += [scale, mean(rate == 0, 91), steps_since_sale(sales.units)]
    if shared_rise is not None:  # What came next a year ago, for the item and for the catalogue.
        ahead = _mean_ahead(sales)
        inputs += [
            lagged(x, year, np.nan)
            for x in (ahead / scale, np.broadcast_to(shared_rise, scale.shape))
        ]
        inputs.append(lagged(ahead, year, np.nan) / scale)
    if coming:  # The next steps' prices and fitted effects, beside what they have lately been.
        effect = sales.deal_effect * sales.price_effect
        next_price, next_effect = (
            sum_ahead(np.c_[past, known], AHEAD)[:, :-AHEAD] / AHEAD
            for past, known in ((sales.log_price, coming.log_price), (effect, coming.effect))
        )
        inputs += [next_price - mean(sales.log_price, days) for days in (1, 14, 84)]
        inputs += [next_effect / mean(effect, days) for days in (14, 84)]
    return inputs


def _scale(sales: WeeklySales) -> Array:
    """A rough level of sales, which is above 0 even if the item has stopped selling."""
    half_lives = np.array([42, 182, 7000]) / sales.step_days
    quick, slow, ever = (moving_ratio(sales.units, sales.exposure, x) for x in half_lives)
    return (quick + slow) / 2 + ever / 10 + 0.05


def _mean_ahead(sales: WeeklySales) -> Array:
    """After each step, the mean sales of the next `AHEAD`, or NaN if any of them was not seen."""
    seen = sum_ahead(sales.exposure, AHEAD) > AHEAD - 0.5
    return np.where(seen, sum_ahead(sales.units, AHEAD) / AHEAD, np.nan)


def _binned(inputs: Array | list[Array], edges: Array) -> Array:
    """Each input as the number of its bin, or −1 if unknown. This spares a slow weighted sort."""
    rounded = np.round(inputs, 9)  # So that no rounding error moves an input across an edge.
    return np.where(np.isfinite(inputs), list(map(np.searchsorted, edges.round(9), rounded)), -1).T


def _one_thread() -> Any:
    """Sums then come in one order, and so the trees are the same on any number of cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")
