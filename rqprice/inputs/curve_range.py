"""The range of prices over which a custom curve applies, and the checks of its shape there.

A formula or a function is sampled on a geometric grid from the lowest allowed price upwards. Demand
either ends at some price, as on a line, or only tends to zero, as on a logit curve.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array, pick
from rqprice.inputs.limits import SEARCH_CEILING
from rqprice.model.custom_curve import CustomCurve

SAMPLES = 256
BISECTIONS = 60
EXTENSIONS = 3  # Maximum number of times that the search limit is multiplied by `SEARCH_CEILING`.
VANISHED = 1e-40  # Demand below this share of its value at the lowest price counts as none.
NO_MAXIMUM = "so profit has no maximum; set max_price or fixed_price"


class CustomRange(NamedTuple):
    """The price at which each item's custom demand curve ends, and the errors of invalid curves."""

    end: Array  # The highest price with any demand, or ∞ if demand never reaches 0.
    search_limit: Array  # Upper bound on price if neither `end` nor a constraint gives one.
    errors: dict[int, str]  # By position. Each continues the phrase "curve is '…',".


class PriceBounds(NamedTuple):
    """Each item's unit cost and allowed price interval, before its custom curve is checked."""

    unit_cost: Array
    low: Array
    high: Array  # ∞ if no constraint bounds the price.
    always_sells: Array  # Whether additive noise keeps demand positive at every price.


def table_end(curve: CustomCurve) -> float:
    """Return the first price at which a tabulated curve is 0, or else its highest price."""
    knots = np.array(curve.knots)
    return float(knots[curve(knots, {}) <= 0].min(initial=knots[-1]))


def value_errors(price: Array, y: Array) -> dict[int, str]:
    """Return an error message, by row, for each demand in `y` that is negative or not finite."""
    return {
        row: f"which is {'negative' if np.isfinite(y[row]) else 'not finite'} ({y[row]:.6g}) at a "
        f"price of {price[row]:.6g}"
        for row in np.flatnonzero(~np.isfinite(y) | (y < -1e-9)).tolist()
    }


def custom_range(
    curve: CustomCurve, arguments: Mapping[str, Array], bounds: PriceBounds
) -> CustomRange:
    """Find the price at which a custom curve's demand ends, and validate the curve below it.

    `curve` is a formula or a Python function, and `arguments` holds its parameters for each item.
    The curve must be finite, non-increasing and positive at the lowest price. If no constraint
    bounds the price, the margin (p − c)·y(p) must also have a maximum.
    """
    cost, low, high, always_sells = bounds
    open_ended = np.isinf(high)
    top = np.where(open_ended, np.maximum(SEARCH_CEILING * cost, low), high)
    for extension in range(EXTENSIONS + 1):
        prices = np.geomspace(low, top, SAMPLES, axis=1)
        y = curve(prices.T, arguments).T
        selling = np.logical_and.accumulate((y > VANISHED * y[:, :1]) & np.isfinite(y), axis=1)
        margin = (prices[:, -2:] - cost[:, None]) * y[:, -2:]
        still_rising = always_sells | (margin[:, 1] >= margin[:, 0] * (1 - 1e-12))
        unbounded = open_ended & selling[:, -1] & still_rising
        if extension == EXTENSIONS or not unbounded.any():
            break
        top = np.where(unbounded, SEARCH_CEILING * top, top)

    stops_selling = selling[:, 0] & ~selling[:, -1]
    last, beyond = _last_selling_price(curve, arguments, prices, selling, VANISHED * y[:, 0])
    before, at_last, after = (
        curve(price, arguments)
        for price in (np.maximum(0.99 * last, low), last, np.minimum(beyond * (1 + 1e-6), top))
    )
    # Rounding can turn the tail of a curve into an exact 0, but that is not where demand ends.
    reaches_zero = stops_selling & ~(after > 0) & (before > 1e-12 * y[:, 0])
    becomes_undefined = stops_selling & ~np.isfinite(after) & (at_last > 1e-3 * y[:, 0])

    # Where an item has several errors, the one that is added last is reported.
    errors = {}
    for row in np.flatnonzero(unbounded).tolist():
        errors[row] = f"whose margin still rises at a price of {top[row]:.3g}, {NO_MAXIMUM}"
    for row in np.flatnonzero(open_ended & always_sells & ~reaches_zero).tolist():
        errors[row] = f"which never reaches 0, and additive noise sells at any price, {NO_MAXIMUM}"
    errors |= value_errors(beyond, np.where(becomes_undefined, after, 0))
    in_range = selling | ~open_ended[:, None]
    errors |= _rises(prices, np.where(in_range, np.maximum(y, 0), np.nan))
    for row in np.flatnonzero((y[:, 0] <= 0) & (low < high)).tolist():
        errors[row] = f"which leaves no demand at the lowest allowed price, {low[row]:.6g}"
    errors |= value_errors(low, y[:, 0])
    return CustomRange(
        np.where(reaches_zero, last, np.inf), np.where(stops_selling, last, top), errors
    )


def _last_selling_price(
    curve: CustomCurve, arguments: Mapping[str, Array], prices: Array, selling: Array, least: Array
) -> tuple[Array, Array]:
    """Bracket, by bisection, the price at which demand falls to `least` or becomes undefined.

    `prices` is each item's grid, and the mask `selling` marks its points with demand; both have
    shape (items, samples). Returns each item's last price with demand and first price without.
    """
    count = selling.sum(axis=1)
    good = pick(prices, np.maximum(count - 1, 0))
    bad = pick(prices, np.minimum(count, SAMPLES - 1))
    for _ in range(BISECTIONS if (good < bad).any() else 0):
        middle = (good + bad) / 2
        y = curve(middle, arguments)
        sells = (y > least) & np.isfinite(y)
        good, bad = np.where(sells, middle, good), np.where(sells, bad, middle)
    return good, bad


def _rises(prices: Array, y: Array) -> dict[int, str]:
    """Return an error message, by row, for each sampled curve `y` that increases with price."""
    rising = np.diff(y) > 1e-9 * y[:, :1]
    errors = {}
    for row in np.flatnonzero(rising.any(axis=1)).tolist():
        at = rising[row].argmax()
        errors[row] = (
            f"which rises from {y[row, at]:.6g} to {y[row, at + 1]:.6g} between the prices "
            f"{prices[row, at]:.4g} and {prices[row, at + 1]:.4g}; demand must not rise with "
            "price, so correct it or exclude those prices with min_price or max_price"
        )
    return errors
