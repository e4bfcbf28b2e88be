"""Design matrices for the regressions of each item's sales on its price.

Every regressor but the constant is centred to be 0 in a current period with no promotion. The
intercept then gives today's level of sales, and the price coefficient gives the elasticity. The
columns are the constant, price, trend, annual sine and cosine, price cut, the previous week's cut,
and then the controls. A *price spell* is a run of periods at one regular price.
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
from rqprice.shop.estimation.panels import Panel, Panels, forward_and_back_filled
from rqprice.shop.estimation.prices import SplitPrices
from rqprice.shop.estimation.regression import CONSTANT, PRICE, Estimator, Regression
from rqprice.shop.per_item import gather
from rqprice.shop.reading.history.observations import History

T = TypeVar("T")
# For each demand curve, the transformation from price ÷ today's price to the price regressor.
PRICE_REGRESSORS: dict[str, Callable[[Array], Array]] = {
    "power": np.log,
    "exponential": lambda relative: relative - 1,
    "linear": lambda relative: relative - 1,
}
TIME_TERMS = {"trend": [2], "season": [3, 4]}  # Columns of the design matrix.
FIRST_CONTROL = 7
SPARE_PERIODS = 3  # Minimum residual degrees of freedom.
LEAST_SELLING_PERIODS = 8  # Periods with sales needed for an elasticity, except with --plain.
SHORTEST_SPELL_DAYS = 28  # At most one new price spell starts in each block of this length.
DESIGNS_KEPT = 32  # Number of designs cached between passes, which bounds memory.


@dataclass(frozen=True)
class Design:
    """A batch of items' sales (`panel`), with the data for regressing those sales on price.

    The design matrix has every regressor that an item's history can support. `Designs` then zeroes
    the trend and seasonal regressors that model selection rejects.
    """

    panel: Panel
    prices: SplitPrices
    regression: Regression
    instrument: Array | None
    new_spell: Array  # True in the first period of each price spell.
    long_enough: Array  # Whether an item has enough periods for its coefficients.
    price_varied: Array  # Whether the item sold at more than one regular price.

    @classmethod
    def of(cls, panel: Panel, history: History, options: FitOptions) -> "Design":
        """Build the design matrices, scaled sales and instrument for a panel's items."""
        estimator = Estimator(options.estimator == "ppml", options.curve != "linear")
        prices = SplitPrices.of(panel, history, options.plain)
        seen = panel.seen
        used = estimator.usable(panel.units, seen)
        periods = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        relative = np.where(seen, prices.regular / prices.current[:, None], 1)
        price = PRICE_REGRESSORS[options.curve](relative)
        columns = [np.ones(seen.shape), price, *_time_terms(panel, history, options, used)]
        columns += [prices.cut, prices.cut_before]
        for name, values in panel.controls.items():  # Centre all controls but the flags.
            usual = 0 if name in history.flags else values.sum(axis=1, keepdims=True) / periods
            columns.append(values - usual)
        X = np.stack(columns, axis=1)

        # Drop regressors that never vary, since they are collinear with the intercept.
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
    """The `Design` of every panel of a history, and the model specification chosen so far.

    A panel is a batch of items. The specification says which items have a trend, a season and an
    instrument for price, and gives the effect of substitutes' prices on log sales, which enters the
    regressions as an offset. `each` and `gathered` map a function over the designs in parallel.
    """

    def __init__(self, history: History, options: FitOptions) -> None:
        self.history = history
        self.options = options
        self.panels = Panels(history)
        self.batches = list(self.panels.groups())
        self.has_term = {term: np.ones(len(history.items), bool) for term in TIME_TERMS}
        self.instrumented = np.zeros(len(history.items), bool)
        # Cross-price effect of substitutes on each item's log sales, if one was found.
        self.cross_price_effect: Callable[[Design], Array] | None = None
        self._kept: dict[int, Design] = {}

    def each(self, compute: Callable[[Design], T]) -> Iterator[T]:
        """Yield `compute(design)` for each panel, run in parallel, in the order of `batches`."""

        def work(number: int) -> T:
            with np.errstate(all="ignore"):
                if not (design := self._kept.get(number)):
                    panel = self.panels.cut(self.batches[number])
                    design = Design.of(panel, self.history, self.options)
                if number < DESIGNS_KEPT:
                    self._kept[number] = design
                return compute(replace(design, regression=self._specified_regression(design)))

        count = len(self.batches)
        return tracked(ordered_map(work, range(count)), count, "Fitting")

    def gathered(self, compute: Callable[[Design], list[Any]]) -> list[Any]:
        """Run `compute` on every panel, and merge its `PerItem` results across the panels.

        `compute` returns a list. The result is a list of the same length, in which each entry has a
        row for every item of the history.
        """
        results = zip(*self.each(compute), strict=True)
        size = len(self.history.items)
        return [gather(size, zip(self.batches, x, strict=True)) for x in results]

    def _specified_regression(self, design: Design) -> Regression:
        """Return a copy of the design's regression that follows the current model specification.

        Rejected trend and seasonal regressors are zeroed, the chosen items' prices are
        instrumented, and any effect of substitutes' prices becomes the offset.
        """
        items = design.panel.items
        Z = X = design.regression.X.copy()
        for term, columns in TIME_TERMS.items():
            for column in columns:
                X[~self.has_term[term][items], column] = 0
        if design.instrument is not None and (chosen := self.instrumented[items]).any():
            Z = X.copy()
            has_price = np.any(X[:, PRICE], axis=1, keepdims=True)
            Z[chosen, PRICE] = (design.instrument * has_price)[chosen]
        offset = (
            self.cross_price_effect(design) if self.cross_price_effect else design.regression.offset
        )
        return replace(design.regression, X=X, Z=Z, offset=offset)


