"""From the limits that users set to the ranges and steps that the solvers search."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import DAYS
from rqprice.inputs.parsing import Parsed
from rqprice.model.grid import Grid

SEARCH_CEILING = 1000  # Times the unit cost, where nothing else bounds the price.


class Cause(IntEnum):
    """What sets an end of the price range."""

    unit_cost = 0
    search_ceiling = 1
    end_of_demand = 2
    min_price = 3
    max_price = 4
    max_price_change = 5
    fixed_price = 6
    evidence = 7


class Limits:
    """The columns that `Items` holds for its limits, and the conflicts found on the way.

    `cost` is the lowest unit cost, and `ends` the prices at which demand and the search end.
    `shelf` asks for a plan: whole units, and prices in cents where no rule is given.
    """

    def __init__(
        self, parsed: Parsed, cost: Array, ends: tuple[Array, Array], counts: Array, shelf: bool
    ) -> None:
        self.conflicts: dict[int, str] = {}
        self.out_of_range = np.zeros(parsed.size, bool)  # Conflicts over min_price or max_price.
        self._parsed = parsed
        self.columns = self._prices(cost, *ends, shelf) | self._orders(counts, shelf)
        self.columns["min_fill_rate"] = parsed.filled("min_fill_rate", 0.0)

    def _conflict(self, row: int, first: str, others: Iterable[str], what: str) -> None:
        shown = [
            f"{name} ({self._parsed[name][row]:g})" if name in self._parsed else name
            for name in (first, *others)
        ]
        self.conflicts.setdefault(
            row, f"{shown[0]} conflicts with {' and '.join(shown[1:])}: no {what} is allowed"
        )

    def _prices(self, cost: Array, choke: Array, ceiling: Array, shelf: bool) -> dict[str, Array]:
        parsed, size = self._parsed, self._parsed.size
        low, low_cause = np.zeros(size), np.zeros(size, np.int8)
        high, high_cause = choke, np.full(size, Cause.end_of_demand, np.int8)
        for cause in (Cause.min_price, Cause.max_price, Cause.max_price_change, Cause.fixed_price):
            if cause.name not in parsed:
                continue
            least = most = parsed[cause.name]
            if cause == Cause.max_price_change:
                least, most = (parsed["current_price"] * (1 + s * most) for s in (-1, 1))
            if cause != Cause.max_price:
                low_cause[least >= low], low = cause, np.fmax(low, least)
            if cause != Cause.min_price:
                high_cause[most <= high], high = cause, np.fmin(high, most)
        if (unbounded := np.isinf(high)).any():
            high = np.where(unbounded, np.maximum(ceiling, low), high)
            high_cause[unbounded] = Cause.search_ceiling

        def named(cause: int) -> str:
            return "the end of demand (α/β)" if cause == Cause.end_of_demand else Cause(cause).name

        for row in np.flatnonzero(low > high * (1 + 1e-12)).tolist():
            self._conflict(row, named(low_cause[row]), [named(high_cause[row])], "price")

        grid = self._price_grid()
        if shelf:
            # Cents, or finer for an item so cheap that cents would be a coarse rule of their own.
            cents = Grid(np.clip(10 ** np.floor(np.log10(parsed["unit_cost"] / 10)), 1e-8, 0.01))
            fits = np.maximum(cents.ceil(low), cents.step) <= cents.floor(high)
            grid = Grid(np.where((grid.step == 0) & fits, cents.step, grid.step), grid.offset)
        if grid.step.any():
            low, high = grid.ceil(np.maximum(low, grid.step * 1e-6)), grid.floor(high)
            for row in np.flatnonzero(low > high * (1 + 1e-12)).tolist():
                rule = "price_step" if np.isnan(parsed["price_ending"][row]) else "price_ending"
                ends = dict.fromkeys(named(c) for c in (low_cause[row], high_cause[row]) if c)
                self._conflict(row, rule, ends, "price")

        stated = (Cause.min_price, Cause.max_price)
        rows = list(self.conflicts)
        self.out_of_range[rows] = np.isin(low_cause[rows], stated) | np.isin(
            high_cause[rows], stated
        )

        # No price below cost is worth searching, unless the limits allow no other.
        floor = np.minimum(grid.floor(cost) if grid.step.any() else cost, high)
        low_cause[floor > low] = Cause.unit_cost
        return {
            "low_price": np.minimum(np.maximum(low, floor), high),
            "high_price": high,
            "low_cause": low_cause,
            "high_cause": high_cause,
            "price_step": grid.step,
            "price_offset": np.broadcast_to(grid.offset, size),
        }

    def _price_grid(self) -> Grid:
        parsed = self._parsed
        step, ending = parsed.filled("price_step", 0.0), parsed["price_ending"]
        if "price_ending" not in parsed:
            return Grid(step)
        ends = ~np.isnan(ending)
        both = np.flatnonzero(ends & (step > 0) & parsed.sound())
        grid = Grid(np.where(ends, 1.0, step), np.where(ends, ending, 0.0))
        pairs, which = np.unique(np.c_[step[both], ending[both]], axis=0, return_inverse=True)
        for number, (multiple, tail) in enumerate(pairs):
            rows, prices = both[which == number], tail + np.arange(20_000)
            shared = prices[np.abs(prices / multiple - np.rint(prices / multiple)) < 1e-7]
            if len(shared) > 1:
                grid.step[rows] = np.rint(shared[1] - shared[0])
                np.put(np.asarray(grid.offset), rows, shared[0])
            else:
                for row in rows.tolist():
                    self._conflict(row, "price_step", ["price_ending"], "price")
        return grid

    def _orders(self, counts: Array, shelf: bool) -> dict[str, Array]:
        parsed = self._parsed
        whole = counts | shelf
        if "pack_size" in parsed:
            whole &= parsed.filled("pack_size", 1.0) % 1 == 0
        unit = whole.astype(float) if whole.any() else np.broadcast_to(0.0, parsed.size)
        grid = Grid(parsed.filled("pack_size", unit))
        low, high = parsed.filled("min_order", 0.0), parsed.filled("max_order", np.inf)
        for row in np.flatnonzero(low > high).tolist():
            self._conflict(row, "min_order", ["max_order"], "order")
        if grid.step.any():
            low, high = np.maximum(grid.ceil(low), grid.step), grid.floor(high)
            for row in np.flatnonzero(low > high).tolist():
                rule = "whole units" if np.isnan(parsed["pack_size"][row]) else "pack_size"
                ends = ["min_order"] * bool(parsed["min_order"][row] > 0) + ["max_order"]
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

    def cover(self, most_demand: Array | None, fitted: Array) -> None:
        """Add `max_cover`. The default for fitted items gives way to the smallest allowed order."""
        parsed, least = self._parsed, self.columns["low_order"]
        usual = (
            np.where(fitted, DAYS["year"] / parsed.period_days(), np.inf)
            if fitted.any()
            else np.inf
        )
        floor = (
            least * ~parsed.given("max_cover")
            if fitted.any()
            else np.broadcast_to(0.0, parsed.size)
        )
        self.columns |= {"max_cover": parsed.filled("max_cover", usual), "cover_floor": floor}
        for limit in ("max_cover", "shelf_life") if most_demand is not None else ():
            for row in np.flatnonzero(least > parsed[limit] * most_demand * (1 + 1e-9)).tolist():
                self._conflict(row, limit, [self._smallest_order(row)], "order")

    def capacity(self, least_demand: Array) -> None:
        """Refuse a `min_fill_rate` that one largest order at each review could never meet."""
        parsed, high = self._parsed, self.columns["high_order"]
        covered = Grid(self.columns["pack_size"]).floor(parsed["max_cover"] * least_demand)
        share = np.fmin(high, covered) / (least_demand * parsed["review_period"])
        needed = np.where(parsed.chose("unmet", "backordered"), 1, parsed["min_fill_rate"])
        for row in np.flatnonzero((parsed["min_fill_rate"] > 0) & (share <= needed)).tolist():
            limit = "max_cover" if covered[row] < high[row] else "max_order"
            self._conflict(row, "min_fill_rate", [limit, "review_period"], "policy")

    def _smallest_order(self, row: int) -> str:
        """The limit that sets a row's smallest order, or else that order in words."""
        stated = (name for name in ("min_order", "pack_size") if self._parsed[name][row] > 0)
        return next(stated, "the smallest order (1)")
