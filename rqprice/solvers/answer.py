"""What every solver returns."""

from typing import NamedTuple

import numpy as np

from rqprice.model.columns import Array
from rqprice.model.items import Policy

DECISIONS = ("price", "order_quantity", "reorder_point", "z", "profit")


class Answer(NamedTuple):
    """A policy per item. Profit is NaN where there is none."""

    price: Array
    reorder_point: Array
    order_quantity: Array
    z: Array
    profit: Array
    unfinished: Array  # A loop reached its cap, so a better policy may exist.

    @classmethod
    def of(cls, policy: Policy, z: Array, profit: Array) -> "Answer":
        """An answer that was searched to the end."""
        return cls(*policy, z, profit, np.zeros(len(profit), bool))

    @property
    def policy(self) -> Policy:
        """p, R and Q."""
        return Policy(self.price, self.reorder_point, self.order_quantity)
