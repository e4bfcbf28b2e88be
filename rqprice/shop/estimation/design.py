"""The regressors, each arranged to be 0 in an ordinary period now.

The constant is then today's level of sales, and the slope on price is in units of elasticity. The
trend and the season come next, then a deal's cut and the week after it, and last the controls.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import DAYS
from rqprice.parallel import ordered_map
from rqprice.progress import tracked
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import Panel, Panels, carried_both_ways
from rqprice.shop.estimation.prices import SplitPrices
from rqprice.shop.estimation.regression import CONSTANT, PRICE, Estimator, Regression
from rqprice.shop.per_item import gather
from rqprice.shop.reading.history.observations import History

T = TypeVar("T")
# For each curve, the regressor that a price gives, as a multiple of today's.
PRICE_REGRESSORS: dict[str, Callable[[Array], Array]] = {
    "power": np.log,
    "exponential": lambda relative: relative - 1,
    "linear": lambda relative: relative - 1,
}
TIME_TERMS = {"trend": [2], "season": [3, 4]}  # Their columns.
FIRST_CONTROL = 7
SPARE_PERIODS = 3  # An item needs so many more periods than it has coefficients.
LEAST_SELLING_PERIODS = 8  # To estimate an elasticity, unless the fit is plain.
SHORTEST_SPELL_DAYS = 28  # Where a price changes all the time, a spell is this long.
DESIGNS_KEPT = 32  # So many panels stay laid out from one pass to the next, which bounds memory.


@dataclass(frozen=True)
class Design:
    """A panel, and its regressions with every term that it has the history for."""

    panel: Panel
    prices: SplitPrices
    regression: Regression
    instrument: Array | None
    new_spell: Array  # The first period of each spell of one regular price.
    long_enough: Array  # Whether an item has enough periods for its coefficients.
    price_varied: Array  # Whether it sold at more than one regular price.

    @classmethod
    def of(cls, panel: Panel, history: History, options: FitOptions) -> "Design":
        """Lay a panel out."""
        estimator = Estimator(options.estimator == "ppml", options.curve != "linear")
        prices = SplitPrices.of(panel, history, options.plain)
        seen = panel.seen
        used = estimator.usable(panel.units, seen)
        periods = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        relative = np.where(seen, prices.regular / prices.current[:, None], 1)
        price = PRICE_REGRESSORS[options.curve](relative)
        columns = [np.ones(seen.shape), price, *_time_terms(panel, history, options, used)]
        columns += [prices.cut, prices.cut_before]
        for name, values in panel.controls.items():  # A flag is ordinarily 0, any other its mean.
            usual = 0 if name in history.flags else values.sum(axis=1, keepdims=True) / periods
            columns.append(values - usual)
        X = np.stack(columns, axis=1)

        # A control that never changes says nothing, and must not take a share of the constant.
        first_used = np.take_along_axis(X, used.argmax(axis=1)[:, None, None], axis=2)
        active = np.any((first_used != X) & used[:, None], axis=2)
        sold_at = np.where((panel.units > 0) & (prices.cut == 0), relative, np.nan)
        varied = np.fmax.reduce(sold_at, axis=1) > np.fmin.reduce(sold_at, axis=1) * (1 + 1e-4)
        long_enough = used.sum(axis=1) >= 2 + active[:, 2:].sum(axis=1) + SPARE_PERIODS
        if not options.plain:
            long_enough &= ((panel.units > 0).sum(axis=1) >= LEAST_SELLING_PERIODS) | ~varied
        active &= long_enough[:, None]
        active[:, CONSTANT] = True
        active[:, PRICE] &= varied
        X *= active[..., None] & seen[:, None]
        y = panel.units / np.maximum(panel.units.sum(axis=1, keepdims=True) / periods, 1e-300)
        regression = Regression(estimator, X, X, y, used, np.zeros(y.shape))
        new_spell = _new_spells(prices.regular, history.period_days)
        instrument = _instrument(panel, options)
        return cls(panel, prices, regression, instrument, new_spell, long_enough, varied)


class Designs:
    """A history's panels, to be worked through on all cores under what the fit has settled."""

    def __init__(self, history: History, options: FitOptions) -> None:
        self.history = history
        self.options = options
        self.panels = Panels(history)
        self.batches = list(self.panels.groups())
        self.has_term = {term: np.ones(len(history.items), bool) for term in TIME_TERMS}
        self.instrumented = np.zeros(len(history.items), bool)
        # What the other items' prices did to the log of each item's sales, if they compete.
        self.rivals_effect: Callable[[Design], Array] | None = None
        self._kept: dict[int, Design] = {}

    def each(self, compute: Callable[[Design], T]) -> Iterator[T]:
        """What `compute` gives for each panel, in the order of `batches`."""

        def work(number: int) -> T:
            with np.errstate(all="ignore"):
                if not (design := self._kept.get(number)):
                    panel = self.panels.cut(self.batches[number])
                    design = Design.of(panel, self.history, self.options)
                if number < DESIGNS_KEPT:
                    self._kept[number] = design
                return compute(replace(design, regression=self._settled(design)))

        count = len(self.batches)
        return tracked(ordered_map(work, range(count)), count, "Fitting")

    def gathered(self, compute: Callable[[Design], list[Any]]) -> list[Any]:
        """Each of the `PerItem` results that `compute` gives for a panel, for all the items."""
        results = zip(*self.each(compute), strict=True)
        size = len(self.history.items)
        return [gather(size, zip(self.batches, x, strict=True)) for x in results]

    def _settled(self, design: Design) -> Regression:
        items = design.panel.items
        Z = X = design.regression.X.copy()
        for term, columns in TIME_TERMS.items():
            for column in columns:
                X[~self.has_term[term][items], column] = 0
        if design.instrument is not None and (chosen := self.instrumented[items]).any():
            Z = X.copy()
            has_price = np.any(X[:, PRICE], axis=1, keepdims=True)
            Z[chosen, PRICE] = (design.instrument * has_price)[chosen]
        offset = self.rivals_effect(design) if self.rivals_effect else design.regression.offset
        return replace(design.regression, X=X, Z=Z, offset=offset)


