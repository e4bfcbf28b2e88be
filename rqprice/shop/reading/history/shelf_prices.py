"""The price on the shelf, where a log's lines also show trade terms and bulk discounts.

A low price that came with a large line, or with one customer, says nothing about what others would
buy at it. The lines that are left vote, and each takes the median of those around it.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rqprice.arrays import Array
from rqprice.shop.reading.history.screening import run_starts

VOTES = 7  # Lines.
BULK = 3  # Times the item's usual line.
MIXED = 0.05  # Of the pairs of an item's lines on one day, the share whose prices differ.
DISCOUNT = 0.02  # In the log of the price.
MOSTLY = 0.7


def shelf_prices(
    item: Array, day: Array, price: Array, units: Array, customer: Array | None
) -> Array | None:
    """The shelf price at each line, or NaN for a bulk or trade line. Lines come by item and day.

    The result is None where the lines' own prices will do: there is no column of customers, and an
    item's lines of one day seldom differ in price.
    """
    new_day = np.r_[True, (item[1:] != item[:-1]) | (day[1:] != day[:-1])]
    starts = np.flatnonzero(new_day)
    day_number = np.cumsum(new_day) - 1
    lines = np.diff(np.r_[starts, len(item)])
    cheaper = np.bincount(day_number, price < 0.995 * np.fmax.reduceat(price, starts)[day_number])
    # Were each day's lines in random order, so many neighbours would differ in price.
    mixed = (2 * cheaper * (lines - cheaper) / lines).sum() > MIXED * (lines - 1).sum()
    if not mixed and customer is None:
        return None
    order = _interleaved(day_number, price, units, customer)
    price, units = price[order], units[order]
    logs = np.log(price)
    bulk = units >= BULK * pd.Series(units).groupby(item).transform("median").to_numpy()
    favoured = _pay_less(item, logs, bulk) & bulk
    if customer is not None:
        favoured |= _pay_less(item, logs, customer[order]) & (customer[order] >= 0)
    voting = ~favoured & (price > 0)
    voted = price[voting]
    shelf = np.full(len(price), np.nan)
    shelf[order[voting]] = _running_median(voted, item[voting]) if mixed else voted
    return shelf


def _running_median(price: Array, item: Array) -> Array:
    """The median of the `VOTES` lines of its item around each line, or the higher of two."""
    place = np.arange(len(price)) + item * VOTES + VOTES // 2  # Gaps keep the items apart.
    padded = np.full(place.max(initial=0) + VOTES, np.nan)
    padded[place] = price
    votes = sliding_window_view(padded, VOTES)[place - VOTES // 2]
    votes.sort(axis=1)  # NaN goes last.
    return votes[np.arange(len(price)), np.isfinite(votes).sum(axis=1) // 2]


def _interleaved(day_number: Array, price: Array, units: Array, customer: Array | None) -> Array:
    """An order for each day's lines that owes nothing to the file's, and mixes their prices."""
    keys = [units, price, day_number]  # The last sorts first.
    by_price = np.lexsort(keys if customer is None else [customer, *keys])
    starts = run_starts(day_number, price[by_price])
    alike = np.diff(np.r_[starts, len(price)])
    place = (np.arange(len(price)) - np.repeat(starts, alike) + 0.5) / np.repeat(alike, alike)
    return by_price[np.argsort(day_number + place, kind="stable")]


def _pay_less(item: Array, logs: Array, group: Array) -> Array:
    """The lines of any group, such as one customer's, that mostly pays less for an item.

    Each line is compared with the item's latest line from outside its group. It takes two such
    comparisons to judge a group.
    """
    starts_run = np.r_[True, (item[1:] != item[:-1]) | (group[1:] != group[:-1])]
    outsider = np.maximum.accumulate(np.where(starts_run, np.arange(len(item)), 0)) - 1
    comparable = (outsider >= 0) & (item[outsider] == item)
    cheaper = pd.Series(logs < logs[outsider] - DISCOUNT, dtype=float).where(comparable)
    by_group = cheaper.groupby([item, group])
    return ((by_group.transform("mean") > MOSTLY) & (by_group.transform("count") >= 2)).to_numpy()
