"""Convert the user's constraints into bounds and step sizes for price and order quantity."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array, repeated
from rqprice.inputs.fields import DAYS
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model.grid import Grid

SEARCH_CEILING = 1000  # Default upper bound on price, as a multiple of the unit cost.


class Cause(IntEnum):
    """The constraint or default that determines the lower or upper bound on an item's price."""

    unit_cost = 0
    search_ceiling = 1
    end_of_demand = 2
    min_price = 3
    max_price = 4
    max_price_change = 5
    fixed_price = 6
    evidence = 7
    start_of_table = 8
    end_of_custom_curve = 9


class CurveRange(NamedTuple):
    """The prices over which each row's demand curve applies."""

    start: Array  # The first price of a table, and otherwise 0.
    end: Array  # Where demand or a table ends, which is ∞ for most curves.
    search_limit: Array  # Upper bound on price if no constraint gives one.
    no_demand_at_end: Array  # Whether demand is 0 at `end`, making that bound exclusive.
    is_custom: Array


def price_range(parsed: ParsedColumns, curves: CurveRange) -> tuple[Array, Array, Array, Array]:
    """Return four arrays: each row's lower price bound, its `Cause`, upper bound and `Cause`."""
    low, low_cause = curves.start, np.zeros(parsed.size, np.int8)
    high = curves.end * np.where(curves.no_demand_at_end, 1 - 1e-9, 1)
    high_cause = np.full(parsed.size, Cause.end_of_demand, np.int8)
    if curves.is_custom.any():
        low_cause[curves.start > 0] = Cause.start_of_table
        high_cause[curves.is_custom] = Cause.end_of_custom_curve
    for cause in (Cause.min_price, Cause.max_price, Cause.max_price_change, Cause.fixed_price):
        if cause.name not in parsed:
            continue
        least = most = parsed[cause.name]
        if cause == Cause.max_price_change:
            least, most = (parsed["current_price"] * (1 + sign * most) for sign in (-1, 1))
        if cause != Cause.max_price:
            low_cause[least >= low] = cause
            low = np.fmax(low, least)
        if cause != Cause.min_price:
            high_cause[most <= high] = cause
            high = np.fmin(high, most)
    if (unbounded := np.isinf(high)).any():
        high = np.where(unbounded, np.maximum(curves.search_limit, low), high)
        high_cause[unbounded] = Cause.search_ceiling
    return low, low_cause, high, high_cause