def _time_terms(panel: Panel, history: History, options: FitOptions, used: Array) -> list[Array]:
    """A trend, and the year's sine and cosine. Each is 0 if it is off, or the history is short."""
    years = (panel.time - panel.time[:, -1:]) * history.period_days / DAYS["year"]
    span = -(years * panel.seen).min(axis=1, keepdims=True)
    may_try = history.period is not None and history.periods is not None and not options.plain
    may_try &= used.sum(axis=1, keepdims=True) >= 24
    # Unless they are asked for, both take 24 periods. A trend takes half a year, and a season
    # must have begun to repeat.
    trend = may_try & (span >= 0.45) if options.trend is None else options.trend
    season = may_try & (span >= 1.5) if options.season is None else options.season & (span >= 0.9)
    season &= history.period != "year"
    angle = 2 * np.pi * years
    return [years * trend, np.sin(angle) * season, (np.cos(angle) - 1) * season]


def _new_spells(regular: Array, period_days: float) -> Array:
    """Each item's first period, and the first change of price in each `SHORTEST_SPELL_DAYS`."""
    block = np.arange(regular.shape[1]) * period_days // SHORTEST_SPELL_DAYS
    changed = np.diff(regular, axis=1, prepend=np.nan) != 0
    last_change = np.maximum.accumulate(block * changed, axis=1)
    return np.diff(last_change, axis=1, prepend=-1) > 0


def _instrument(panel: Panel, options: FitOptions) -> Array | None:
    """The named column or else the cost, in logs if always positive, less its latest value."""
    given = panel.instrument if options.instrument or options.plain else panel.cost
    if given is None:
        return None
    values = carried_both_ways(given)
    values = np.where((values > 0).all(axis=1, keepdims=True), np.log(values), values)
    return np.nan_to_num(values - values[:, -1:]) * panel.seen
