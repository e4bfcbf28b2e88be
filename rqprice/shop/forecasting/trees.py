"""Gradient-boosted trees with a Poisson loss: one global forecasting model for all items.

A training example is one item at one forecast origin. The features use what was known at the
origin, and the target is mean sales over the next `AHEAD` steps. Sales features and the target are
divided by the item's scale, so that items of all sizes share the model. The hyperparameters and
features were tuned on the real histories.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.known_deals import DealsByStep
from rqprice.shop.forecasting.steps import AHEAD, lagged, moving_ratio, steps_since_sale, sum_ahead

LEAST_EXAMPLES, MOST_EXAMPLES = 1500, 20_000  # Below the minimum, only the smoother is used.
BINS = 32
SETTINGS = {"max_iter": 60, "max_leaf_nodes": 12, "min_samples_leaf": 50, "max_features": 0.3}


@dataclass(frozen=True)
class Trees:
    """A fitted gradient-boosting forecaster, with the data needed to compute its features."""

    model: Any
    edges: Array  # Bin edges for each feature.
    # The catalogue's mean scaled target at each step: a seasonal feature.
    shared_rise: Array | None

    @classmethod
    def learn(
        cls, sales: WeeklySales, smoother: Array, seasonal: bool, coming: DealsByStep | None
    ) -> "Trees | None":
        """Train the trees, or return None if there are too few examples or no sales.

        `smoother` holds the smoother's forecast of the next `AHEAD` steps' total, as item × step.
        `seasonal` adds features from a year earlier, and `coming` adds features for planned deals.
        """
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
        features = np.array([x[at] for x in _features(sales, smoother, shared_rise, coming)])
        edges = np.quantile(np.nan_to_num(features), np.arange(1, BINS) / BINS, axis=1).T
        # Sample weights rise less than proportionally with item size, and decay with age.
        weight = scale[at] ** 0.75 * 0.5 ** ((sales.steps - at[1]) / (1.5 * sales.steps_a_year))
        model = HistGradientBoostingRegressor(
            "poisson", l2_regularization=1, early_stopping=False, random_state=0, **SETTINGS
        )
        with _one_thread():
            model.fit(_binned(features, edges), target[at], weight / weight.mean())
        return cls(model, edges, shared_rise)

    def forecast(self, sales: WeeklySales, smoother: Array, coming: DealsByStep | None) -> Array:
        """Return each item's forecast total for the next `AHEAD` steps, as a column vector.

        `smoother` is the smoother's forecast of the same totals, which is used as a feature.
        """
        features = [x[:, -1] for x in _features(sales, smoother, self.shared_rise, coming)]
        with _one_thread():
            per_scale = self.model.predict(_binned(features, self.edges))
        return AHEAD * per_scale[:, None] * _scale(sales)[:, -1:]


def _features(
    sales: WeeklySales, smoother: Array, shared_rise: Array | None, coming: DealsByStep | None
) -> list[Array]:
    """Return the trees' features, each as item × step.

    They are the exponential smoothing forecast `smoother`, lagged sales, moving means and standard
    deviations, the sales level from `_scale`, and measures of intermittency. `shared_rise` is the
    catalogue's mean ratio of upcoming sales to that level, at each step. If it is given, last
    year's sales are added. If `coming` is given, planned prices and deal effects are added.
    """
    scale = _scale(sales)
    seen = sales.exposure
    year = sales.steps_a_year
    rate = sales.units / seen  # NaN in a step that was not seen.

    def mean(values: Array, half_life_days: float) -> Array:
        return moving_ratio(np.nan_to_num(values) * seen, seen, half_life_days / sales.step_days)

    in_units = [smoother / AHEAD, *(lagged(rate, steps, np.nan) for steps in range(3))]
    in_units += [mean(rate, days) for days in (14, 42, 182, 7000)]
    in_units += [np.sqrt((mean(rate**2, x) - mean(rate, x) ** 2).clip(0)) for x in (42, 182)]
    features = [x / scale for x in in_units]
    features += [scale, mean(rate == 0, 91), steps_since_sale(sales.units)]
    if shared_rise is not None:  # Last year's targets, for the item and for the catalogue.
        ahead = _mean_ahead(sales)
        features += [
            lagged(x, year, np.nan)
            for x in (ahead / scale, np.broadcast_to(shared_rise, scale.shape))
        ]
        features.append(lagged(ahead, year, np.nan) / scale)
    if coming:  # Planned prices and fitted effects, relative to their recent averages.
        effect = sales.deal_effect * sales.price_effect
        next_price, next_effect = (
            sum_ahead(np.c_[past, known], AHEAD)[:, :-AHEAD] / AHEAD
            for past, known in ((sales.log_price, coming.log_price), (effect, coming.effect))
        )
        features += [next_price - mean(sales.log_price, days) for days in (1, 14, 84)]
        features += [next_effect / mean(effect, days) for days in (14, 84)]
    return features


def _scale(sales: WeeklySales) -> Array:
    """Return a strictly positive smoothed sales level, as item × step, to normalise features."""
    half_lives = np.array([42, 182, 7000]) / sales.step_days
    quick, slow, ever = (moving_ratio(sales.units, sales.exposure, x) for x in half_lives)
    return (quick + slow) / 2 + ever / 10 + 0.05


def _mean_ahead(sales: WeeklySales) -> Array:
    """Return mean sales in the `AHEAD` steps after each step, or NaN if any was unobserved."""
    seen = sum_ahead(sales.exposure, AHEAD) > AHEAD - 0.5
    return np.where(seen, sum_ahead(sales.units, AHEAD) / AHEAD, np.nan)


def _binned(features: Array | list[Array], edges: Array) -> Array:
    """Return bin numbers as example × feature, with −1 for a missing value.

    `features` is feature × example, and `edges` has a row of bin edges for each feature. Binning in
    advance avoids a slow weighted sort in scikit-learn.
    """
    rounded = np.round(features, 9)  # Stop rounding errors from changing a bin.
    return np.where(
        np.isfinite(features), list(map(np.searchsorted, edges.round(9), rounded)), -1
    ).T


def _one_thread() -> Any:
    """Return a context that limits OpenMP to one thread, so that results are reproducible."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")
