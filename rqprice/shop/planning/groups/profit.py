"""The profit of groups of competing items over a table of prices, and the search for its maximum.

With Fᵢ the factor that the others' prices put on item i's demand, a group earns

    Σ Fᵢ·marginᵢ(pᵢ) − Fᵢ^ρᵢ·stockingᵢ(pᵢ),

where `stocking` is what the item's best R and Q cost, which grows as its demand to the power ρ.

The search is coordinate ascent. An item takes the price at which it and its neighbours together
earn most, so a sale that it wins from one of them costs it that neighbour's margin. A step is kept
only if it raises the group's profit, and the prices are finitely many, so the search must end.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array, pick

TODAY = 0  # The column of every table that is for today's price.
MOST_SWEEPS = 60
MOST_TURNS = 16  # In a larger group, several items move at once.


@dataclass(frozen=True)
class GroupProfit:
    """Tables have a row per item and a column per price. A *choice* is a column for each item."""

    group: Array  # Each item's, in rising order from 0.
    margin: Array  # With the others at today's prices, as is `stocking`.
    stocking: Array
    power: Array  # ρ.
    effect: Array  # The log of the factor that this price puts on each other item's demand.
    unlisted: Array  # For each group, the margin today of the items that are not being planned.

    @property
    def unmoved(self) -> Array:
        """The choice of today's prices."""
        return np.full(len(self.group), TODAY)

    def factors(self, choice: Array) -> Array:
        """F for each item."""
        effect = pick(self.effect, choice)
        return np.exp(self._sums(effect)[self.group] - effect)

    def of_items(self, choice: Array) -> Array:
        """Each item's own profit."""
        factor = self.factors(choice)
        margin, stocking = pick(self.margin, choice), pick(self.stocking, choice)
        return factor * margin - factor**self.power * stocking

    def of_groups(self, choice: Array) -> Array:
        """Each group's profit, its unlisted items included."""
        return self._sums(self.of_items(choice)) + self._of_unlisted(choice)

    def at_stake(self, choice: Array) -> Array:
        """For each item, what its neighbours gain per unit rise in the log of their demand."""
        factor = self.factors(choice)
        slope = factor * pick(self.margin, choice)
        slope -= self.power * factor**self.power * pick(self.stocking, choice)
        return (self._sums(slope) + self._of_unlisted(choice))[self.group] - slope

    def gains(self, choice: Array, rows: Array | slice = slice(None)) -> Array:
        """What the group would gain, were one of these items alone to take each of its prices.

        The effect on its neighbours is to first order, so `_ascend` checks the exact profit.
        """
        factor = self.factors(choice)[rows, None]
        now = choice[rows]
        own = factor * self.margin[rows] - factor ** self.power[rows, None] * self.stocking[rows]
        shift = self.effect[rows] - pick(self.effect[rows], now)[:, None]
        others = self.at_stake(choice)[rows, None] * np.expm1(shift)
        return own - pick(own, now)[:, None] + others

    def best(self, allowed: Array, starts: list[Array]) -> tuple[Array, Array]:
        """The best `allowed` choice found from any of the starts, and whether it settled."""
        choices, settled = zip(*(self._ascend(allowed, start) for start in starts), strict=True)
        profits = np.nan_to_num([self.of_groups(choice) for choice in choices], nan=-np.inf)
        good = profits >= profits.max(axis=0) - 1e-9 * np.abs(profits.max(axis=0))
        winner = good.argmax(axis=0)[self.group]  # Of equals, the first.
        return np.choose(winner, choices), np.choose(winner, settled)

    def shares_of_gain(self, choice: Array, extra: Array | float = 0.0) -> Array:
        """Each group's gain over today, plus any `extra`, divided among the prices that move.

        An item gets the mean of what it adds by moving first and by moving last, which is close to
        its Shapley value. What is left over goes to the items in proportion to that.
        """
        today = self.unmoved
        added = (pick(self.gains(today), choice) - self.gains(choice)[:, TODAY]) / 2
        left = self.of_groups(choice) - self.of_groups(today) + extra - self._sums(added)
        return added + np.abs(added) * (left / self._sums(np.abs(added)).clip(1e-300))[self.group]

    def _ascend(self, allowed: Array, choice: Array) -> tuple[Array, Array]:
        # An item's turn is its place in its group. Those with the same turn move together.
        turn = (np.arange(len(choice)) - np.searchsorted(self.group, self.group)) % MOST_TURNS
        profit = self.of_groups(choice)
        moving = np.ones(len(choice), bool)
        for _ in range(MOST_SWEEPS):
            before = profit
            for number in range(turn.max() + 1):
                rows = np.flatnonzero(moving & (turn == number))
                tried = choice.copy()
                gains = np.where(allowed[rows], self.gains(choice, rows), -np.inf)
                tried[rows] = gains.argmax(axis=1)
                better = (earned := self.of_groups(tried)) > profit + 1e-12 * np.abs(profit)
                choice = np.where(better[self.group], tried, choice)
                profit = np.where(better, earned, profit)
            if not (moving := (profit > before)[self.group]).any():
                break
        return choice, ~moving

    def _of_unlisted(self, choice: Array) -> Array:
        return self.unlisted * np.exp(self._sums(pick(self.effect, choice)))

    def _sums(self, values: Array) -> Array:
        return np.bincount(self.group, values)
