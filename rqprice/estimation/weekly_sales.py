"""A history in the steps that it is forecast in: weeks, or its own periods if those are longer."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rqprice.arrays import Array
from rqprice.history.observations import History
from rqprice.history.panels import Panel
from rqprice.inputs.fields import DAYS

YEARS = 3  # Older sales play no part.


@dataclass(frozen=True)
class Weeks:
    """A row per item. The last column ends where the history does."""

    units: Array
    exposure: Array  # The share of the step in which sales were seen.
    price_effect: Array
    deal_effect: Array
    noise: Array  # Each item's variance ÷ mean from one period to the next, for want of a replay.
    days: float

    @classmethod
    def empty(cls, history: History) -> "Weeks":
        """Room for every item."""
        days = max(history.period_days, 7.0)
        steps = (history.last_period - history.time.min()) // history.week + 1
        shape = len(history.items), min(steps, YEARS * round(DAYS["year"] / days) + 1)
        return cls(*np.zeros((2, *shape)), *np.ones((2, *shape)), np.ones(shape[0]), days)  # type: ignore[call-arg]

    @property
    def size(self) -> int:
        """The number of steps."""
        return self.units.shape[1]

    @property
    def year(self) -> int:
        """The steps in a year."""
        return round(DAYS["year"] / self.days)

    def take(self, rows: Array | list[int]) -> "Weeks":
        """Some items."""
        return replace(self, **{k: x[rows] for k, x in vars(self).items() if k != "days"})

    def fill(self, history: History, panel: Panel, price_effect: Array, deal_effect: Array) -> None:
        """Enter a panel's items. A first sale after the history began only marks a launch."""
        first = panel.seen & (np.cumsum(panel.seen, axis=1) == 1)
        launch = first & (panel.time > history.time.min()) & (panel.units > 0)
        seen = panel.seen & ~(launch & ((panel.units > 0).sum(axis=1, keepdims=True) > 1))
        step = self.size - 1 - (history.last_period - panel.time) // history.week
        cells = (np.arange(len(step))[:, None] * self.size + step)[seen & (step >= 0)]

        def summed(values: Array) -> Array:
            sums = np.bincount(cells, values[seen & (step >= 0)], len(step) * self.size)
            return sums.reshape(-1, self.size)

        count, rows = summed(np.ones(seen.shape)), panel.items
        self.units[rows], self.exposure[rows] = summed(panel.units), count / history.week
        self.price_effect[rows] = np.where(count > 0, summed(price_effect) / count, 1)
        self.deal_effect[rows] = np.where(count > 0, summed(deal_effect) / count, 1)
        pairs = panel.seen[:, 1:] & panel.seen[:, :-1]
        steps = (np.diff(panel.units, axis=1) ** 2 * pairs).sum(axis=1) / pairs.sum(axis=1) / 2
        mean = panel.units.sum(axis=1) / panel.seen.sum(axis=1)
        self.noise[rows] = np.where(pairs.sum(axis=1) > 1, steps / mean, mean)


def smoothed(values: Array, half_life: float) -> Array:
    """In each step, the sum so far, with weights that halve in so many steps."""
    return values @ _decay(values.shape[-1], half_life)


def ahead(values: Array, steps: int) -> Array:
    """In each step, the sum over the next so many, as far as they go."""
    sums, now = np.cumsum(values, axis=-1), np.arange(values.shape[-1])
    return sums[..., np.minimum(now + steps, now[-1])] - sums


def earlier(values: Array, steps: int) -> Array:
    """In each step, the value of so many before, or else 0."""
    return np.pad(values, ((0, 0), (steps, 0)))[:, : values.shape[1]]


@lru_cache(maxsize=32)
def _decay(size: int, half_life: float) -> Array:
    age = np.arange(size) - np.arange(size)[:, None]
    return np.where(age >= 0, 0.5 ** (age.clip(0) / half_life), 0)
