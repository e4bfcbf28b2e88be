"""Summarise a plan chunk by chunk: totals, status counts, and the top rows for reports."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.columns import record
from rqprice.inputs.fields import DAYS
from rqprice.shop.planning.plan import Plan
from rqprice.solvers.batches import STATUSES

PER_PERIOD = ("profit", "gain_over_current", "gain_low", "gain_high")
MAX_GROUPS = 100
Row = dict[str, Any]  # A row's results and labels, its fields as `item`, and its `rank` in a list.


@dataclass(frozen=True)
class GroupSummary:
    """The prices and profit gains of one group of substitutes. Lists have an entry per item."""

    name: str
    period_days: float
    skus: list[str]
    today: list[float]
    advised: list[float]
    gains: list[float]
    diversion: float  # Revenue-weighted mean diversion ratio of the group's items.
    # Revenue-weighted mean relative excess of the advised prices over prices optimised
    # independently.
    lift: float
    gain_alone: float  # Gain of the independently optimised prices, including cross-price effects.
    mostly_at_top: bool  # Whether over half of the prices rise to their upper bounds.

    @property
    def gain(self) -> float:
        """The group's total profit gain per period over current prices."""
        return sum(self.gains)

    @property
    def rank(self) -> float:
        """Sort key that puts the group with the largest daily profit gain first."""
        return -self.gain / self.period_days


def leading_groups(plan: Plan, keep: int) -> list[GroupSummary]:
    """Summarise the groups of substitutes whose new prices gain most per day.

    Groups are optimised in batches (`plan.groups`), and at most `keep` are taken from each batch.
    """
    summaries = []
    diversion = plan.checked.parsed.filled("diversion", 0.0)
    for advice in plan.groups:
        items = advice.model.competitors
        days = advice.model.evidence.period_days
        today = advice.model.prices[:, 0]
        advised = advice.chosen.price
        at_top = (advised == advice.model.prices[:, -1]) & (advised > today)
        for number in np.argsort(-np.bincount(items.group, advice.gain / days))[:keep]:
            at = np.flatnonzero(items.group == number)
            share = items.share[at] + 1e-12
            summaries.append(
                GroupSummary(
                    name=items.name[at[0]],
                    period_days=days[at[0]],
                    skus=plan.rows.names[items.row[at]].tolist(),
                    today=today[at].tolist(),
                    advised=advised[at].tolist(),
                    gains=advice.gain[at].tolist(),
                    diversion=np.average(diversion[items.row[at]], weights=share),
                    lift=np.average(advised[at] / advice.price_alone[at], weights=share) - 1,
                    gain_alone=advice.gain_alone[at].sum(),
                    mostly_at_top=at_top[at].mean() > 0.5,
                )
            )
    return summaries


