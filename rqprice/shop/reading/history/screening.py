"""Screen the rows of a sales file, and assign the valid rows to periods.

docs/guides/exports.md lists the rules.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.reading.dates import DateFormat
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.periods import Periods
from rqprice.shop.reading.options import HistoryOptions

# A price this factor above or below the item's geometric mean is a data entry error.
ODD_PRICE = 10
LONG_GAP = 20  # A longer gap, in days, between the dates of a daily log gets a warning.
STRAY_SHARE = 0.01  # The largest share of the rows that may be dropped as outlying dates.
GAP_RATIO = 20  # See `_outlying_dates`.
FEW_UNITS = 3  # An item with a period's sales this low is assumed to have zero-sales periods too.
NEGATIVE_SALES = (
    "If sales are stored as negative, write a shop file with `rqprice describe --sales FILE -o "
    "shop.yaml`, and state `units: {column: HEADER, times: -1}` there."
)


class Timeline(NamedTuple):
    """The ledger rows that pass screening, sorted by item and date, with each row's period.

    Screening leaves out unusable rows, such as returns and mistyped dates. `rows` holds the
    remaining rows' indices in the `Ledger` (the parsed sales file), and `item`, `day` and `time`
    hold their item numbers, day numbers and period indices.
    """

    rows: Array
    item: Array
    day: Array
    time: Array  # The period.
    periods: Periods | None = None  # None if the file has no dates.
    # A transaction log's last period, up to which a period with no row had zero sales.
    end: int | None = None
    last_date: str | None = None


def screen(
    ledger: Ledger, options: HistoryOptions, until: object, left_out: Counter[str]
) -> Timeline:
    """Return the ledger rows that pass the screening rules, as a `Timeline`.

    Rows after the date `until` are excluded. Excluded rows are counted in `left_out`, by reason.
    """
    rows = _usable(ledger, until, left_out)
    if ledger.day is not None and ledger.date_format:
        rows = rows[np.argsort(ledger.item_days()[rows], kind="stable")]
        return _dated(ledger, rows, ledger.day[rows], ledger.date_format, options, left_out)
    log.warning(
        f"{ledger.name}: no dates, so each row is taken as one {options.period or 'period'}. "
        "If the file has a date column, name it with --date."
    )
    rows = rows[np.argsort(ledger.item[rows], kind="stable")]
    item = ledger.item[rows]
    rank = np.arange(len(rows)) - np.searchsorted(item, item)
    return Timeline(rows, item, rank, rank)


def run_starts(*columns: Array) -> Array:
    """Return the indices at which a new run of equal values starts in the parallel `columns`."""
    return np.flatnonzero(np.r_[True, np.any([each[1:] != each[:-1] for each in columns], axis=0)])


def _usable(ledger: Ledger, until: object, left_out: Counter[str]) -> Array:
    """Return the indices of the ledger rows that pass the row-level screening rules.

    The rules exclude returns, rows with missing values, and outlying dates and prices. Excluded
    rows are counted in `left_out`, by reason. Raises `InputError` if no row is left.
    """
    units, day = ledger.units, ledger.day
    price = np.broadcast_to(1.0, len(units)) if ledger.price is None else ledger.price
    later = np.zeros(len(units), bool)
    if until is not None:
        if day is None or not ledger.date_format:
            raise InputError("--until needs dates, and no column gives them; name one with --date")
        later = day > ledger.date_format.moment(until, "--until")
    visible = (ledger.item >= 0) & ~later  # Rows after `until` must not influence any rule.
    priced = (price > 0) & visible
    owner = ledger.item.clip(0)
    logs = np.log(price, out=np.zeros(len(price)), where=priced)
    usual = np.bincount(owner, logs) / np.bincount(owner, priced)
    odd = priced & (np.abs(logs - usual[owner]) > np.log(ODD_PRICE))
    rules = ledger.unused | {"with no sku": ledger.item < 0}
    if day is not None and ledger.date_format:
        rules["with no date"] = np.isnan(day)
        rules["after --until"] = later
        rules["on a stray date, far from the rest"] = stray = _outlying_dates(day, visible)
        for row in np.flatnonzero(stray)[:3].tolist():
            log.warning(
                f"{ledger.origin.locate(ledger.lines[row])}: "
                f"{ledger.date_format.write(day[row])} is far from the other dates, so the "
                "row is left out as a likely typing error. Correct the date if the sale "
                "should count."
            )
    rules |= {
        "with no units": np.isnan(units),
        "returns": units < 0,
        "voided by a return on the same day": _voided(ledger, price),
        "sold at a zero or blank price": (units > 0) & ~(price > 0),
        f"at a price {ODD_PRICE} times off the usual": odd,
    }
    kept = np.ones(len(units), bool)
    for reason, broken in rules.items():
        left_out[reason] += int(np.count_nonzero(broken & kept))
        kept &= ~broken
    if not kept.any():
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in (+left_out).items())
        hint = NEGATIVE_SALES if left_out["returns"] else " ".join(ledger.examples[:1])
        raise InputError(f"no row can be used ({reasons}). {hint}".strip())
    return np.flatnonzero(kept)


def _voided(ledger: Ledger, price: Array) -> Array:
    """Return a mask of the sales cancelled by a return of the same item, day, price and quantity.

    Each return cancels at most one sale.
    """
    voided = np.zeros(len(ledger.item), bool)
    returned = ledger.units < 0
    if ledger.day is None or not returned.any():
        return voided
    item_day = ledger.item_days()
    rows = np.flatnonzero(np.isin(item_day, item_day[returned]))
    alike = [item_day[rows], np.abs(ledger.units[rows]), np.abs(price[rows])]
    is_return = pd.Series(returned[rows])
    sales_so_far = (~is_return).groupby(alike).cumsum()
    voided[rows] = ~is_return & (sales_so_far <= is_return.groupby(alike).transform("sum"))
    return voided


def _outlying_dates(day: Array, wanted: Array) -> Array:
    """Return a mask of the few rows whose dates lie far outside the rest, as mistyped years do.

    Only the rows in the mask `wanted` are considered. Rows beyond a gap are outliers if, at the
    file's average density, the gap would hold about `GAP_RATIO` times as many rows as lie beyond
    it.
    """
    counts = pd.Series(day if wanted.all() else day[wanted]).value_counts().sort_index()
    days = counts.index.to_numpy()
    if len(days) <= 5:
        return np.zeros(len(day), bool)
    total = counts.sum()
    gaps = np.diff(days)
    missing_dates = gaps / np.median(gaps) - 1
    missing_rows = missing_dates * total / len(days)

    def cuts_off(rows: Array) -> Array:
        few = rows <= max(STRAY_SHARE * total, 2)
        return few & (missing_dates > 4) & (missing_rows >= GAP_RATIO * (rows - 0.5))

    before = np.cumsum(counts.to_numpy())[:-1]
    first = days[1:][cuts_off(before)].max(initial=-np.inf)
    last = days[:-1][cuts_off(total - before)].min(initial=np.inf)
    return wanted & ((day < first) | (day > last))


def _is_log(ledger: Ledger, item: Array, day: Array, units: Array, periods: Periods) -> bool:
    """Return whether the file is a transaction log, in which a period with no row had zero sales.

    The alternative is a table of periods, in which zeros are explicit and an absent row is unknown.
    """
    if ledger.row_per_unit:
        return True
    if np.mean(units == 0) >= 0.01:
        return False
    dated, firsts = run_starts(item, day), run_starts(item)
    time = replace(periods, period=periods.native).index(day)
    spans = np.maximum.reduceat(time, firsts) - time[firsts] + 1
    gaps = (spans - np.diff(np.searchsorted(dated, np.r_[firsts, len(item)]))).clip(0)
    if periods.native == "day":
        return bool(len(dated) < 0.9 * len(day) or gaps.sum() > 0.03 * spans.sum())
    # A weekly table can lack weeks too, but not chiefly those of its slowest items.
    slow = np.minimum.reduceat(units, firsts) <= FEW_UNITS
    slow &= np.add.reduceat(units, firsts) <= 3 * FEW_UNITS * np.diff(np.r_[firsts, len(item)])
    if ledger.itemised or gaps[slow].sum() > max(gaps.sum() / 2, 0.1 * spans[slow].sum()):
        return True
    if gaps.sum() > 0.2 * spans.sum():
        log.warning(
            f"{ledger.name}: many periods have no row for an item, and its sales in them "
            "count as unknown. If nothing was sold in those periods, say --missing zero."
        )
    return False


def _repeated(ledger: Ledger, rows: Array, item: Array, day: Array) -> Array:
    """Return a mask of those `rows` that duplicate an earlier row's item, date, units and price."""
    dates = len(run_starts(item, day))
    if dates == len(rows):
        return np.zeros(len(rows), bool)
    units = ledger.units[rows]
    price = day if ledger.price is None else ledger.price[rows]
    price = np.nan_to_num(price)
    repeated = np.ones(len(rows), bool)
    order = np.lexsort((price, units, day, item))
    repeated[order[run_starts(item, day, units[order], price[order])]] = False
    # If distinct rows often share a date, equal rows are from different stores or tills.
    return repeated & (dates >= 0.9 * np.count_nonzero(~repeated))


