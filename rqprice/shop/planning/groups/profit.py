"""The profit of groups of substitutes over a grid of prices, maximised by coordinate ascent.

With Fᵢ the multiplier on item i's demand due to the other items' prices, a group's profit is

    Σ Fᵢ·marginᵢ(pᵢ) − Fᵢ^ρᵢ·stockingᵢ(pᵢ),

where `stocking` is the inventory cost at the optimal R and Q, proportional to demand to the power
ρ.

Each step sets an item's price to maximise the whole group's profit, which accounts for the margin
lost on sales taken from substitutes. A step is accepted only if it raises that profit, and the grid
is finite, so the search terminates.
"""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array, pick

TODAY = 0  # The column of every table that is for today's price.
MAX_SWEEPS = 60
MAX_TURNS = 16  # Steps per sweep. In a larger group, several items move in each step.


@dataclass(frozen=True)
class GroupProfit:
    """Profit tables for groups of substitutes, with shape (items, candidate prices).

    A `choice` argument is an integer array that selects one price column for each item.
    """

    group: Array  # Each item's group index, ascending from 0.
    margin: Array  # Gross margin, with the other items at their current prices.
    stocking: Array
    power: Array  # Exponent ρ of the inventory cost `stocking` in demand.
    effect: Array  # The log of the factor that this price puts on each other item's demand.
    unlisted: Array  # For each group, the margin today of the items that are not being planned.

    @property
    def unmoved(self) -> Array:
        """The array of price columns that keeps every item at its current price."""
        return np.full(len(self.group), TODAY)

    def factors(self, choice: Array) -> Array:
        """Return each item's demand multiplier due to its substitutes' prices in `choice`."""
        effect = pick(self.effect, choice)
        return np.exp(self._sums(effect)[self.group] - effect)

    def of_items(self, choice: Array) -> Array:
        """Return each item's profit at the prices in `choice`, including cross-price effects."""
        factor = self.factors(choice)
        margin, stocking = pick(self.margin, choice), pick(self.stocking, choice)
        return factor * margin - factor**self.power * stocking

    def of_groups(self, choice: Array) -> Array:
        """Return each group's profit at `choice`, including items that are not being planned."""
        return self._sums(self.of_items(choice)) + self._of_unlisted(choice)

    def substitute_profit_slope(self, choice: Array) -> Array:
        """Return, per item, d(profit)/d(log demand) summed over the other items of its group.

        The derivative is taken at the prices in `choice`.
        """
        factor = self.factors(choice)
        slope = factor * pick(self.margin, choice)
        slope -= self.power * factor**self.power * pick(self.stocking, choice)
        return (self._sums(slope) + self._of_unlisted(choice))[self.group] - slope

    def gains(self, choice: Array, rows: Array | slice = slice(None)) -> Array:
        """Return the group's gain if one item alone moved from `choice` to each candidate price.

        The result has shape (selected `rows`, prices). The substitutes' profit is linearised in
        their demand, so `_coordinate_ascent` checks each step against the exact profit.
        """
        factor = self.factors(choice)[rows, None]
        now = choice[rows]
        own = factor * self.margin[rows] - factor ** self.power[rows, None] * self.stocking[rows]
        shift = self.effect[rows] - pick(self.effect[rows], now)[:, None]
        others = self.substitute_profit_slope(choice)[rows, None] * np.expm1(shift)
        return own - pick(own, now)[:, None] + others

    def best(self, allowed: Array, starts: list[Array]) -> tuple[Array, Array]:
        """Maximise each group's profit over the `allowed` prices by multi-start coordinate ascent.

        Returns each item's best price column, and a mask of the items whose search converged.
        """
        choices, settled = zip(
            *(self._coordinate_ascent(allowed, start) for start in starts), strict=True
        )
        profits = np.nan_to_num([self.of_groups(choice) for choice in choices], nan=-np.inf)
        good = profits >= profits.max(axis=0) - 1e-9 * np.abs(profits.max(axis=0))
        winner = good.argmax(axis=0)[self.group]  # Ties go to the earliest start.
        return np.choose(winner, choices), np.choose(winner, settled)

    def shares_of_gain(self, choice: Array, extra: Array | float = 0.0) -> Array:
        """Allocate each group's gain over current prices, plus `extra`, to its repriced items.

        Each item gets the mean of its marginal contributions when moving first and when moving
        last, an approximation to its Shapley value. The remainder is allocated in proportion to the
        absolute values of those means.
        """
        today = self.unmoved
        added = (pick(self.gains(today), choice) - self.gains(choice)[:, TODAY]) / 2
        left = self.of_groups(choice) - self.of_groups(today) + extra - self._sums(added)
        return added + np.abs(added) * (left / self._sums(np.abs(added)).clip(1e-300))[self.group]

    def _coordinate_ascent(self, allowed: Array, choice: Array) -> tuple[Array, Array]:
        """Run coordinate ascent from `choice`. Return the price columns and a convergence mask."""
        # An item's turn is its position in its group. Items with the same turn move together.
        turn = (np.arange(len(choice)) - np.searchsorted(self.group, self.group)) % MAX_TURNS
        profit = self.of_groups(choice)
        moving = np.ones(len(choice), bool)
        for _ in range(MAX_SWEEPS):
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
        """Return each group's margin at `choice` from its items that are not being planned."""
        return self.unlisted * np.exp(self._sums(pick(self.effect, choice)))

    def _sums(self, values: Array) -> Array:
        """Sum the per-item `values` within each group."""
        return np.bincount(self.group, values)