@dataclass
class PlanSummary:
    """A plan's totals, counts and top-ranked rows. Summaries of separate rows can be merged.

    Amounts are summed separately for each period length, and `total` converts them to one period.
    """

    keep: int  # How many rows to keep in each list.
    counts: Counter[str] = field(default_factory=Counter)
    leading: list[Row] = field(default_factory=list)  # Unflagged rows, largest daily gain first.
    flagged: list[Row] = field(default_factory=list)  # Unplanned, unprofitable or cautioned rows.
    tests: list[Row] = field(default_factory=list)  # Rows with a price test, most valuable first.
    groups: list[GroupSummary] = field(default_factory=list)  # Largest daily gain first.
    # Sums by period length. The last entry is for rows with no period or no solution.
    _sums: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan, keep: int) -> "PlanSummary":
        """Summarise the rows of `plan`, keeping at most `keep` rows in each ranked list."""
        results = plan.results
        parsed = plan.checked.parsed
        summary = cls(keep)
        status = results["status"]
        money = {x: results[x] for x in (*PER_PERIOD, "stock_value") if x in results}
        solved = ~np.isnan(money["profit"])
        period = np.where(solved, parsed.filled("period", len(DAYS)), len(DAYS)).astype(int)
        # With no interval, use the point estimate.
        for name in {"gain_low", "gain_high"} & set(money):
            money[name] = np.where(np.isnan(money[name]), money["gain_over_current"], money[name])
        for name, values in (money | {"items": solved}).items():
            summary._sums[name] = np.bincount(period, np.nan_to_num(values), len(DAYS) + 1)

        # An item that has never sold, or is not restocked, leaves nothing to decide.
        unsold = plan.never_sold
        flagged = (plan.needs_decision | (status.codes % len(STATUSES) > 0)) & ~unsold
        by_status = np.bincount(status.codes)
        change = results.get("price_change_pct", 0)
        summary.counts.update(
            dict(zip(status.labels, by_status.tolist(), strict=False)),
            items=len(solved),
            unsold=int(unsold.sum()),
            on_a_cycle=int(np.sum(plan.terms.joint)),
            flagged=int(flagged.sum()),
            up=int(np.sum(change > 0)),
            down=int(np.sum(change < 0)),
            groups=sum(int(each.model.competitors.group[-1]) + 1 for each in plan.groups),
        )

        review_days = parsed["review_period"] * parsed.period_days()

        def highest(chosen: Array, score: Array) -> list[Row]:
            rows = np.flatnonzero(chosen)
            return [
                record(results, row)
                | {
                    "sku": plan.rows.label(row),
                    "name": name if isinstance(name := plan.item_names[row], str) else "",
                    "item": parsed.item(row),
                    "review_days": review_days[row],
                    "default_price_change": plan.default_price_change[row],
                    "never_sold": unsold[row],
                    "rank": -score[row],
                }
                for row in rows[np.argsort(-score[rows], kind="stable")[:keep]].tolist()
            ]

        days = np.array([*DAYS.values(), 1])[period]
        worth = results.get("test_value", 0) / days
        daily_gain = np.where(results["order_quantity"] > 0, money[summary.gain] / days, np.nan)
        summary.leading = highest(~flagged, np.nan_to_num(daily_gain, nan=-1e300))
        summary.tests = highest(worth > 0, worth)
        # The most severe statuses come first.
        summary.flagged = highest(flagged, status.codes % len(STATUSES))
        summary.groups = leading_groups(plan, min(keep, MAX_GROUPS))

        return summary

    def add(self, other: "PlanSummary") -> None:
        """Merge `other`, the summary of later catalogue rows, into this summary in place."""
        self.counts.update(other.counts)
        self._sums = {name: self._sums.get(name, 0) + sums for name, sums in other._sums.items()}
        for kind in ("leading", "flagged", "tests"):
            rows = getattr(self, kind) + getattr(other, kind)
            setattr(self, kind, sorted(rows, key=lambda row: row["rank"])[: self.keep])
        self.groups = sorted(self.groups + other.groups, key=lambda x: x.rank)[:MAX_GROUPS]

    @property
    def period(self) -> str:
        """The time unit of the totals, such as "week": the period of most planned items."""
        items = self._sums["items"]
        return [*DAYS, "period"][int(items.argmax())] if items.any() else "period"

    @property
    def gain(self) -> str:
        """The column that ranks `leading` rows: "gain_over_current" if present, else "profit"."""
        return "gain_over_current" if "gain_over_current" in self._sums else "profit"

    def total(self, name: str) -> float | None:
        """Return the sum of the result column `name`, or None if that column was not totalled.

        Profits and gains are converted to amounts per `self.period`.
        """
        if name not in self._sums:
            return None
        days = DAYS.get(self.period) if name in PER_PERIOD else None
        return float(self._sums[name] @ [*(days / x if days else 1 for x in DAYS.values()), 1])

    @property
    def failures(self) -> int:
        """The number of rows that have no policy because they are invalid or infeasible."""
        return self.counts["invalid"] + self.counts["infeasible"]
