"""Aggregate screened sales rows into a `History`, with one observation per item and period."""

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
MAX_CELLS = 20_000_000  # Limit on items × periods for a log whose rows fill under 1% of them.
RECENT_DAYS = 28
COVERAGE = 0.8  # The share of a period's days or weeks that a table needs for the period to count.


@dataclass(frozen=True)
class History:
    """A sales history, with one observation per item and period, sorted by item and time.

    `item` indexes the rows of `items`, and `time` is the period's index. `units` is NaN where
    demand is treated as missing, as in a stockout. A transaction log (`end` is not None) omits
    periods with no sales; in a table of periods, an absent period is unknown.
    """

    name: str
    items: pd.DataFrame
    key: list[str]
    item: Array
    time: Array
    price: Array  # NaN where nothing sold and no price was given.
    priced: bool  # If not, every price is 1.
    units: Array
    # The price paid without bulk or trade discounts, or None if that is simply `price`.
    shelf: Array | None
    # A typical observed price before discounts, if it may differ from `price`.
    list_price: Array | None
    shows_discounts: bool  # Whether the file has list prices besides the prices paid.
    # Per item, the highest recent price if shelf prices had to be estimated; otherwise NaN.
    top_price: Array
    cost: Array | None
    instrument: Array | None
    controls: dict[str, Array]
    # A transaction log's last period, up to which a period with no row had zero sales.
    end: int | None
    period: str | None
    periods: Periods | None  # None if the file has no dates.
    date_format: DateFormat | None
    last_date: str | None
    left_out: dict[str, int]
    used: Array  # Boolean mask of the ledger rows that contribute to `units`.
    read_with: str | None = None  # The flags that it was read with, as `remembered` gives them.

    @cached_property
    def first_period(self) -> int:
        """The index of the history's first period."""
        return int(self.time.min())

    @cached_property
    def last_period(self) -> int:
        """The index of the history's last period."""
        return int(self.time.max()) if self.end is None else self.end

    @cached_property
    def flags(self) -> list[str]:
        """The names of the control variables whose minimum is 0, such as promotion indicators."""
        return [name for name, values in self.controls.items() if values.min(initial=1) == 0]

    @cached_property
    def items_by_name(self) -> Array:
        """The item numbers sorted by SKU, an order that is independent of the file's row order."""
        return self.items["sku"].argsort().to_numpy()

    @cached_property
    def index(self) -> ItemIndex:
        """An index of the history's items, for matching the rows of other files to them."""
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
        """The length of a period in days, or 7 if the period is unspecified."""
        return DAYS[self.period or "week"]

    @property
    def week(self) -> int:
        """The number of periods in a week: 7 for daily periods, and otherwise 1."""
        return max(round(7 / self.period_days), 1)

    @cached_property
    def outliers(self) -> Outliers:
        """The weeks, at most one per item, in which an item sold far more than in any other week.

        If the periods are longer than a week, each period takes the place of a week.
        """
        week = (self.time - MONDAY) // 7 if self.week == 7 else self.time
        flags = [self.controls[name] for name in self.flags]
        with np.errstate(all="ignore"):
            return Outliers.among(self.item, week, self.units, self.price, flags)

    def without_outliers(self) -> "History":
        """Return the history with the sales of each outlying week winsorised."""
        if not self.outliers.item.size:
            return self
        return replace(self, units=self.outliers.winsorised(self.units))

    def part(self, rows: Array, last_period: int) -> "History":
        """Return the history restricted to the observations `rows`, ending at `last_period`.

        The caller must not select any observation later than `last_period`.
        """
        names = ("item", "time", "price", "units", "shelf", "list_price", "cost", "instrument")
        columns = {name: x[rows] for name in names if (x := getattr(self, name)) is not None}
        controls = {name: values[rows] for name, values in self.controls.items()}
        end = None if self.end is None else last_period
        return replace(self, **columns, controls=controls, end=end)


def observed(ledger: Ledger, options: HistoryOptions, until: object = None) -> History:
    """Screen and aggregate a ledger into a `History`, ignoring rows after the date `until`.

    A ledger holds the parsed rows of a sales file. Screening leaves out unusable rows, such as
    returns, and aggregation combines the rest into one observation per item and period.
    """
    left_out: Counter[str] = Counter()
    try:
        with np.errstate(all="ignore"):
            return _observe(ledger, screen(ledger, options, until, left_out), options, left_out)
    except InputError as error:
        raise InputError(f"{ledger.name}: {error}") from None


class _Runs:
    """The screened rows, grouped into one contiguous run per item and period, for aggregation."""

    def __init__(self, ledger: Ledger, timeline: Timeline) -> None:
        self.starts = run_starts(timeline.item, timeline.time)
        self.count = np.diff(np.r_[self.starts, len(timeline.rows)])
        self.item = timeline.item[self.starts]
        self.time = timeline.time[self.starts]
        self.are_single_rows = len(self.starts) == len(timeline.rows)
        units = ledger.units[timeline.rows]
        self.units = self.sum(units)
        self._weight = np.where(np.repeat(self.units > 0, self.count), units, 1.0)

    def sum(self, values: Array) -> Array:
        """Return the sum of the per-row `values` in each run."""
        return values.copy() if self.are_single_rows else np.add.reduceat(values, self.starts)

    def mean(self, values: Array) -> Array:
        """Return the mean of each run's non-NaN `values`, weighted by the units sold."""
        if self.are_single_rows:
            return values
        weight = np.where(np.isnan(values), 0, self._weight)
        return np.round(self.sum(np.nan_to_num(values) * weight) / self.sum(weight), 10)

    def typical(self, price: Array) -> Array:
        """Return, for each run, the observed price nearest to the run's weighted mean price."""
        distance = np.abs(price - np.repeat(self.mean(price), self.count))
        least = np.repeat(np.fmin.reduceat(distance, self.starts), self.count)
        return np.fmax.reduceat(np.where(distance <= least + 1e-9, price, np.nan), self.starts)


