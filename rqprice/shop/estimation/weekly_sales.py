"""Sales aggregated to forecast steps, with the fitted effects of prices and deals.

A *step* is a week, or the history's own period if that is longer.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import DAYS
from rqprice.shop.estimation.deal_response import CUT, LARGEST_LIFT, REGULAR, DealResponse
from rqprice.shop.estimation.panels import Panel
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

YEARS_KEPT = 3  # Older sales play no part in a forecast.


@dataclass(frozen=True)
class WeeklySales(PerItem):
    """Sales and fitted price and deal effects, as item × step (a week, or a longer period).

    The last step ends at the end of the history.
    """

    units: Array
    exposure: Array  # The share of the step for which sales were observed.
    price_effect: Array  # Sales multiplier of that step's regular prices, relative to today's.
    deal_effect: Array  # Sales multiplier of price cuts, post-promotion dips and flags.
    log_price: Array  # log(price charged ÷ today's regular price).
    dispersion: Array  # Each item's variance-to-mean ratio, from first differences.
    step_days: float

    @classmethod
    def of(
        cls,
        panel: Panel,
        history: History,
        X: Array,
        response: DealResponse,
        cross_price_effect: Array | float,
    ) -> "WeeklySales":
        """Aggregate a panel's sales and fitted effects from periods to forecast steps.

        `X` holds the regressors that `response` was fitted to. `cross_price_effect` is the effect
        of substitutes' regular prices on log sales, as item × period.
        """
        step_days = max(history.period_days, 7.0)
        last = history.last_period
        steps = (last - history.first_period) // history.week + 1
        steps = min(steps, YEARS_KEPT * round(DAYS["year"] / step_days) + 1)
        # Omit the first period of an item launched during the history, since that period has a sale
        # by construction. Keep the period if it has the item's only sale.
        selling = panel.units > 0
        first = panel.seen & (np.cumsum(panel.seen, axis=1) == 1)
        launch = first & selling & (panel.time > history.first_period)
        step = steps - 1 - (last - panel.time) // history.week
        counted = panel.seen & ~(launch & (selling.sum(axis=1, keepdims=True) > 1)) & (step >= 0)
        cells = (np.arange(len(step))[:, None] * steps + step)[counted]

        def summed(values: Array) -> Array:
            return np.bincount(cells, values[counted], len(step) * steps).reshape(-1, steps)

        periods = summed(np.ones(step.shape))
        effects = response.coefficients[..., None] * X
        price_effect, deal_effect = (
            np.where(periods > 0, summed(np.exp(log_effect).clip(max=LARGEST_LIFT)) / periods, 1)
            for log_effect in (
                effects[:, REGULAR] + cross_price_effect,
                effects[:, CUT:].sum(axis=1),
            )
        )
        log_price = (summed(X[:, REGULAR] + X[:, CUT]) / periods.clip(1)).astype(np.float32)
        pairs = panel.seen[:, 1:] & panel.seen[:, :-1]
        variance = (np.diff(panel.units, axis=1) ** 2 * pairs).sum(axis=1) / pairs.sum(axis=1) / 2
        mean = panel.units.sum(axis=1) / panel.seen.sum(axis=1)
        dispersion = np.where(pairs.sum(axis=1) > 1, variance / mean, mean)
        units = summed(panel.units)
        exposure = periods / history.week
        return cls(units, exposure, price_effect, deal_effect, log_price, dispersion, step_days)

    @property
    def steps(self) -> int:
        """The number of forecast steps (weeks, or longer periods) of sales held."""
        return self.units.shape[1]

    @property
    def steps_a_year(self) -> int:
        """The number of forecast steps (weeks, or longer periods) in a year."""
        return round(DAYS["year"] / self.step_days)
