"""Estimate the shelf price from a transaction log that includes trade terms and bulk discounts.

A low price given for a large quantity, or to one customer, says nothing about what other customers
would buy at that price. Such lines are excluded, and the remaining prices are smoothed with a
running median.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rqprice.arrays import Array
from rqprice.shop.reading.history.screening import run_starts

MEDIAN_WINDOW = 7  # The number of lines in the running median.
BULK = 3  # A bulk line has at least this multiple of the item's median quantity.
MIXED = 0.05  # Prices are smoothed if over this share of an item's same-day pairs of lines differ.
DISCOUNT = 0.02  # The smallest difference in log price that counts as a discount.
MIN_DISCOUNTED_SHARE = 0.7  # A group has trade terms if over this share of its lines are cheaper.


def shelf_prices(
    item: Array, day: Array, price: Array, units: Array, customer: Array | None
) -> Array | None:
    """Return the estimated shelf price at each sales line, or NaN for a bulk or trade line.

    The lines must be sorted by item and day. Returns None if the lines' own prices can be used as
    they are: there is no `customer` column, and an item's prices seldom differ within a day.

    The shelf price is what an ordinary customer pays. A bulk or trade line is one whose large
    quantity, or whose customer, usually gets a lower price.
    """
    new_day = np.r_[True, (item[1:] != item[:-1]) | (day[1:] != day[:-1])]
    starts = np.flatnonzero(new_day)
    day_number = np.cumsum(new_day) - 1
    lines = np.diff(np.r_[starts, len(item)])
    cheaper = np.bincount(day_number, price < 0.995 * np.fmax.reduceat(price, starts)[day_number])
    # The expected number of adjacent lines with different prices, were each day shuffled.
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
    ordinary = ~favoured & (price > 0)
    ordinary_prices = price[ordinary]
    shelf = np.full(len(price), np.nan)
    shelf[order[ordinary]] = (
        _running_median(ordinary_prices, item[ordinary]) if mixed else ordinary_prices
    )
    return shelf


def _running_median(price: Array, item: Array) -> Array:
    """Return the centred running median of each item's prices, over `MEDIAN_WINDOW` lines.

    The window is truncated at each item's ends, and an even count takes the upper median.
    """
    place = (
        np.arange(len(price)) + item * MEDIAN_WINDOW + MEDIAN_WINDOW // 2
    )  # Gaps keep the items apart.
    padded = np.full(place.max(initial=0) + MEDIAN_WINDOW, np.nan)
    padded[place] = price
    windows = sliding_window_view(padded, MEDIAN_WINDOW)[place - MEDIAN_WINDOW // 2]
    windows.sort(axis=1)  # NaN goes last.
    return windows[np.arange(len(price)), np.isfinite(windows).sum(axis=1) // 2]


def _interleaved(day_number: Array, price: Array, units: Array, customer: Array | None) -> Array:
    """Return an ordering of the sales lines that interleaves the prices within each item and day.

    `day_number` numbers the combinations of item and day. Lines with the same price are spread
    evenly through their day, in a sequence that does not depend on the order of the file's rows.
    """
    keys = [units, price, day_number]  # The last sorts first.
    by_price = np.lexsort(keys if customer is None else [customer, *keys])
    starts = run_starts(day_number, price[by_price])
    alike = np.diff(np.r_[starts, len(price)])
    place = (np.arange(len(price)) - np.repeat(starts, alike) + 0.5) / np.repeat(alike, alike)
    return by_price[np.argsort(day_number + place, kind="stable")]


def _pay_less(item: Array, logs: Array, group: Array) -> Array:
    """Return a mask of the lines whose `group`, such as a customer, usually pays less for the item.

    `logs` holds the log prices. Each line is compared with the item's latest earlier line from
    another group, and a group needs at least two such comparisons.
    """
    starts_run = np.r_[True, (item[1:] != item[:-1]) | (group[1:] != group[:-1])]
    outsider = np.maximum.accumulate(np.where(starts_run, np.arange(len(item)), 0)) - 1
    comparable = (outsider >= 0) & (item[outsider] == item)
    cheaper = pd.Series(logs < logs[outsider] - DISCOUNT, dtype=float).where(comparable)
    by_group = cheaper.groupby([item, group])
    return (
        (by_group.transform("mean") > MIN_DISCOUNTED_SHARE) & (by_group.transform("count") >= 2)
    ).to_numpy()