def _observe(
    ledger: Ledger, timeline: Timeline, options: HistoryOptions, left_out: Counter[str]
) -> History:
    """Return the `History` that aggregates the rows of `timeline` by item and period.

    Units are set to NaN in periods whose sales do not measure demand, such as stockouts. The rows
    affected are added to the counter `left_out`, by reason.
    """
    runs = _Runs(ledger, timeline)
    launched = _launched(ledger, timeline, runs)
    units = _units_that_count(
        ledger, timeline, runs, launched, excluded_rows(ledger, options), left_out
    )
    used = np.zeros(len(ledger.item), bool)
    used[timeline.rows] = np.repeat(~np.isnan(units), runs.count)
    shelf, list_price, top_price = _ordinary_prices(ledger, timeline, runs)

    def mean(column: Array) -> Array:
        return runs.mean(column[timeline.rows])[launched]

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
        end=timeline.end,
        period=timeline.periods.period if timeline.periods else options.period,
        periods=timeline.periods,
        date_format=ledger.date_format,
        last_date=timeline.last_date,
        left_out=dict(+left_out),
        used=used,
    )


def _launched(ledger: Ledger, timeline: Timeline, runs: _Runs) -> Array:
    """Return a boolean mask of the item-periods at or after each item's first sale.

    Raises `InputError` if the history would have too many periods to process.
    """
    if np.ptp(timeline.time) > MAX_PERIODS:
        raise InputError(
            f"spans over {MAX_PERIODS:,} periods; check the file for mistyped dates, or use a "
            "longer --period"
        )
    launch = np.full(len(ledger.items), np.inf)
    sold = np.flatnonzero(runs.units > 0)
    first_sales = sold[run_starts(runs.item[sold])] if sold.size else sold
    launch[runs.item[first_sales]] = runs.time[first_sales] if timeline.periods else 0
    cells = 0 if timeline.end is None else np.sum(timeline.end + 1 - launch[np.isfinite(launch)])
    if cells > max(MAX_CELLS, 100 * len(timeline.rows)):
        raise InputError(
            f"has only {len(timeline.rows):,} rows for {cells:,.0f} periods of its items, which "
            "is too sparse to process; group the sales into longer periods with --period "
            "week or --period month"
        )
    return runs.time >= launch[runs.item]


def _units_that_count(
    ledger: Ledger,
    timeline: Timeline,
    runs: _Runs,
    launched: Array,
    excluded: Array,
    left_out: Counter[str],
) -> Array:
    """Return the units sold in each item-period, or NaN where sales do not measure demand.

    That is the case before the item's first sale, and in incomplete, out-of-stock or excluded
    periods. The rows affected are counted in `left_out`, by reason.
    """
    units = runs.units.copy()
    rules = {"before the item's first sale": ~launched}
    # Scale a table's sales up for the days or weeks missing from a period.
    if timeline.periods and timeline.end is None:
        starts_a_date = np.zeros(len(timeline.rows), int)
        starts_a_date[run_starts(timeline.item, timeline.day)] = 1
        dates = runs.sum(starts_a_date)
        units *= timeline.periods.open_span / dates
        rules["in an incomplete period"] = dates < COVERAGE * timeline.periods.open_span
    if "stockout" in ledger.extras:
        out = ledger.extras["stockout"][timeline.rows] > 0
        rules["out of stock"] = np.logical_or.reduceat(out, runs.starts)
    if excluded.any():
        rules["in a period named by --exclude"] = np.logical_or.reduceat(
            excluded[timeline.rows], runs.starts
        )
    for reason, broken in rules.items():
        left_out[reason] += int(runs.count[broken & ~np.isnan(units)].sum())
        units[broken] = np.nan
    return units


def _ordinary_prices(
    ledger: Ledger, timeline: Timeline, runs: _Runs
) -> tuple[Array | None, Array | None, Array]:
    """Return the shelf and list prices per item-period, and each item's highest recent price.

    These are the `shelf`, `list_price` and `top_price` fields of `History`.

    The shelf price is the price paid without bulk or trade discounts, and the list price is the
    price before the discounts that the file shows.
    """
    top_price = np.full(len(ledger.items), np.nan)
    if ledger.price is None:
        return None, None, top_price
    rows = timeline.rows

    def on_the_shelf(price: Array) -> Array | None:
        if timeline.end is None or not timeline.periods or timeline.periods.native != "day":
            return None
        customer = ledger.extras["customer"][rows] if "customer" in ledger.extras else None
        return shelf_prices(timeline.item, timeline.day, price, ledger.units[rows], customer)

    price = ledger.price[rows]
    shelf = listed = on_the_shelf(price)
    if shows_discounts := "list_price" in ledger.extras:
        price = np.fmax(ledger.extras["list_price"][rows], price)
        listed = on_the_shelf(price)
    if listed is not None:
        recent = timeline.day > timeline.day.max() - RECENT_DAYS
        np.fmax.at(top_price, timeline.item[recent], price[recent])
    elif shows_discounts or not runs.are_single_rows:
        listed = price
    return (
        None if shelf is None else runs.mean(shelf),
        None if listed is None else runs.typical(_positive(listed)),
        top_price,
    )


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)
