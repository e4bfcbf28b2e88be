"""A history as rectangles, a row per item and a column per period, so that items fit together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.history.observations import History

CELLS = 60_000  # In a panel: few enough to stay in cache.
LEAST_SAMPLE = 100  # Items.


@dataclass(frozen=True)
class Panel:
    """Each item's last period is in the last column. Cells not `seen` hold harmless values."""

    items: Array
    time: Array
    seen: Array
    price: Array
    shelf: Array  # The price, less any that came with a large line or a particular customer.
    list_price: Array  # The price that an ordinary line really had, before any discount.
    units: Array
    cost: Array | None  # NaN where unknown.
    instrument: Array | None
    controls: dict[str, Array]


class Panels:
    """Cuts panels out of a history."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._bounds = np.searchsorted(history.item, np.arange(len(history.items) + 1))
        self.present = np.flatnonzero(np.diff(self._bounds))
        self._last, self._length = np.zeros((2, len(history.items)), int)
        ends = history.time[self._bounds[self.present + 1] - 1]
        self._last[self.present] = ends if history.end is None else history.end
        self._length[self.present] = (
            self._last[self.present] - history.time[self._bounds[self.present]] + 1
        )

    @property
    def _named(self) -> Array:
        """The items that are present, in the order of their names."""
        return self._history.items_by_name[self._length[self._history.items_by_name] > 0]

    def groups(self) -> Iterator[Array]:
        """Items of like length, as many as fill a panel, whatever the order of the file's rows."""
        items = self._named[np.argsort(-self._length[self._named], kind="stable")]
        while items.size:
            count = max(CELLS // self._length[items[0]], 1)
            yield items[:count]
            items = items[count:]

    def sample(self, cells: int) -> Array:
        """Items spread evenly through the catalogue, about as many as fill so many cells."""
        count = max(cells // self._length.max(), LEAST_SAMPLE)
        return self._named[:: math.ceil(len(self._named) / count)]

    def cut(self, items: Array) -> Panel:
        """The panel of some items that are `present`."""
        history = self._history
        width = self._length[items].max()
        counts = np.diff(self._bounds)[items]
        owner = np.repeat(np.arange(len(items)), counts)
        rows = np.arange(counts.sum()) + np.repeat(
            self._bounds[items] - np.cumsum(counts) + counts, counts
        )
        time = self._last[items, None] + np.arange(1 - width, 1)
        column = history.time[rows] - time[owner, 0]

        def spread(values: Array, absent: float = np.nan) -> Array:
            grid = np.full(time.shape, absent, float)
            grid[owner, column] = values[rows]
            return grid

        # A period in which nothing sold keeps the last price and controls that were seen.
        price = forward_filled(spread(history.price))
        units = spread(history.units, np.nan if history.end is None else 0)
        if history.periods and history.periods.closed:
            units[history.periods.is_closed(time)] = 0
        seen = ~np.isnan(units + price)
        controls = {
            name: np.where(seen, forward_filled(spread(values)), 0)
            for name, values in history.controls.items()
        }
        price = np.where(seen, price, 1)

        def in_every_period(values: Array | None) -> Array:
            if values is None:
                return price
            grid = carried_both_ways(spread(values))
            return np.where(seen & ~np.isnan(grid), grid, price)

        shelf, list_price = in_every_period(history.shelf), in_every_period(history.list_price)
        cost, instrument = (
            x if x is None else spread(x) for x in (history.cost, history.instrument)
        )
        units = np.where(seen, units, 0)
        return Panel(items, time, seen, price, shelf, list_price, units, cost, instrument, controls)


def forward_filled(values: Array) -> Array:
    """Each NaN replaced by the last value before it, if there is one."""
    if not (absent := np.isnan(values)).any():
        return values
    source = np.maximum.accumulate(np.where(absent, 0, np.arange(values.shape[1])), axis=1)
    return np.take_along_axis(values, source, axis=1)


def carried_both_ways(values: Array) -> Array:
    """Each NaN replaced by the last value before it, or else by the first after it."""
    return forward_filled(forward_filled(values)[:, ::-1])[:, ::-1]


def median_of_last(values: Array, chosen: Array, count: int) -> Array:
    """The lower median of each row's last few chosen values, or NaN if none is chosen."""
    recent = chosen & (np.cumsum(chosen[:, ::-1], axis=1)[:, ::-1] <= count)
    return row_quantile(np.where(recent, values, np.nan), 0.5)


def row_quantile(values: Array, share: float) -> Array:
    """The value that this share of each row's lie at or below, leaving out NaN."""
    count = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    return np.sort(values, axis=1)[np.arange(len(values)), (count * share).astype(int)]
