"""From sales rows to one observation per item and period."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.fields import DAYS
from rqprice.shop.reading.dates import DateFormat
from rqprice.shop.reading.history.exclusions import excluded_rows
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.outliers import Outliers
from rqprice.shop.reading.history.periods import MONDAY, Periods
from rqprice.shop.reading.history.screening import Timeline, run_starts, screen
from rqprice.shop.reading.history.shelf_prices import shelf_prices
from rqprice.shop.reading.matching import ItemIndex, as_texts
from rqprice.shop.reading.options import HistoryOptions

MAX_PERIODS = 200_000
MAX_CELLS = 20_000_000  # Items × periods, for a log that fills under a hundredth of them.
RECENT_DAYS = 28
COVERAGE = 0.8  # Of a period's days or weeks, the share that a table must have.


@dataclass(frozen=True)
class History:
    """Observations, sorted by item and time. Units are NaN where a period must not count."""

    name: str
    items: pd.DataFrame
    key: list[str]
    item: Array
    time: Array
    price: Array  # NaN where nothing sold and no price was given.
    priced: bool  # If not, every price is 1.
    units: Array
    shelf: Array | None  # Where lines differ in their terms, what an ordinary one paid.
    list_price: Array | None  # An ordinary line's real price before discounts, if not `price`.
    shows_discounts: bool  # Whether the file has list prices besides the prices paid.
    top_price: Array  # Where lines differ in their terms, the most that each item lately fetched.
    cost: Array | None
    instrument: Array | None
    controls: dict[str, Array]
    end: int | None  # In a log, the last period: until then, a period with no row sold nothing.
    period: str | None
    periods: Periods | None  # None if the file has no dates.
    date_format: DateFormat | None
    last_date: str | None
    left_out: dict[str, int]
    used: Array  # Which of its ledger's rows count.
    read_with: str | None = None  # The flags that it was read with, as `remembered` gives them.

    @cached_property
    def first_period(self) -> int:
        """The period with which the history begins."""
        return int(self.time.min())

    @cached_property
    def last_period(self) -> int:
        """The period with which the history ends."""
        return int(self.time.max()) if self.end is None else self.end

    @cached_property
    def flags(self) -> list[str]:
        """The controls that are ordinarily 0, as a promotion is and a temperature is not."""
        return [name for name, values in self.controls.items() if values.min(initial=1) == 0]

    @cached_property
    def items_by_name(self) -> Array:
        """The items' numbers in an order that does not depend on the order of the file's rows."""
        return self.items["sku"].argsort().to_numpy()

    @cached_property
    def index(self) -> ItemIndex:
        """Its items, for other files to be matched to."""
        items = self.items
        parts = {x: as_texts(items[f"part {i}"]) for i, x in enumerate(self.key)}
        return ItemIndex(
            skus=as_texts(items["sku"]),
            names=as_texts(items["name"]) if "name" in items else None,
            parts=parts if len(parts) > 1 else {},
            measure=items["measure"].to_numpy(),
        )

    @property
    def period_days(self) -> float:
        """The length of a period. One that has no name is taken for a week."""
        return DAYS[self.period or "week"]

    @property
    def week(self) -> int:
        """The periods in a week, or 1 if they are longer."""
        return max(round(7 / self.period_days), 1)

    @cached_property
    def outliers(self) -> Outliers:
        """The weeks that sold far more than any other of their item's."""
        week = (self.time - MONDAY) // 7 if self.week == 7 else self.time
        flags = [self.controls[name] for name in self.flags]
        with np.errstate(all="ignore"):
            return Outliers.among(self.item, week, self.units, self.price, flags)

    def without_outliers(self) -> "History":
        """The history with its outliers winsorised."""
        if not self.outliers.item.size:
            return self
        return replace(self, units=self.outliers.winsorised(self.units))

    def part(self, rows: Array, last_period: int) -> "History":
        """The history with only the chosen observations, none of them after `last_period`."""
        names = ("item", "time", "price", "units", "shelf", "list_price", "cost", "instrument")
        columns = {name: x[rows] for name in names if (x := getattr(self, name)) is not None}
        controls = {name: values[rows] for name, values in self.controls.items()}
        end = None if self.end is None else last_period
        return replace(self, **columns, controls=controls, end=end)


def observed(ledger: Ledger, options: HistoryOptions, until: object = None) -> History:
    """A ledger's history, as it would have been read on the date `until`."""
    left_out: Counter[str] = Counter()
    try:
        with np.errstate(all="ignore"):
            return _observe(ledger, screen(ledger, options, until, left_out), options, left_out)
    except InputError as error:
        raise InputError(f"{ledger.name}: {error}") from None


class _Runs:
    """The rows that count, in a run for each item and period."""

    def __init__(self, ledger: Ledger, line: Timeline) -> None:
        self.starts = run_starts(line.item, line.time)
        self.count = np.diff(np.r_[self.starts, len(line.rows)])
        self.item = line.item[self.starts]
        self.time = line.time[self.starts]
        self.are_single_rows = len(self.starts) == len(line.rows)
        units = ledger.units[line.rows]
        self.units = self.sum(units)
        self._weight = np.where(np.repeat(self.units > 0, self.count), units, 1.0)

    def sum(self, values: Array) -> Array:
        return values.copy() if self.are_single_rows else np.add.reduceat(values, self.starts)

    def mean(self, values: Array) -> Array:
        """The mean of each run's known values, weighted by the units sold."""
        if self.are_single_rows:
            return values
        weight = np.where(np.isnan(values), 0, self._weight)
        return np.round(self.sum(np.nan_to_num(values) * weight) / self.sum(weight), 10)

    def typical(self, price: Array) -> Array:
        """The price in each run that is nearest to its `mean`."""
        distance = np.abs(price - np.repeat(self.mean(price), self.count))
        least = np.repeat(np.fmin.reduceat(distance, self.starts), self.count)
        return np.fmax.reduceat(np.where(distance <= least + 1e-9, price, np.nan), self.starts)


