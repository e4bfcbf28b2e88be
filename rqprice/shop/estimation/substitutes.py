"""Price indices of each item's substitutes, which are the other items in its group.

For item i, a *substitute index* is Σ sⱼ·xⱼ over the other items j of its group, where sⱼ is item
j's share of the group's revenue. There is an index for each of three variables x: the log of the
regular price relative to today's, the log price cut, and the number of promotion flags set.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.estimation.design import Design, Designs
from rqprice.shop.estimation.panels import forward_and_back_filled
from rqprice.shop.reading.history.observations import History

KINDS = ("regular", "deal", "flag")
SHARE_DAYS = 365  # Revenue shares are measured over this many most recent days.


def group_numbers(history: History) -> Array:
    """Return each item's group number, from 0 in order of group name, or −1 for no group."""
    names = history.items.get("group", pd.Series(None, history.items.index))
    return pd.factorize(names, sort=True)[0]


@dataclass(frozen=True)
class SubstituteIndices:
    """Revenue-weighted price and promotion indices for each group of substitute items."""

    history: History
    group: Array  # As `group_numbers`, but ungrouped items share one extra number.
    share: Array  # Each item's share of its group's revenue, or 0 if it has no group.
    indices: Array  # Group × period × kind, over all of the group's items.

    @classmethod
    def of(cls, designs: Designs) -> "SubstituteIndices | None":
        """Build the group indices, or return None if no group has two items with recent sales."""
        history = designs.history
        group = group_numbers(designs.history)
        recent = (history.last_period - history.time) * history.period_days < SHARE_DAYS
        paid = np.nan_to_num(history.units * history.price) * recent
        revenue = np.bincount(history.item, paid, len(group)) * (group >= 0)
        group = np.where(group < 0, group.max() + 1, group)
        share = revenue / np.bincount(group, revenue)[group].clip(1e-300)
        if not ((share > 0) & (share < 1)).any():
            return None

        # Changes are summed, and the levels then rebuilt backwards from today. So an item counts
        # as unchanged before its panel begins.
        periods = history.last_period - history.first_period + 1
        changes = np.zeros((group.max() + 1, periods + 1, len(KINDS)))
        own = designs.each(lambda design: (design.panel, _own_terms(design, history)))
        for panel, terms in own:
            steps = np.diff(terms, axis=1, append=0) * share[panel.items, None, None]
            np.add.at(changes, (group[panel.items, None], _columns(panel.time, history)), steps)
        return cls(history, group, share, -np.cumsum(changes[:, ::-1], axis=1)[:, ::-1])

    def for_panel(self, design: Design) -> Array:
        """Return each item's group indices, excluding the item itself, as item × kind × period.

        The three kinds of index are those in `KINDS`: regular prices, price cuts and promotion
        flags. Each is a sum over the other items of the group, weighted by their shares of its
        revenue.
        """
        panel = design.panel
        whole = self.indices[self.group[panel.items, None], _columns(panel.time, self.history)]
        others = whole - self.share[panel.items, None, None] * _own_terms(design, self.history)
        return others.round(9).transpose(0, 2, 1) * panel.seen[:, None]


def _own_terms(design: Design, history: History) -> Array:
    """Return each item's unweighted contribution to its group's indices, as item × period × 3.

    The three values are log(regular price ÷ today's regular price), the temporary cut in log price,
    and the number of promotion flags set.
    """
    panel, prices = design.panel, design.prices
    regular = np.where(panel.seen, np.log(prices.regular / prices.current[:, None]), np.nan)
    flags = sum((panel.controls[name] > 0 for name in history.flags), 0 * prices.cut)
    return np.nan_to_num(np.stack([forward_and_back_filled(regular), prices.cut, flags], axis=2))


def _columns(time: Array, history: History) -> Array:
    """Convert the period numbers `time` to positions on `SubstituteIndices.indices`' time axis.

    Position 0 stands for any time before the history.
    """
    return (time - history.first_period + 1).clip(0)
