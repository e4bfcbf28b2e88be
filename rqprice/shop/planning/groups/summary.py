"""What switching did to the advice for each group, for the report."""

from dataclasses import dataclass

import numpy as np

from rqprice.shop.planning.plan import Plan


@dataclass(frozen=True)
class GroupSummary:
    """One group's prices and gains. Lists have an entry for each of its items."""

    name: str
    period_days: float
    skus: list[str]
    today: list[float]
    advised: list[float]
    gains: list[float]
    diversion: float  # Its items' mean, weighted by takings.
    lift: float  # How far the advised prices are above those for items on their own, on average.
    gain_alone: float  # What those would really gain.
    mostly_at_top: bool  # Whether most prices rise as far as they may.

    @property
    def gain(self) -> float:
        """The group's gain over today's prices."""
        return sum(self.gains)

    @property
    def rank(self) -> float:
        """Lower for a group that gains more in a day."""
        return -self.gain / self.period_days


def leading_groups(plan: Plan, keep: int) -> list[GroupSummary]:
    """The groups that gain most, at most so many from each batch of them."""
    summaries = []
    diversion = plan.checked.parsed.filled("diversion", 0.0) if plan.groups else np.zeros(0)
    for advice in plan.groups:
        items, days = advice.model.competitors, advice.model.evidence.period_days
        today, advised = advice.model.prices[:, 0], advice.chosen.price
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