def _observe(
    ledger: Ledger, line: Timeline, options: HistoryOptions, left_out: Counter[str]
) -> History:
    """Sum each period's rows, and apply the rules that look at whole periods."""
    runs = _Runs(ledger, line)
    launched = _launched(ledger, line, runs)
    units = _units_that_count(
        ledger, line, runs, launched, excluded_rows(ledger, options), left_out
    )
    used = np.zeros(len(ledger.item), bool)
    used[line.rows] = np.repeat(~np.isnan(units), runs.count)
    shelf, list_price, top_price = _ordinary_prices(ledger, line, runs)

    def mean(column: Array) -> Array:
        return runs.mean(column[line.rows])[launched]

    extras = ledger.extras
    return History(
        name=ledger.name,
        items=ledger.items,
        key=ledger.key,
        item=runs.item[launched],
        time=runs.time[launched],
        price=np.ones(launched.sum()) if ledger.price is None else mean(_positive(ledger.price)),
        priced=ledger.price is not None,
        units=units[launched],
        cost=mean(_positive(extras["cost"])) if "cost" in extras else None,
        shelf=None if shelf is None else shelf[launched],
        list_price=None if list_price is None else list_price[launched],
        shows_discounts="list_price" in extras,
        top_price=top_price,
        instrument=mean(extras["instrument"]) if "instrument" in extras else None,
        controls={name: mean(values) for name, values in ledger.controls.items()},
        end=line.end,
        period=line.periods.period if line.periods else options.period,
        periods=line.periods,
        date_format=ledger.date_format,
        last_date=line.last_date,
        left_out=dict(+left_out),
        used=used,
    )


def _launched(ledger: Ledger, line: Timeline, runs: _Runs) -> Array:
    """The runs from each item's first sale on. A history that would be too large is refused."""
    if np.ptp(line.time) > MAX_PERIODS:
        raise InputError(
            f"spans over {MAX_PERIODS:,} periods; check its dates, or use a longer --period"
        )
    launch = np.full(len(ledger.items), np.inf)
    sold = np.flatnonzero(runs.units > 0)
    first_sales = sold[run_starts(runs.item[sold])] if sold.size else sold
    launch[runs.item[first_sales]] = runs.time[first_sales] if line.periods else 0
    cells = 0 if line.end is None else np.sum(line.end + 1 - launch[np.isfinite(launch)])
    if cells > max(MAX_CELLS, 100 * len(line.rows)):
        raise InputError(
            f"has only {len(line.rows):,} rows for {cells:,.0f} periods of its items; sum them "
            "with --period week or --period month"
        )
    return runs.time >= launch[runs.item]


def _units_that_count(
    ledger: Ledger,
    line: Timeline,
    runs: _Runs,
    launched: Array,
    excluded: Array,
    left_out: Counter[str],
) -> Array:
    """Each run's units, or NaN if its period does not show what the demand was."""
    units = runs.units.copy()
    rules = {"before the item's first sale": ~launched}
    if line.periods and line.end is None:  # A table's days or weeks stand for those that it lacks.
        starts_a_date = np.zeros(len(line.rows), int)
        starts_a_date[run_starts(line.item, line.day)] = 1
        dates = runs.sum(starts_a_date)
        units *= line.periods.open_span / dates
        rules["in an incomplete period"] = dates < COVERAGE * line.periods.open_span
    if "stockout" in ledger.extras:
        out = ledger.extras["stockout"][line.rows] > 0
        rules["out of stock"] = np.logical_or.reduceat(out, runs.starts)
    if excluded.any():
        rules["in a period named by --exclude"] = np.logical_or.reduceat(
            excluded[line.rows], runs.starts
        )
    for reason, broken in rules.items():
        left_out[reason] += int(runs.count[broken & ~np.isnan(units)].sum())
        units[broken] = np.nan
    return units


def _ordinary_prices(
    ledger: Ledger, line: Timeline, runs: _Runs
) -> tuple[Array | None, Array | None, Array]:
    """The `shelf` and `list_price` of each run, and each item's `top_price`. See `History`."""
    top_price = np.full(len(ledger.items), np.nan)
    if ledger.price is None:
        return None, None, top_price
    rows = line.rows

    def on_the_shelf(price: Array) -> Array | None:
        if line.end is None or not line.periods or line.periods.native != "day":
            return None
        customer = ledger.extras["customer"][rows] if "customer" in ledger.extras else None
        return shelf_prices(line.item, line.day, price, ledger.units[rows], customer)

    price = ledger.price[rows]
    shelf = listed = on_the_shelf(price)
    if shows_discounts := "list_price" in ledger.extras:
        price = np.fmax(ledger.extras["list_price"][rows], price)
        listed = on_the_shelf(price)
    if listed is not None:
        recent = line.day > line.day.max() - RECENT_DAYS
        np.fmax.at(top_price, line.item[recent], price[recent])
    elif shows_discounts or not runs.are_single_rows:
        listed = price
    return (
        None if shelf is None else runs.mean(shelf),
        None if listed is None else runs.typical(_positive(listed)),
        top_price,
    )


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)
