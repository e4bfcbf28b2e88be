"""The regressors, each arranged to be 0 in an ordinary period now.

The constant is then today's level of sales, and the slope on price is in units of elasticity.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.estimation.deals import regular_prices
from rqprice.estimation.options import FitOptions
from rqprice.estimation.regression import Estimator
from rqprice.history.observations import History
from rqprice.history.panels import Panel, carried, median_of_last
from rqprice.inputs.fields import DAYS

RECENT = 13  # Periods in which to look for a price with no promotion.
SPARE = 3  # Periods beyond its coefficients that an item needs.
SALES = 8  # Periods with a sale that it needs, unless the fit is plain.
TERMS = ("trend", "season", "half-year")
BEARABLE = {"trend": (0.45, 20), "season": (0.9, 24), "half-year": (0.9, 40)}  # Years and periods.


def flags_of(history: History) -> list[str]:
    """The controls that are ordinarily 0. Any other, such as a temperature, is held at its mean."""
    return [name for name, values in history.controls.items() if values.min(initial=1) == 0]


@dataclass(frozen=True)
class Prices:
    """A panel's prices, as a regular one and a cut from it."""

    regular: Array
    cut: Array  # The log of the price charged over the regular one.
    after: Array  # The depth of any deal in the week before, if this period has none.
    current: Array

    @classmethod
    def of(cls, panel: Panel, history: History, flags: list[str], plain: bool) -> "Prices":
        """With no dates, or in a `plain` fit, every price is a regular one."""
        seen, dated, none = panel.seen, history.periods is not None, np.zeros(panel.seen.shape)
        flagged = sum((panel.controls[name] for name in flags), none) > 0
        if plain or not dated:
            ordinary = seen & ~flagged
            if dated:
                ordinary &= np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] <= RECENT
            ordinary = np.where(ordinary.any(axis=1, keepdims=True), ordinary, seen)
            current = median_of_last(panel.price, ordinary, 1 if dated else seen.shape[1])
            return cls(panel.price, none, none, current)
        regular = regular_prices(panel.shelf, seen, flagged, history.period_days)
        cut = np.where(seen, np.log(panel.shelf / regular), 0)
        week = history.week
        sums = np.pad(np.cumsum(np.minimum(cut, 0), axis=1), ((0, 0), (week + 1, 0)))
        after = (sums[:, : -week - 1] - sums[:, week:-1]).round(9) / week * (cut == 0)
        # One flagged period at the end is no proof of a new regular price.
        last = seen & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] == 1)
        doubtful = last & flagged & (seen & ~flagged).any(axis=1, keepdims=True)
        return cls(regular, cut, after, median_of_last(regular, seen & ~doubtful, 1))


@dataclass(frozen=True)
class Design:
    """A panel, ready to regress."""

    X: Array  # The constant, the regular price, and what `names` lists.
    names: list[str]
    y: Array  # Units ÷ `scale`.
    used: Array  # The periods that tell the response to the regular price.
    instrument: Array | None
    scale: Array
    prices: Prices
    enough: Array  # Periods, for this many coefficients.
    varied: Array  # Whether it sold at more than one regular price.

    @classmethod
    def of(
        cls,
        panel: Panel,
        history: History,
        flags: list[str],
        estimator: Estimator,
        options: FitOptions,
    ) -> "Design":
        """Lay a panel out, with every term that it can bear and that was not turned off."""
        prices, seen = Prices.of(panel, history, flags, options.plain), panel.seen
        used = estimator.usable(panel.units, seen) & (prices.cut == 0)
        count = np.maximum(seen.sum(axis=1), 1)
        relative = np.where(seen, prices.regular / prices.current[:, None], 1)
        columns = [
            ("", np.ones(seen.shape)),
            ("", np.log(relative) if options.curve == "power" else relative - 1),
            *(
                (f"control {name}", x if name in flags else x - (x.sum(axis=1) / count)[:, None])
                for name, x in panel.controls.items()
            ),
            *([("after", prices.after)] if prices.after.any() else []),
            *_calendar(panel, history, options, used),
        ]
        X = np.stack([x for _, x in columns], axis=1)

        # A control that never changes says nothing, and must not take a share of the constant.
        high = np.max(X, axis=2, where=used[:, None], initial=-np.inf)
        active = high > np.min(X, axis=2, where=used[:, None], initial=np.inf)
        sold = np.where((panel.units > 0) & (prices.cut == 0), relative, np.nan)
        varied = np.fmax.reduce(sold, axis=1) > np.fmin.reduce(sold, axis=1) * (1 + 1e-4)
        enough = used.sum(axis=1) >= 2 + active[:, 2:].sum(axis=1) + SPARE
        if not options.plain:
            enough &= ((panel.units > 0).sum(axis=1) >= SALES) | ~varied
        active &= enough[:, None]
        active[:, 0] = True
        active[:, 1] &= varied
        scale = np.maximum(panel.units.sum(axis=1) / count, 1e-300)
        X *= active[..., None] & seen[:, None]
        instrument = _instrument(panel, options)
        names, y = [name for name, _ in columns], panel.units / scale[:, None]
        return cls(X, names, y, used, instrument, scale, prices, enough, varied)

    def columns(self, name: str) -> list[int]:
        """Where a term's regressors are."""
        return [number for number, each in enumerate(self.names) if each == name]

    def keeping(self, terms: dict[str, Array]) -> "Design":
        """The design with each of these terms left only to the items that it is true for."""
        X = self.X.copy() if terms else self.X
        for name, kept in terms.items():
            X[:, self.columns(name)] *= kept[:, None, None]
        left = [i for i in range(len(self.names)) if i < 2 or X[:, i].any()]
        if len(left) == len(self.names):
            return replace(self, X=X)
        return replace(self, X=X[:, left], names=[self.names[i] for i in left])

    def instruments(self, chosen: Array) -> Array | None:
        """`X`, with the instrument in place of the price for the chosen items."""
        if self.instrument is None or not chosen.any():
            return None
        Z = self.X.copy()
        Z[chosen, 1] = self.instrument[chosen] * self.X[chosen, 1].any(axis=1, keepdims=True)
        return Z


def _calendar(
    panel: Panel, history: History, options: FitOptions, used: Array
) -> list[tuple[str, Array]]:
    """A trend, and the first two harmonics of the year."""
    years = (panel.time - panel.time[:, -1:]) * history.period_days / DAYS["year"]
    span, columns = -(years * panel.seen).min(axis=1), []
    for harmonic, name in enumerate(TERMS):
        asked = options.season if harmonic else options.trend
        if asked is False or (asked is None and (options.plain or not history.period)):
            continue
        if history.periods is None or (harmonic and history.period == "year"):
            continue
        least_span, least_periods = BEARABLE[name]
        borne = (span >= least_span) | bool(asked and not harmonic)
        borne &= (used.sum(axis=1) >= least_periods) | bool(asked)
        angle = 2 * np.pi * harmonic * years
        shapes = [np.sin(angle), np.cos(angle) - 1] if harmonic else [years]
        columns += [(name, x * borne[:, None]) for x in shapes if borne.any()]
    return columns


def _instrument(panel: Panel, options: FitOptions) -> Array | None:
    """The named column or else the cost, in logs if it is always positive, about its mean."""
    given = panel.instrument if options.instrument or options.plain else panel.cost
    if given is None:
        return None
    values = carried(carried(given)[:, ::-1])[:, ::-1]
    values = np.where((values > 0).all(axis=1, keepdims=True), np.log(values), values)
    return np.nan_to_num(values - values[:, -1:]) * panel.seen