def _time_terms(panel: Panel, history: History, options: FitOptions, used: Array) -> list[Array]:
    """Return three item × period regressors: a linear trend, and an annual sine and cosine.

    A regressor is all zeros if the options turn it off or the item's history is too short.

    `used` is the item × period mask of the periods included in the regression.
    """
    years = (panel.time - panel.time[:, -1:]) * history.period_days / DAYS["year"]
    span = -(years * panel.seen).min(axis=1, keepdims=True)
    may_try = history.period is not None and history.periods is not None and not options.plain
    may_try &= used.sum(axis=1, keepdims=True) >= 24
    # Unless requested explicitly, both terms need 24 observed periods. A trend also needs about
    # half a year of history, and a season needs a year and a half.
    trend = may_try & (span >= 0.45) if options.trend is None else options.trend
    season = may_try & (span >= 1.5) if options.season is None else options.season & (span >= 0.9)
    season &= history.period != "year"
    angle = 2 * np.pi * years
    return [years * trend, np.sin(angle) * season, (np.cos(angle) - 1) * season]


def _new_spells(regular: Array, period_days: float) -> Array:
    """Return an item × period mask of the periods that start a price spell.

    A price spell is a run of periods at one `regular` price. To limit the number of spells, time is
    divided into intervals of `SHORTEST_SPELL_DAYS`. A spell starts in the first period, and at the
    first price change in each later interval.
    """
    block = np.arange(regular.shape[1]) * period_days // SHORTEST_SPELL_DAYS
    changed = np.diff(regular, axis=1, prepend=np.nan) != 0
    last_change = np.maximum.accumulate(block * changed, axis=1)
    return np.diff(last_change, axis=1, prepend=-1) > 0


def _instrument(panel: Panel, options: FitOptions) -> Array | None:
    """Return the instrumental variable for price, as item × period, or None if there is none.

    The instrument is the column named by `--instrument`, or else the unit cost. It is logged if
    always positive, and centred on its latest value.
    """
    given = panel.instrument if options.instrument or options.plain else panel.cost
    if given is None:
        return None
    values = forward_and_back_filled(given)
    values = np.where((values > 0).all(axis=1, keepdims=True), np.log(values), values)
    return np.nan_to_num(values - values[:, -1:]) * panel.seen