def _dated(
    ledger: Ledger,
    rows: Array,
    day: Array,
    form: DateFormat,
    options: HistoryOptions,
    left_out: Counter[str],
) -> Timeline:
    """Return a `Timeline` that assigns the ledger rows `rows`, dated `day`, to periods.

    A transaction log loses the rows in incomplete first and last periods. A table with one row per
    item and period loses its duplicate rows. Dropped rows are added to the counter `left_out`, by
    reason. `form` is the format of the file's dates.
    """
    item = ledger.item[rows]
    days = np.sort(pd.unique(day))
    periods = Periods.of(days, form.numbered, form.unit, options.period, ledger.dated_by == "end")
    time = periods.index(day)
    end = None
    if options.missing == "zero" or (
        not options.missing and _is_log(ledger, item, day, ledger.units[rows], periods)
    ):
        start, end = periods.covered(days[0], days[-1])
        kept = (time >= start) & (time <= end)
        left_out["in an incomplete period"] += int(np.count_nonzero(~kept))
    else:
        kept = ~_repeated(ledger, rows, item, day)
        left_out["repeating the row before"] += int(np.count_nonzero(~kept))
    if not kept.any():
        raise InputError(f"covers no whole {periods.period}; choose a shorter --period")

    if not kept.all():
        rows = rows[kept]
        item = item[kept]
        day = day[kept]
        time = time[kept]
    if ledger.dated_by is None and periods.may_end_weeks:
        log.warning(
            f"{ledger.name}: each date is read as the first day of its week. If the dates are "
            "week endings, say --date 'COLUMN=end', with the date column's header for COLUMN."
        )
    gap = np.diff(days, prepend=days[0]).max()
    if end is not None and periods.native == "day" and gap > LONG_GAP:
        log.warning(
            f"{ledger.name}: has no row at all for {gap - 1:.0f} days in a row, and those "
            "days count as no sales. If the shop was trading then, export the missing days "
            "too."
        )
    return Timeline(rows, item, day, time, periods, end, form.write(days[-1]))
