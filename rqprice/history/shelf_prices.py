"""The price on the shelf, where a log's lines also show trade terms and bulk discounts.

A low price that came with a large line, or with one customer, says nothing about what others would
buy at it. The lines that are left vote, and each takes the median of those around it.
"""

import numpy as np
import pandas as pd

from rqprice.arrays import Array

VOTES = 7  # Lines.
BULK = 3  # Times the item's usual line.
MIXED = 0.05  # Of the pairs of an item's lines on one day, the share whose prices differ.


def shelf_prices(
    item: Array, day: Array, price: Array, units: Array, customer: Array | None
) -> Array | None:
    """For lines in order of item and day, with NaN where one has no say. None if all are alike."""
    same_day = (item[1:] == item[:-1]) & (day[1:] == day[:-1])
    differing = np.count_nonzero(same_day & (np.abs(price[1:] - price[:-1]) > 0.005 * price[1:]))
    if differing <= MIXED * np.count_nonzero(same_day) and customer is None:
        return None
    logs = np.log(price)
    bulk = units >= BULK * pd.Series(units).groupby(item).transform("median").to_numpy()
    favoured = _pay_less(item, logs, bulk) & bulk
    if customer is not None:
        favoured |= _pay_less(item, logs, customer) & (customer >= 0)
    voting = ~favoured & (price > 0)
    shelf = np.where(voting, price, np.nan)
    if differing > MIXED * np.count_nonzero(same_day):
        votes = pd.Series(price[voting]).groupby(item[voting])
        shelf[voting] = votes.rolling(VOTES, 1, center=True).quantile(0.5, "higher").to_numpy()
    return shelf


def _pay_less(item: Array, logs: Array, kind: Array) -> Array:
    """The lines of each kind that mostly pays less than the item's last line of another kind."""
    new = np.r_[True, (item[1:] != item[:-1]) | (kind[1:] != kind[:-1])]
    other = np.maximum.accumulate(np.where(new, np.arange(len(item)), 0)) - 1
    less = pd.Series(logs < logs[other] - 0.02, dtype=float).where(
        (other >= 0) & (item[other] == item)
    )
    groups = less.groupby([item, kind])
    return ((groups.transform("mean") > 0.7) & (groups.transform("count") >= 2)).to_numpy()
