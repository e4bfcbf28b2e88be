"""The result that every solver returns: a policy and its profit for each item."""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Policy

DECISIONS = ("price", "order_quantity", "reorder_point", "z", "profit")


class Answer(NamedTuple):
    """A solver's result: arrays with a policy (p, R, Q) and its profit per period for each item.

    `profit` is NaN for an item with no solution. `z` is the paper's stocking factor, which is R on
    the scale of the lead-time noise. `unrounded_price` is the optimal price without price steps.
    """

    price: Array
    reorder_point: Array
    order_quantity: Array
    z: Array
    profit: Array
    unrounded_price: Array
    notes: Array  # `Note` bit flags set by the solver, such as binding constraints.

    @classmethod
    def of(cls, policy: Policy, z: Array, profit: Array) -> "Answer":
        """An `Answer` for `policy`, with `unrounded_price` equal to its price and no notes."""
        return cls(*policy, z, profit, policy.price.copy(), np.zeros(len(profit), np.int64))

    @classmethod
    def blank(cls, size: int) -> "Answer":
        """An `Answer` for `size` items, with every value NaN, for a solver to fill in."""
        p, R, Q, z, profit = np.full((5, size), np.nan)
        return cls.of(Policy(p, R, Q), z, profit)

    @property
    def policy(self) -> Policy:
        """The price, reorder point and order quantity of each item, as a `Policy`."""
        return Policy(self.price, self.reorder_point, self.order_quantity)
