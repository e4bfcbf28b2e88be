"""Describe the sales rows that are most likely a one-off order or a data entry error."""

import shlex

import numpy as np

from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.history.outliers import EXTREME_RATIO

LEAST_UNITS = 20  # Smaller outliers are winsorised too, but are too common to report.


def suspect_sales(ledger: Ledger, history: History) -> dict[int, str]:
    """Return a warning text for each item with an extreme sales outlier, keyed by item number.

    The most extreme outlier comes first. Each text gives the row, the quantity that replaces the
    outlier, and the `--exclude` flag that would remove it.
    """
    if not (history.periods and history.item.size and ledger.date_format):
        return {}
    assert ledger.day is not None
    outliers = history.outliers
    extreme = (outliers.units >= EXTREME_RATIO * outliers.next_best) & (
        outliers.units >= LEAST_UNITS
    )
    candidates = np.flatnonzero(np.isin(ledger.item, outliers.item[extreme]) & history.used)
    period = history.periods.index(ledger.day[candidates])
    span = "week" if history.week == 7 else history.period or "period"
    described = {}
    for number in np.flatnonzero(extreme):
        item = int(outliers.item[number])
        time = history.time[outliers.largest[number]]
        rows = candidates[(ledger.item[candidates] == item) & (period == time)]
        row = rows[ledger.units[rows].argmax()]
        date = ledger.date_format.write(ledger.day[row])
        place = ledger.origin.locate(ledger.lines[row])
        flag = shlex.quote(f"{history.items['sku'].iloc[item]}@{date}")
        next_best, counted, total = (
            f"{x[number]:,.10g}" for x in (outliers.next_best, outliers.replacement, outliers.units)
        )
        largest = f"{ledger.units[row]:,.10g}"
        in_all = "" if largest == total else f" and {total} in that {span} as a whole"
        described[item] = (
            f"it sold {largest} on {date} ({place}){in_all}, "
            f"but at most {next_best} in any other {span}, so that {span} counts as {counted}. "
            f"To leave it out, say --exclude {flag}"
        )
    return described