class Limits:
    """Bounds and step sizes for each row's price and order quantity, and any infeasibilities.

    `columns` holds the bounds and steps for `Items`, and `conflicts` maps each infeasible row to a
    message. `cost` is the break-even price, `curves` has the price domain of each demand curve, and
    `counts` masks the rows with integer demand. `whole_units_and_cents` restricts orders to whole
    units and prices to cents, for items that have no pack size or price step of their own.
    """

    def __init__(
        self,
        parsed: ParsedColumns,
        cost: Array,
        curves: CurveRange,
        counts: Array,
        whole_units_and_cents: bool,
    ) -> None:
        self.conflicts: dict[int, str] = {}
        self.out_of_range = np.zeros(parsed.size, bool)  # Conflicts over min_price or max_price.
        self._parsed = parsed
        self.columns = self._prices(cost, curves, whole_units_and_cents)
        self.columns |= self._orders(counts | whole_units_and_cents)
        self.columns["min_fill_rate"] = parsed.filled("min_fill_rate", 0.0)

    def _conflict(self, row: int, first: str, others: Iterable[str], what: str) -> None:
        shown = [
            f"{name} ({self._parsed[name][row]:g})" if name in self._parsed else name
            for name in (first, *others)
        ]
        self.conflicts.setdefault(
            row, f"{shown[0]} conflicts with {' and '.join(shown[1:])}: no {what} is allowed"
        )

    def _prices(self, cost: Array, curves: CurveRange, in_cents: bool) -> dict[str, Array]:
        parsed = self._parsed
        low, low_cause, high, high_cause = price_range(parsed, curves)
        for row in np.flatnonzero(low > high * (1 + 1e-12)).tolist():
            self._conflict(row, _named(low_cause[row]), [_named(high_cause[row])], "price")

        grid = self._price_grid()
        if in_cents:
            # Use cents, or a finer step if a cent is over a tenth of the unit cost.
            cents = Grid(np.clip(10 ** np.floor(np.log10(parsed["unit_cost"] / 10)), 1e-8, 0.01))
            fits = np.maximum(cents.ceil(low), cents.step) <= cents.floor(high)
            grid = Grid(np.where((grid.step == 0) & fits, cents.step, grid.step), grid.offset)
        if grid.step.any():
            low = grid.ceil(np.maximum(low, grid.step * 1e-6))
            high = grid.floor(high)
            for row in np.flatnonzero(low > high * (1 + 1e-12)).tolist():
                rule = "price_step" if np.isnan(parsed["price_ending"][row]) else "price_ending"
                ends = dict.fromkeys(
                    _named(cause)
                    for cause in (low_cause[row], high_cause[row])
                    if cause != Cause.unit_cost
                )
                self._conflict(row, rule, ends, "price")

        if rows := list(self.conflicts):
            causes = low_cause[rows], high_cause[rows]
            self.out_of_range[rows] = np.isin(causes, (Cause.min_price, Cause.max_price)).any(
                axis=0
            )

        # Prices below cost are searched only if the constraints allow no others.
        floor = np.minimum(grid.floor(cost) if grid.step.any() else cost, high)
        low_cause[floor > low] = Cause.unit_cost
        return {
            "low_price": np.minimum(np.maximum(low, floor), high),
            "high_price": high,
            "low_cause": low_cause,
            "high_cause": high_cause,
            "price_step": grid.step,
            "price_offset": repeated(grid.offset, parsed.size),
        }

    def _price_grid(self) -> Grid:
        parsed = self._parsed
        step = parsed.filled("price_step", 0.0)
        ending = parsed["price_ending"]
        if "price_ending" not in parsed:
            return Grid(step)
        ends = ~np.isnan(ending)
        both = np.flatnonzero(ends & (step > 0) & parsed.valid_rows())
        grid = Grid(np.where(ends, 1.0, step), np.where(ends, ending, 0.0))
        pairs, which = np.unique(np.c_[step[both], ending[both]], axis=0, return_inverse=True)
        for number, (multiple, tail) in enumerate(pairs):
            rows = both[which == number]
            prices = tail + np.arange(20_000)
            shared = prices[np.abs(prices / multiple - np.rint(prices / multiple)) < 1e-7]
            if len(shared) > 1:
                grid.step[rows] = np.rint(shared[1] - shared[0])
                np.put(np.asarray(grid.offset), rows, shared[0])
            else:
                for row in rows.tolist():
                    self._conflict(row, "price_step", ["price_ending"], "price")
        return grid

    def _orders(self, whole: Array) -> dict[str, Array]:
        parsed = self._parsed
        if "pack_size" in parsed:
            whole &= parsed.filled("pack_size", 1.0) % 1 == 0
        unit = whole.astype(float) if whole.any() else repeated(0.0, parsed.size)
        grid = Grid(parsed.filled("pack_size", unit))
        low, high = parsed.filled("min_order", 0.0), parsed.filled("max_order", np.inf)
        for row in np.flatnonzero(low > high).tolist():
            self._conflict(row, "min_order", ["max_order"], "order")
        if grid.step.any():
            low = np.maximum(grid.ceil(low), grid.step)
            high = grid.floor(high)
            for row in np.flatnonzero(low > high).tolist():
                rule = "whole units" if np.isnan(parsed["pack_size"][row]) else "pack_size"
                ends = ["min_order", "max_order"] if parsed["min_order"][row] > 0 else ["max_order"]
                self._conflict(row, rule, ends, "order")
        stated = parsed.given("min_order") | parsed.given("pack_size")
        return {
            "low_order": low,
            "high_order": high,
            "order_step": grid.step,
            "reorder_step": unit,
            "least_order": low * stated,
            "pack_size": parsed.filled("pack_size", 0.0),
        }

    def add_cover(self, fitted: Array | None) -> None:
        """Add `max_cover`, in periods, and `cover_floor`, in units, to `self.columns`.

        `max_cover` limits an order to the demand expected in that length of time. It defaults to
        one year for the rows in the mask `fitted`, whose demand was estimated from sales. That
        default never forbids the minimum order quantity, which is stored as `cover_floor`.
        """
        parsed = self._parsed
        usual: Array | float = np.inf
        floor: Array = repeated(0.0, parsed.size)
        if fitted is not None and fitted.any():
            usual = np.where(fitted, DAYS["year"] / parsed.period_days(), np.inf)
            floor = np.where(parsed.given("max_cover"), 0.0, self.columns["low_order"])
        self.columns |= {"max_cover": parsed.filled("max_cover", usual), "cover_floor": floor}

    def check_cover(self, most_demand: Array) -> None:
        """Record a conflict where the minimum order lasts longer than `max_cover` or `shelf_life`.

        `most_demand` is each row's demand per period at its lowest allowed price.
        """
        parsed = self._parsed
        least = self.columns["low_order"]
        for limit in ("max_cover", "shelf_life"):
            for row in np.flatnonzero(least > parsed[limit] * most_demand * (1 + 1e-9)).tolist():
                self._conflict(row, limit, [self._smallest_order(row)], "order")

    def check_capacity(self, least_demand: Array) -> None:
        """Record a conflict where the maximum order per review period cannot keep up with demand.

        Such a row cannot reach its `min_fill_rate` or, with a `backorder_cost`, has an unbounded
        backlog. `least_demand` is each row's demand per period at its highest allowed price.
        """
        parsed = self._parsed
        high = self.columns["high_order"]
        covered = Grid(self.columns["pack_size"]).floor(parsed["max_cover"] * least_demand)
        share = np.fmin(high, covered) / (least_demand * parsed["review_period"])
        needed = np.where(parsed.chose("unmet", "backordered"), 1, parsed["min_fill_rate"])
        for name in ("min_fill_rate", "backorder_cost"):
            for row in np.flatnonzero((parsed[name] > 0) & (share <= needed)).tolist():
                limit = "max_cover" if covered[row] < high[row] else "max_order"
                self._conflict(row, name, [limit, "review_period"], "policy")

    def _smallest_order(self, row: int) -> str:
        """Name the constraint that sets a row's minimum order quantity, for a conflict message."""
        stated = (name for name in ("min_order", "pack_size") if self._parsed[name][row] > 0)
        return next(stated, "the smallest order (1)")


def _named(cause: int) -> str:
    described = {
        Cause.end_of_demand: "the end of demand (α/β)",
        Cause.start_of_table: "the first price of the curve's table",
        Cause.end_of_custom_curve: "the end of the curve",
    }
    return described.get(Cause(cause), Cause(cause).name)
