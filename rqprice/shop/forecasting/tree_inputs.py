"""What the boosted trees are told of an item after each step. Arrays are item × step.

No input uses sales later than its own step. Those in units are divided by the item's scale.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.weekly_sales import WeeklySales
from rqprice.shop.forecasting.known_deals import DealsByStep
from rqprice.shop.forecasting.smoothing import AHEAD, smoothed, steps_since_sale, sum_ahead


def item_scale(sales: WeeklySales) -> Array:
    """A rough level of sales, which is above 0 even if the item has stopped selling."""
    quick, slow, ever = (_average(sales, sales.units, days) for days in (42, 182, 7000))
    return (quick + slow) / 2 + ever / 10 + 0.05


def mean_ahead(sales: WeeklySales) -> Array:
    """After each step, the mean sales of the next `AHEAD`, or NaN if any of them was not seen."""
    seen = sum_ahead(sales.exposure, AHEAD) > AHEAD - 0.5
    return np.where(seen, sum_ahead(sales.units, AHEAD) / AHEAD, np.nan)


def sales_inputs(sales: WeeklySales, shared_rise: Array | None) -> list[Array]:
    """The inputs from past sales and deals, and from last year unless `shared_rise` is None."""
    units, seen, year, scale = sales.units, sales.exposure, sales.steps_a_year, item_scale(sales)
    rate = np.where(seen > 0, units / seen.clip(1e-9), np.nan)

    def earlier(values: Array, steps: int) -> Array:
        return np.pad(values, ((0, 0), (steps, 0)), constant_values=np.nan)[:, : sales.steps]

    def deviation(days: float) -> Array:
        squares = _average(sales, units**2 / seen.clip(1e-9), days)
        return np.sqrt((squares - _average(sales, units, days) ** 2).clip(0))

    def typical(days: float) -> Array:  # A mean of square roots, which spikes move less.
        return _average(sales, np.sqrt(units * seen), days) ** 2

    def peak(steps: int) -> Array:
        return maximum_filter1d(units, steps, origin=(steps - 1) // 2, mode="constant")

    in_units = [
        *(earlier(rate, steps) for steps in range(3)),
        *(_average(sales, units, days) for days in (14, 42, 182, 7000)),
        *(measure(days) for measure in (typical, deviation) for days in (42, 182)),
        *(peak(steps) for steps in (year // 4, year)),
    ]
    others = [
        scale,
        _average(sales, (units == 0) * seen, 91),
        steps_since_sale(units),
        np.cumsum(seen, axis=1).clip(max=year / 2),  # Its age, while it is young.
        sales.deal_effect,
        _average(sales, seen * sales.deal_effect, 182),
        _average(sales, seen * sales.price_effect, 91) / sales.price_effect,
    ]
    if shared_rise is not None:  # What came next a year ago, for the item and for the catalogue.
        ahead = mean_ahead(sales)
        in_units += [earlier(ahead, year), earlier(_average(sales, units, 21), year - AHEAD - 1)]
        others += [earlier(ahead / scale, year), earlier(shared_rise + 0 * scale, year)]
    return [*(x / scale for x in in_units), *others]


def deal_inputs(sales: WeeklySales, coming: DealsByStep) -> list[Array]:
    """The inputs from the next steps' prices and flags, mostly beside what has lately been."""
    seen, effect = sales.exposure, sales.deal_effect * sales.price_effect

    def next_steps(past: Array, known: Array) -> Array:
        joined = np.c_[past, known]
        return np.array([joined[:, step : step + sales.steps] for step in range(1, AHEAD + 1)])

    prices = next_steps(sales.log_price, coming.log_price)
    price, flags = prices.mean(axis=0), next_steps(sales.flags, coming.flags).mean(axis=0)
    lift = next_steps(effect, coming.effect).mean(axis=0)
    without_deals = _average(sales, sales.units, 84) / _average(sales, seen * effect, 84)
    return [
        *(price - _average(sales, seen * sales.log_price, days) for days in (1, 14, 84)),
        prices.min(axis=0) - _average(sales, seen * sales.log_price, 84),
        flags,
        flags - _average(sales, seen * sales.flags, 84),
        *(lift / _average(sales, seen * effect, days) for days in (14, 84)),
        without_deals * lift / item_scale(sales),
    ]


def _average(sales: WeeklySales, values: Array, half_life_days: float) -> Array:
    """The exponential moving average of some values, per step that was seen."""
    sums, seen = (smoothed(x, half_life_days / sales.step_days) for x in (values, sales.exposure))
    return sums / seen.clip(1e-300)
