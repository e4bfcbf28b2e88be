"""Round and cap order quantities to satisfy each item's ordering constraints.

`min_order`, `max_order`, `pack_size` and `max_cover` each describe what the supplier receives in
one order. `inputs.limits` turns them into these columns of `Items`:

- `least_order` and `pack_size` are the stated minimum order and pack size, or 0.
- `low_order` and `order_step` are the same, but at least one unit where orders are in whole units.
- `high_order` is `max_order`, rounded down to the step.
- `max_cover` is in periods, and in a plan defaults to a year. Under that default, `cover_floor` is
  the smallest order, which is allowed however long it lasts. With a stated cover it is 0.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.grid import Grid
from rqprice.model.items import Items


class OrderLimit(IntEnum):
    """The constraint, if any, that reduced an order below the quantity wanted."""

    none = 0
    max_order = 1
    max_cover = 2
    shelf_life = 3
    conflict = 4  # Even the smallest allowed order is too large, so nothing can be ordered.


class LimitedOrder(NamedTuple):
    """Each item's feasible order quantity, and the `OrderLimit` that reduced it, if any."""

    quantity: Array
    cut_by: Array


def apply_order_limits(
    items: Items, wanted: Array, demand_in_cover: Array, sells_in_time: Array | float = np.inf
) -> LimitedOrder:
    """Return the feasible order quantity nearest to `wanted` for each item. Zero stays zero.

    The quantity is rounded to whole packs, raised to `min_order`, and capped at `max_order` and at
    `demand_in_cover`, the demand expected in the `max_cover` periods after delivery. Finally it is
    capped at `sells_in_time`, the units that will sell before they expire, given that older stock
    sells first. If a cap is below the minimum order, nothing is ordered.
    """
    with np.errstate(all="ignore"):
        rounded = np.maximum(Grid(items.pack_size).nearest(wanted), items.least_order)
        covered = items.order_grid.floor(demand_in_cover * (1 + 1e-9))
        fresh = items.order_grid.floor(np.add(sells_in_time, 1e-9))
    covered = np.where(np.isinf(items.max_cover), np.inf, np.maximum(covered, items.cover_floor))
    most = np.minimum(items.high_order, covered)
    ordering = wanted > 0
    limit = np.where(most == items.high_order, OrderLimit.max_order, OrderLimit.max_cover)
    limit = np.where(most < items.low_order, OrderLimit.conflict, limit)
    cut_by = np.where(ordering & (rounded > most), limit, OrderLimit.none)
    allowed = ordering & (cut_by != OrderLimit.conflict)
    quantity = np.where(allowed, np.minimum(rounded, most), 0.0)
    spoils = quantity > fresh
    quantity = np.where(spoils, np.where(fresh >= items.low_order, fresh, 0.0), quantity)
    return LimitedOrder(quantity, np.where(spoils & allowed, OrderLimit.shelf_life, cut_by))
