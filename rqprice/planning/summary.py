"""What is worth saying about a plan of any length: totals, counts, and its leading rows."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.columns import Coded, record
from rqprice.inputs.fields import DAYS
from rqprice.planning.pipeline import Planned
from rqprice.solvers.batches import STATUSES

TOTALS = ("profit", "gain_over_current", "gain_low", "gain_high")
Row = dict[str, Any]


@dataclass
class PlanSummary:
    """Money is summed by each item's period, and restated in one period only when asked for."""

    keep: int  # How many rows to keep of each kind.
    counts: Counter[str] = field(default_factory=Counter)
    leading: list[Row] = field(default_factory=list)  # By gain.
    flagged: list[Row] = field(default_factory=list)  # Unplanned, unprofitable, or in doubt.
    tests: list[Row] = field(default_factory=list)  # By what knowing would be worth.
    _sums: dict[str, Array] = field(default_factory=dict)  # By period; the last is for none.

    @classmethod
    def of(cls, planned: Planned, keep: int) -> "PlanSummary":
        """The summary of a chunk."""
        results, parsed, summary = planned.results, planned.parsed, cls(keep)
        status = results["status"]
        assert isinstance(status, Coded)
        figures = {
            name: np.asarray(results[name]) for name in (*TOTALS, "stock_value") if name in results
        }
        solved = ~np.isnan(figures["profit"])
        period = np.where(solved, parsed.filled("period", len(DAYS)), len(DAYS)).astype(int)
        # A row with no interval adds its gain.
        for name in {"gain_low", "gain_high"} & set(figures):
            figures[name] = np.where(
                np.isnan(figures[name]), figures["gain_over_current"], figures[name]
            )
        for name, values in (figures | {"items": solved}).items():
            summary._sums[name] = np.bincount(period, np.nan_to_num(values), len(DAYS) + 1)

        flagged = planned.in_doubt | (status.codes > 0)
        summary.counts.update(
            dict(zip(status.labels, np.bincount(status.codes).tolist(), strict=False))
        )
        summary.counts.update(items=len(solved), flagged=int(flagged.sum()))
        if "price_change_pct" in results:
            change = np.asarray(results["price_change_pct"])
            summary.counts.update(up=int((change > 0).sum()), down=int((change < 0).sum()))

        def top(rows: Array, values: Array) -> list[Row]:
            daily = np.nan_to_num(values / np.array([*DAYS.values(), 1])[period], nan=-1e300)
            rows = rows[np.argpartition(-daily[rows], keep)[:keep]] if len(rows) > keep else rows
            return [_row(planned, row) | {"rank": -daily[row]} for row in rows.tolist()]

        summary.leading = top(np.flatnonzero(~flagged), figures[summary.gain])
        if "test_value" in results:
            value = np.asarray(results["test_value"])
            summary.tests = top(np.flatnonzero(value > 0), value)
        rows = np.flatnonzero(flagged)
        gravity = status.codes % len(STATUSES)  # An item that needs no order is no failure.
        worst = rows[np.argsort(-gravity[rows], kind="stable")[:keep]]
        summary.flagged = [
            _row(planned, row) | {"rank": -int(gravity[row])} for row in worst.tolist()
        ]
        return summary

    def add(self, other: "PlanSummary") -> None:
        """Take in a later chunk."""
        self.counts.update(other.counts)
        self._sums = {name: self._sums.get(name, 0) + sums for name, sums in other._sums.items()}
        for kind in ("leading", "flagged", "tests"):
            rows = getattr(self, kind) + getattr(other, kind)
            setattr(self, kind, sorted(rows, key=lambda row: row["rank"])[: self.keep])

    @property
    def period(self) -> str:
        """The period of the totals: the one that most items have."""
        return (
            [*DAYS, "period"][int(self._sums["items"].argmax())]
            if self._sums["items"].any()
            else "period"
        )

    @property
    def gain(self) -> str:
        """The figure by which rows lead."""
        return next(name for name in ("gain_over_current", "profit") if name in self._sums)

    def total(self, name: str) -> float | None:
        """A figure's sum, per `period` if it is a rate. None if the plan lacks it."""
        if name not in self._sums:
            return None
        days = DAYS.get(self.period) if name in TOTALS else None
        return float(
            self._sums[name] @ [*(days / each if days else 1 for each in DAYS.values()), 1]
        )

    @property
    def failures(self) -> int:
        """The rows that have no policy."""
        return self.counts["invalid"] + self.counts["infeasible"]


def _row(planned: Planned, row: int) -> Row:
    return record(planned.results, row) | {
        "sku": planned.rows.label(row),
        "item": planned.parsed.item(row),
    }
