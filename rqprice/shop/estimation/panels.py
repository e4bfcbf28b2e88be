"""Panel data: a sales history as dense item × period arrays, for vectorised fitting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.history.observations import History

CELLS = 60_000  # Target number of items × periods in a panel, small enough for the CPU cache.
LEAST_SAMPLE = 100  # Target minimum number of items in a sample.


@dataclass(frozen=True)
class Panel:
    """Sales, prices and controls for a batch of items, as item × period arrays.

    Rows are right-aligned: each item's last period is in the last column. `items` holds positions
    in `History.items`, and `time` holds period numbers. Where `seen` is False there is no
    observation, and the prices are 1 and the units 0.
    """

    items: Array
    time: Array
    seen: Array
    price: Array
    shelf: Array  # The price, excluding bulk and customer-specific prices.
    list_price: Array  # The price on an ordinary sales line, before any discount.
    units: Array
    cost: Array | None  # NaN where unknown.
    instrument: Array | None
    controls: dict[str, Array]


class Panels:
    """Splits a history's items into batches, and builds the `Panel` of any batch."""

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
        """Positions of the items that have observations, sorted by item name."""
        return self._history.items_by_name[self._length[self._history.items_by_name] > 0]

    def groups(self) -> Iterator[Array]:
        """Yield batches of item positions, each of about `CELLS` items × periods.

        Items are sorted by length of history and then by name, so the batches do not depend on the
        order of the input rows.
        """
        items = self._named[np.argsort(-self._length[self._named], kind="stable")]
        while items.size:
            count = max(CELLS // self._length[items[0]], 1)
            yield items[:count]
            items = items[count:]

    def sample(self, cells: int) -> Array:
        """Return the item positions of a systematic sample, of about `cells` items × periods."""
        count = max(cells // self._length.max(), LEAST_SAMPLE)
        return self._named[:: math.ceil(len(self._named) / count)]

    def cut(self, items: Array) -> Panel:
        """Build the `Panel` of `items`, which are positions in `History.items`.

        Every item must have at least one observation. The attribute `present` lists those that do.
        """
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
            grid = forward_and_back_filled(spread(values))
            return np.where(seen & ~np.isnan(grid), grid, price)

        shelf, list_price = in_every_period(history.shelf), in_every_period(history.list_price)
        cost, instrument = (
            x if x is None else spread(x) for x in (history.cost, history.instrument)
        )
        units = np.where(seen, units, 0)
        return Panel(items, time, seen, price, shelf, list_price, units, cost, instrument, controls)


def forward_filled(values: Array) -> Array:
    """Forward-fill the NaNs along each row of a 2-D array. Leading NaNs remain."""
    if not (absent := np.isnan(values)).any():
        return values
    source = np.maximum.accumulate(np.where(absent, 0, np.arange(values.shape[1])), axis=1)
    return np.take_along_axis(values, source, axis=1)


def forward_and_back_filled(values: Array) -> Array:
    """Forward-fill the NaNs along each row of a 2-D array, and back-fill any leading NaNs."""
    return forward_filled(forward_filled(values)[:, ::-1])[:, ::-1]


def median_of_last(values: Array, chosen: Array, count: int) -> Array:
    """Return each row's lower median of its last `count` values where `chosen` is true.

    The result is NaN for a row with no chosen values.
    """
    recent = chosen & (np.cumsum(chosen[:, ::-1], axis=1)[:, ::-1] <= count)
    return row_quantile(np.where(recent, values, np.nan), 0.5)


def row_quantile(values: Array, share: float) -> Array:
    """Return each row's quantile at probability `share`, ignoring NaN.

    There is no interpolation: the lower of the two nearest order statistics is returned.
    """
    count = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    return np.sort(values, axis=1)[np.arange(len(values)), (count * share).astype(int)]
