"""The result that every solver returns: a policy and its profit for each item."""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.items import Policy

DECISIONS = ("price", "order_quantity", "reorder_point", "z", "profit")


class Answer(NamedTuple):
    """A policy per item. Profit is NaN where there is none."""

    price: Array
    reorder_point: Array
    order_quantity: Array
    z: Array
    profit: Array
    unrounded_price: Array
    notes: Array  # What only the search can know, as `Note` bits.

    @classmethod
    def of(cls, policy: Policy, z: Array, profit: Array) -> "Answer":
        """The answer for a policy that was not rounded and carries no notes."""
        return cls(*policy, z, profit, policy.price.copy(), np.zeros(len(profit), np.int64))

    @classmethod
    def blank(cls, size: int) -> "Answer":
        """An answer of so many rows, each NaN until a solver fills it."""
        p, R, Q, z, profit = np.full((5, size), np.nan)
        return cls.of(Policy(p, R, Q), z, profit)

    @property
    def policy(self) -> Policy:
        """The price, reorder point and order quantity alone."""
        return Policy(self.price, self.reorder_point, self.order_quantity)
