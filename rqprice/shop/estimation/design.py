"""The regressors, each arranged to be 0 in an ordinary period now.

The constant is then today's level of sales, and the slope on price is in units of elasticity.
Arrays run item × regressor × period.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import DAYS
from rqprice.shop.estimation.drift import Drift
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import Panel, carried_both_ways
from rqprice.shop.estimation.prices import SplitPrices
from rqprice.shop.estimation.regression import Estimator
from rqprice.shop.reading.history.observations import History

SPARE_PERIODS = 3  # An item needs so many more periods than it has coefficients.
LEAST_SELLING_PERIODS = 8  # To estimate an elasticity, unless the fit is plain.
# The terms in time, each with the years and the periods of history that it takes to estimate.
TIME_TERMS = {"trend": (0.45, 20), "season": (1.5, 24), "half-year": (1.5, 40)}
LEAST_SEASON_ASKED = 0.9  # In years. Unless it is asked for, a season must have begun to repeat.


@dataclass(frozen=True)
class Design:
    """A panel, ready to regress."""

    panel: Panel
    prices: SplitPrices
    estimator: Estimator
    X: Array  # The constant, the regular price, and the other terms.
    names: list[str]  # The term that each regressor belongs to.
    y: Array  # Units sold, over the item's mean.
    used: Array  # The periods that the estimator can use.
    instrument: Array | None
    long_enough: Array  # Whether an item has enough periods for its coefficients.
    price_varied: Array  # Whether it sold at more than one regular price.
    # These three are as the catalogue has `settled` them.
    instrumented: Array
    drift: Drift
    offset: Array  # The known effect of other items' prices, on the scale of the regression.

    @classmethod
    def of(cls, panel: Panel, history: History, options: FitOptions) -> "Design":
        """Lay a panel out, with every term that it has the history for and is not turned off."""
        estimator = Estimator(options.estimator == "ppml", options.curve != "linear")
        prices, seen = SplitPrices.of(panel, history, options.plain), panel.seen
        used = estimator.usable(panel.units, seen)
        periods = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        relative = np.where(seen, prices.regular / prices.current[:, None], 1)
        price = np.log(relative) if options.curve == "power" else relative - 1
        columns = [("constant", np.ones(seen.shape)), ("price", price)]
        for name, values in panel.controls.items():  # A flag is ordinarily 0, any other its mean.
            usual = 0 if name in history.flags else values.sum(axis=1, keepdims=True) / periods
            columns.append((f"control {name}", values - usual))
        deals = [("deal", prices.cut), ("after a deal", prices.cut_before)]
        columns += [(name, values) for name, values in deals if values.any()]
        columns += _time_terms(panel, history, options, used)
        X = np.stack([values for _, values in columns], axis=1)

        # A control that never changes says nothing, and must not take a share of the constant.
        high = np.max(X, axis=2, where=used[:, None], initial=-np.inf)
        active = high > np.min(X, axis=2, where=used[:, None], initial=np.inf)
        sold_at = np.where((panel.units > 0) & (prices.cut == 0), relative, np.nan)
        varied = np.fmax.reduce(sold_at, axis=1) > np.fmin.reduce(sold_at, axis=1) * (1 + 1e-4)
        long_enough = used.sum(axis=1) >= 2 + active[:, 2:].sum(axis=1) + SPARE_PERIODS
        if not options.plain:
            long_enough &= ((panel.units > 0).sum(axis=1) >= LEAST_SELLING_PERIODS) | ~varied
        active &= long_enough[:, None]
        active[:, 0], active[:, 1] = True, active[:, 1] & varied
        X *= active[..., None] & seen[:, None]
        y = panel.units / np.maximum(panel.units.sum(axis=1, keepdims=True) / periods, 1e-300)
        names, instrument = [name for name, _ in columns], _instrument(panel, options)
        unsettled = np.zeros(len(y), bool), Drift(history.period_days), np.zeros(y.shape)
        layout = X, names, y, used, instrument
        return cls(panel, prices, estimator, *layout, long_enough, varied, *unsettled)

    def columns(self, term: str) -> list[int]:
        """The positions of a term's regressors."""
        return [number for number, name in enumerate(self.names) if name == term]

    def settled(
        self, time_terms: Array, instrumented: Array, drift: Drift, offset: Array
    ) -> "Design":
        """The design with each of the `TIME_TERMS` left only to the items that it is true for."""
        X = self.X if time_terms.all() else self.X.copy()
        for term, kept in zip(TIME_TERMS, time_terms.T, strict=True):
            X[np.ix_(~kept, self.columns(term))] = 0
        left = [i for i in range(len(self.names)) if i < 2 or X[:, i].any()]
        X = X if len(left) == len(self.names) else X[:, left]
        names = [self.names[i] for i in left]
        return replace(
            self, X=X, names=names, instrumented=instrumented, drift=drift, offset=offset
        )

    @property
    def instruments(self) -> Array | None:
        """`X`, with the instrument in place of the price for the `instrumented` items, if any."""
        if self.instrument is None or not (chosen := self.instrumented).any():
            return None
        Z = self.X.copy()
        Z[chosen, 1] = self.instrument[chosen] * self.X[chosen, 1].any(axis=1, keepdims=True)
        return Z


def _time_terms(
    panel: Panel, history: History, options: FitOptions, used: Array
) -> list[tuple[str, Array]]:
    """Regressors for a trend, and for the first two harmonics of the year."""
    years = (panel.time - panel.time[:, -1:]) * history.period_days / DAYS["year"]
    span, columns = -(years * panel.seen).min(axis=1), []
    for harmonic, (term, (least_span, least_periods)) in enumerate(TIME_TERMS.items()):
        asked = options.season if harmonic else options.trend
        if asked is False or (asked is None and (options.plain or not history.period)):
            continue
        if history.periods is None or (harmonic and history.period == "year"):
            continue
        estimable = span >= (LEAST_SEASON_ASKED * (harmonic > 0) if asked else least_span)
        estimable &= (used.sum(axis=1) >= least_periods) | bool(asked)
        angle = 2 * np.pi * harmonic * years
        shapes = [np.sin(angle), np.cos(angle) - 1] if harmonic else [years]
        columns += [(term, shape * estimable[:, None]) for shape in shapes if estimable.any()]
    return columns


def _instrument(panel: Panel, options: FitOptions) -> Array | None:
    """The named column or else the cost, in logs if always positive, less its latest value."""
    given = panel.instrument if options.instrument or options.plain else panel.cost
    if given is None:
        return None
    values = carried_both_ways(given)
    values = np.where((values > 0).all(axis=1, keepdims=True), np.log(values), values)
    return np.nan_to_num(values - values[:, -1:]) * panel.seen
