"""From sales rows to one observation per item and period. docs/fitting.md has the rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.errors import InputError, log
from rqprice.estimation.dates import Calendar
from rqprice.estimation.ledger import Ledger, Tally, read_ledger
from rqprice.estimation.options import HistoryOptions
from rqprice.estimation.periods import Periods
from rqprice.files.reading import Source
from rqprice.files.sheets import Reading
from rqprice.model.columns import Array

MAX_PERIODS = 200_000
ODD_PRICE = 10  # A price this many times off the item's usual one is a slip.
COVERAGE = 0.8  # Of a period's days or weeks, the share that a table must have.
UNREADABLE = "unreadable"


@dataclass(frozen=True)
class History:
    """Observations, sorted by item and time. Units are NaN where a period must not count."""

    name: str
    items: pd.DataFrame
    key: list[str]
    item: Array
    time: Array
    price: Array  # NaN where nothing sold and no price was given.
    units: Array
    cost: Array | None
    controls: dict[str, Array]
    end: int | None  # In a log, the last period: until then, a period with no row sold nothing.
    period: str | None
    periods: Periods | None  # None if the file has no dates.
    calendar: Calendar | None
    last_date: str | None
    left_out: dict[str, int]


def read_history(
    source: Source, options: HistoryOptions, how: Reading, until: object = None
) -> History:
    """Read a file, up to and including the date `until`."""
    ledger, tally = read_ledger(source, options, how), Tally()
    tally.unreadable = ledger.examples
    try:
        with np.errstate(all="ignore"):
            history = _observe(ledger, options, until, tally)
    except InputError as error:
        raise InputError(f"{ledger.name}: {error}") from None
    tally.report(ledger.name, len(ledger.item))
    return history


def _usable(ledger: Ledger, until: object, tally: Tally) -> Array:
    """The rows that pass the rules that look at one row at a time."""
    price, units, day = ledger.price, ledger.units, ledger.day
    priced = np.flatnonzero((price > 0) & (ledger.item >= 0))
    logs, owner = np.log(price[priced]), ledger.item[priced]
    usual = np.bincount(owner, logs, len(ledger.items)) / np.bincount(
        owner, minlength=len(ledger.items)
    )
    odd = np.zeros(len(price), bool)
    odd[priced] = np.abs(logs - usual[owner]) > np.log(ODD_PRICE)
    rules = {UNREADABLE: ledger.unreadable, "with no sku": ledger.item < 0}
    if day is not None and ledger.calendar:
        rules["with no date"] = np.isnan(day)
        rules["after --until"] = day > (
            np.inf if until is None else ledger.calendar.moment(until, "--until")
        )
    elif until is not None:
        raise InputError("--until needs dates, and no column gives them; name one with --date")
    rules |= {
        "with no units": np.isnan(units),
        "returns": units < 0,
        "sold at a zero or blank price": (units > 0) & ~(price > 0),
        f"at a price {ODD_PRICE} times off the usual": odd,
    }
    kept = np.ones(len(units), bool)
    for reason, broken in rules.items():
        tally.add(reason, np.count_nonzero(broken & kept))
        kept &= ~broken
    if not kept.any():
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in tally.counts.items())
        raise InputError(f"no row can be used ({reasons}). {' '.join(ledger.examples[:1])}".strip())
    return np.flatnonzero(kept)


def _starts(*columns: Array) -> Array:
    """Where each run of equal rows begins."""
    return np.flatnonzero(np.r_[True, np.any([each[1:] != each[:-1] for each in columns], axis=0)])


def _is_log(item: Array, day: Array, units: Array, periods: Periods) -> bool:
    """Whether many rows share a date, or daily rows leave gaps and never show a zero."""
    if periods.native != "day":
        return False
    dated, firsts = len(_starts(item, day)), _starts(item)
    spanned = (np.maximum.reduceat(day, firsts) - day[firsts] + 1).sum()
    return bool(np.mean(units == 0) < 0.01 and (dated < 0.9 * len(day) or dated < 0.97 * spanned))


def _observe(ledger: Ledger, options: HistoryOptions, until: object, tally: Tally) -> History:
    rows, calendar = _usable(ledger, until, tally), ledger.calendar
    periods = end = last_date = None
    if ledger.day is None or calendar is None:
        rows = rows[np.argsort(ledger.item[rows], kind="stable")]
        item = ledger.item[rows]
        day = time = np.arange(len(rows)) - np.searchsorted(item, item)
        log.info(
            f"{ledger.name}: no dates, so each row is taken as one {options.period or 'period'}."
        )
    else:
        rows = rows[np.argsort(ledger.item[rows] * 2.0**20 + ledger.day[rows], kind="stable")]
        item, day = ledger.item[rows], ledger.day[rows]
        days = np.sort(pd.unique(day))
        periods, last_date = (
            Periods.of(days, calendar.numbered, calendar.unit, options.period),
            calendar.write(days[-1]),
        )
        if options.missing == "zero" or (
            not options.missing and _is_log(item, day, ledger.units[rows], periods)
        ):
            # The periods that the log covers from their first day to their last.
            before, after = periods.index(days[[0, -1]] + np.array([-1, 1]) * (periods.span > 1))
            end = int(after - (periods.span > 1))
            whole = ((time := periods.index(day)) <= end) & (time >= before + (periods.span > 1))
            tally.add("in an incomplete period", np.count_nonzero(~whole))
        else:
            whole = np.zeros(len(rows), bool)
            whole[_starts(item, day, ledger.units[rows], np.nan_to_num(ledger.price[rows]))] = True
            whole |= (
                len(_starts(item, day)) < 0.9 * len(rows) and np.mean(whole) > 0.6
            )  # Not slips, but stores or tills.
            tally.add("repeating the row before", np.count_nonzero(~whole))
        rows, item, day = rows[whole], item[whole], day[whole]
        if not rows.size:
            raise InputError(f"covers no whole {periods.period}; choose a shorter --period")
        time = periods.index(day)
        kind = (
            "a table, so a missing period is unknown"
            if end is None
            else "a log, so a period with no row sold nothing"
        )
        summed = (
            " Rows for one item and period are summed."
            if len(_starts(item, time)) < len(rows)
            else ""
        )
        log.info(
            f"{ledger.name}: demand is per {periods.period or 'period'}. The file is {kind} (see "
            f"--missing).{summed}"
        )
    if np.ptp(time) > MAX_PERIODS:
        raise InputError(
            f"spans over {MAX_PERIODS:,} periods; check its dates, or use a longer --period"
        )

    starts = _starts(item, time)
    count, sold = np.diff(np.r_[starts, len(rows)]), ledger.units[rows]
    units = np.add.reduceat(sold, starts)
    weight = np.where(np.repeat(units > 0, count), sold, 1.0)

    def mean(values: Array, weight: Array = weight) -> Array:
        if len(starts) == len(rows):
            return values
        known = ~np.isnan(values)
        return np.round(
            np.add.reduceat(np.where(known, values * weight, 0), starts)
            / np.add.reduceat(known * weight, starts),
            10,
        )

    price, cost = (
        None if x is None else mean(np.where(x[rows] > 0, x[rows], np.nan))
        for x in (ledger.price, ledger.cost)
    )
    controls = {name: mean(values[rows]) for name, values in ledger.controls.items()}
    rules = {}
    if periods and end is None:  # A table's days or weeks stand for those that it lacks.
        dates = np.add.reduceat(
            np.isin(np.arange(len(rows)), _starts(item, day), kind="table"), starts, dtype=int
        )
        units *= periods.span / dates
        rules["in an incomplete period"] = dates < COVERAGE * periods.span
    if ledger.stockout is not None:
        rules["out of stock"] = np.logical_or.reduceat(ledger.stockout[rows], starts)
    item, time = item[starts], time[starts]
    launch = np.full(len(ledger.items), np.inf)
    launch[item[units > 0][::-1]] = time[units > 0][::-1]
    rules["before the item's first sale"] = (
        time < np.where(np.isfinite(launch) & (periods is None), 0, launch)[item]
    )
    for reason, broken in rules.items():
        tally.add(reason, count[broken & ~np.isnan(units)].sum())
        units[broken] = np.nan

    kept = ~rules["before the item's first sale"]
    assert price is not None
    return History(
        ledger.name,
        ledger.items,
        ledger.key,
        item[kept],
        time[kept],
        price[kept],
        units[kept],
        None if cost is None else cost[kept],
        {name: values[kept] for name, values in controls.items()},
        end,
        periods.period if periods else options.period,
        periods,
        calendar,
        last_date,
        tally.counts,
    )
