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
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.periods import Periods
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


def _sums(values: Array, starts: Array) -> Array:
    """The sum of each run of values. Where every run is one row, that is a copy."""
    return values.copy() if len(starts) == len(values) else np.add.reduceat(values, starts)


def _observe(
    ledger: Ledger, line: Timeline, options: HistoryOptions, left_out: Counter[str]
) -> History:
    """Sum each period's rows, and apply the rules that look at whole periods."""
    rows, periods, starts = line.rows, line.periods, run_starts(line.item, line.time)
    if np.ptp(line.time) > MAX_PERIODS:
        raise InputError(
            f"spans over {MAX_PERIODS:,} periods; check its dates, or use a longer --period"
        )
    item, time, count = line.item[starts], line.time[starts], np.diff(np.r_[starts, len(rows)])
    row_units = ledger.units[rows]
    units = _sums(row_units, starts)
    weight = np.where(np.repeat(units > 0, count), row_units, 1.0)

    launch = np.full(len(ledger.items), np.inf)
    sold = np.flatnonzero(units > 0)
    first_sales = sold[run_starts(item[sold])] if sold.size else sold
    launch[item[first_sales]] = time[first_sales] if periods else 0
    cells = 0 if line.end is None else np.sum(line.end + 1 - launch[np.isfinite(launch)])
    if cells > max(MAX_CELLS, 100 * len(rows)):
        raise InputError(
            f"has only {len(rows):,} rows for {cells:,.0f} periods of its items; sum them with "
            "--period week or --period month"
        )
    launched = time >= launch[item]
    rules = {"before the item's first sale": ~launched}
    if periods and line.end is None:  # A table's days or weeks stand for those that it lacks.
        opens = np.zeros(len(rows), int)
        opens[run_starts(line.item, line.day)] = 1
        dates = _sums(opens, starts)
        units *= periods.open_span / dates
        rules["in an incomplete period"] = dates < COVERAGE * periods.open_span
    if "stockout" in ledger.extras:
        rules["out of stock"] = np.logical_or.reduceat(ledger.extras["stockout"][rows] > 0, starts)
    for reason, broken in rules.items():
        left_out[reason] += int(count[broken & ~np.isnan(units)].sum())
        units[broken] = np.nan
    used = np.zeros(len(ledger.item), bool)
    used[rows] = np.repeat(~np.isnan(units), count)

    def mean(column: Array, positive: bool = False, rows: Array | slice = rows) -> Array:
        values = column[rows]
        if positive:
            values[values <= 0] = np.nan
        if len(starts) < len(values):
            weights = np.where(np.isnan(values), 0, weight)
            values = np.add.reduceat(np.nan_to_num(values) * weights, starts)
            values = np.round(values / np.add.reduceat(weights, starts), 10)
        return values[launched]

    def ordinary(price: Array) -> Array | None:
        if line.end is None or not periods or periods.native != "day":
            return None
        customer = ledger.extras["customer"][rows] if "customer" in ledger.extras else None
        return shelf_prices(line.item, line.day, price[rows], row_units, customer)

    shelf = list_price = None
    top_price = np.full(len(ledger.items), np.nan)
    if (price := ledger.price) is not None:
        shelf = listed = ordinary(price)
        if "list_price" in ledger.extras:
            price = np.fmax(ledger.extras["list_price"], price)
            listed = ordinary(price)
        if listed is not None:
            recent = line.day > line.day.max() - RECENT_DAYS
            np.fmax.at(top_price, line.item[recent], price[rows[recent]])
        if listed is not None or price is not ledger.price or len(starts) < len(rows):
            listed = price[rows] if listed is None else listed
            list_price = _typical(listed, weight, starts)[launched]
    return History(
        name=ledger.name,
        items=ledger.items,
        key=ledger.key,
        item=item[launched],
        time=time[launched],
        price=np.ones(launched.sum())
        if ledger.price is None
        else mean(ledger.price, positive=True),
        priced=ledger.price is not None,
        units=units[launched],
        cost=mean(ledger.extras["cost"], positive=True) if "cost" in ledger.extras else None,
        shelf=None if shelf is None else mean(shelf, rows=slice(None)),
        list_price=list_price,
        shows_discounts="list_price" in ledger.extras,
        top_price=top_price,
        instrument=mean(ledger.extras["instrument"]) if "instrument" in ledger.extras else None,
        controls={name: mean(values) for name, values in ledger.controls.items()},
        end=line.end,
        period=periods.period if periods else options.period,
        periods=periods,
        date_format=ledger.date_format,
        last_date=line.last_date,
        left_out=dict(+left_out),
        used=used,
    )


def _typical(price: Array, weight: Array, starts: Array) -> Array:
    """For each run of lines, the price among them that is nearest to their weighted mean."""
    price, lines = np.where(price > 0, price, np.nan), np.diff(np.r_[starts, len(price)])
    weight = np.where(np.isnan(price), 0, weight)
    mean = np.add.reduceat(np.nan_to_num(price) * weight, starts) / np.add.reduceat(weight, starts)
    distance = np.abs(price - np.repeat(mean.round(10), lines))
    nearest = distance <= np.repeat(np.fmin.reduceat(distance, starts) + 1e-9, lines)
    return np.fmax.reduceat(np.where(nearest, price, np.nan), starts)
