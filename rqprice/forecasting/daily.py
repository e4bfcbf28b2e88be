"""Demand on each of the coming days, with its season and any deals that are known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rqprice.arrays import Array
from rqprice.estimation.deals import LEAST_CUT
from rqprice.forecasting.forecast import Forecast

HORIZON = 371  # Days. Beyond it, demand goes on as it ended.
WEEK = 7
UNFORESEEN = 0.5  # The weight left to the forecast that knows no calendar.


@dataclass(frozen=True)
class Outlook:
    """A row per item. Times are in days from today."""

    daily: Array
    forecast: Forecast  # For its errors.
    step: float  # The days in one of its steps.

    @classmethod
    def of(cls, forecast: Forecast, step: float, elapsed: float) -> "Outlook":
        """`elapsed` days have passed since the history ended."""
        steps = ((np.arange(HORIZON) + elapsed) // step).astype(int) % forecast.season.shape[1]
        daily = forecast.level[:, None] * forecast.season[:, steps] / step
        return cls(daily, forecast, step)

    def with_deals(self, lift: Array, usual: "Outlook") -> "Outlook":
        """Peaks have other causes too, so it keeps the errors, and some of the mean, of `usual`."""
        return replace(usual, daily=(1 - UNFORESEEN) * self.daily * lift + UNFORESEEN * usual.daily)

    @cached_property
    def _before(self) -> Array:
        """Mean demand before each day."""
        return np.cumsum(self.daily, axis=1) - self.daily

    def until(self, days: Array) -> Array:
        """Mean demand up to these times, of which each item may have several."""
        times = days.reshape(len(days), -1)
        whole = np.minimum(times, HORIZON - 1).astype(int)
        before = np.take_along_axis(self._before, whole, 1)
        return (before + (times - whole) * np.take_along_axis(self.daily, whole, 1)).reshape(
            days.shape
        )

    def dispersion(self, days: Array) -> Array:
        """Variance ÷ mean, of the demand up to a time."""
        steps = days / self.step
        rate = self.until(days).clip(1e-12) / steps
        noise, lasting = self.forecast.variance(rate)
        return (noise + lasting * steps) / rate

    def batch(self, start: Array, unit_days: Array) -> Array:
        """The order that, needed from `start` on, is held for so many unit-days in all.

        This is part-period balancing: it stretches over quiet weeks, and stops short in busy ones.
        """
        since = np.arange(1, HORIZON + 1) - start[:, None]
        sold = self.daily * since.clip(0, 1)
        held = sold * (since - since.clip(0, 1) / 2)
        left = unit_days[:, None] - (np.cumsum(held, axis=1) - held)
        beyond = (left[:, -1] - held[:, -1]).clip(0)
        rate, last = self.daily[:, -1].clip(1e-300), since[:, -1].clip(0)
        later = rate * (np.sqrt(last**2 + 2 * beyond / rate) - last)
        return (sold * (left / held.clip(1e-300)).clip(0, 1)).sum(axis=1) + later


def deal_lift(calendar: pd.DataFrame, price: Array, response: Mapping[str, Array]) -> Array:
    """The factor on each day's demand. The calendar is of these items, with today as day 0."""
    rows = calendar["row"].to_numpy()
    start, end = (
        (np.rint(calendar[name].to_numpy()) + WEEK).clip(0, HORIZON + WEEK).astype(int)
        for name in ("start", "end")
    )

    def by_day(values: Array) -> Array:
        """The mean over the rows that set a day."""
        edges = np.zeros((2, len(price), HORIZON + WEEK + 1))
        given = np.nan_to_num(values) != 0
        for layer, amount in zip(edges, (np.nan_to_num(values), given * 1.0), strict=True):
            np.add.at(layer, (rows, start), amount)
            np.add.at(layer, (rows, end), -amount)
        total, count = np.cumsum(edges, axis=2)[..., :-1]
        return np.where(count > 0, total / count.clip(1), 0)

    change = by_day(np.log(calendar["price"].to_numpy() / price[rows]))
    cut = np.where(change < -LEAST_CUT, change, 0)
    after = -sliding_window_view(cut[:, :-1], WEEK, axis=1).min(axis=2)
    logs = response["regular"][:, None] * (change - cut) + response["cut"][:, None] * cut
    for name in calendar.columns.intersection(list(response)):
        logs += response[name][:, None] * by_day(calendar[name].to_numpy())
    return np.exp(logs[:, WEEK:] + response["after"][:, None] * after * (cut[:, WEEK:] == 0))
