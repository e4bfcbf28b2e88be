"""The best z and Q at a given price under the paper's model, for noise with a tabulated loss.

The cost g(z) of ordering, holding and shortage, with the best allowed Q for each z, can have
several local minima. So it is evaluated at every node of the loss table. For discrete noise
the best node is the optimum, because g is concave between nodes. For continuous noise, the
first-order condition is then solved in the segment next to the best node.
"""

from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array, pick
from rqprice.model.grid import Grid
from rqprice.model.items import Items, Policy
from rqprice.model.loss_table import LossTable
from rqprice.parallel import batches
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag, rounding_notes
from rqprice.solvers.row_operations import take

CELLS_AT_A_TIME = 40_000  # Items × nodes, so that the arrays stay in the processor's cache.
BISECTIONS = 24


class StockCosts(NamedTuple):
    """Each item's coefficients of the inventory cost per period g(z), and its constraints on Q.

        g = (ordering + shortage·S)/Q + h·Q/2 + h·s·(z − μL + lost·S)

    Here z is the stocking factor, and S = S(z) is the loss function of the lead-time noise.
    """

    ordering: Array  # Kν
    shortage: Array  # bν·s, where s is y(p) for multiplicative demand, and otherwise 1.
    scaled_holding: Array  # h·s
    holding_cost: Array  # h
    mean: Array  # μL
    lost: Array  # 1 for lost sales, and 0 for backorders.
    low_order: Array
    high_order: Array
    order_step: Array

    @classmethod
    def of(cls, items: Items, price: Array) -> "StockCosts":
        """The cost coefficients at `price`. `high_order` is NaN where no Q is feasible."""
        demand = items.demand(price)
        h = items.holding_cost
        covered = items.order_grid.floor(items.max_cover * demand.rate * (1 + 1e-9))
        high = np.minimum(items.high_order, covered)
        return cls(
            items.order_cost * demand.rate,
            items.shortage_cost * demand.rate * demand.scale,
            h * demand.scale,
            h,
            items.mu * items.lead_time,
            np.full(len(items), float(items.lost)),
            items.low_order,
            np.where(high >= items.low_order, high, np.nan),
            items.order_step,
        )

    def unconstrained_quantity(self, loss: Array) -> Array:
        """The unconstrained optimal Q for the loss-function value S(z) (equations 6 and 11)."""
        return np.sqrt(2 * (self.ordering + self.shortage * loss) / self.holding_cost)

    def quantity(self, loss: Array) -> Array:
        """The optimal Q for the loss-function value S(z), within the order bounds and pack size."""
        Q = self.unconstrained_quantity(loss)
        if self.order_step.any():
            # a/Q + bQ is lower at the next multiple if its minimum is above their geometric mean.
            below = Grid(self.order_step).floor(Q)
            Q = below + self.order_step * (below * (below + self.order_step) <= Q * Q)
        return np.minimum(np.maximum(Q, self.low_order), self.high_order)

    def cost(self, z: Array, loss: Array) -> Array:
        """The inventory cost per period g(z) with the optimal feasible Q, given `loss` = S(z)."""
        Q = self.quantity(loss)
        cycle = (self.ordering + self.shortage * loss) / Q + self.holding_cost / 2 * Q
        return cycle + self.scaled_holding * (z - self.mean + self.lost * loss)

    def slope(self, loss: Array, survival: Array) -> Array:
        """The derivative g′(z) of inventory cost, given `loss` = S(z), `survival` = P(ε_L > z)."""
        per_unit_short = self.shortage / self.quantity(loss) + self.lost * self.scaled_holding
        return self.scaled_holding - per_unit_short * survival


def at_price(items: Items, price: Array) -> Answer:
    """Each item's optimal feasible R and Q at `price`, by enumerating its loss table's nodes.

    Profit is NaN for an item with no solution.
    """
    table, rows = items.family.noise, items.loss_table_row
    assert isinstance(table, LossTable)
    costs = StockCosts.of(items, price)
    min_z = items.z(items.demand(price), np.zeros(len(items)))  # The z at which R is 0.
    chunks = batches(np.arange(len(items)), CELLS_AT_A_TIME // table.z.shape[1] + 1)
    found = [_best_node(table, rows[at], take(costs, at), min_z[at]) for at in chunks]
    node, z, loss = map(np.concatenate, zip(*found, strict=True))
    if not table.discrete:
        z, loss = _refined(table, rows, costs, min_z, node, z, loss)
    if items.lost and (no_penalty := np.flatnonzero(items.shortage_cost == 0)).size:
        # Every z below the distribution's range then costs the same. Report z = 0 for
        # noise that is never negative, and otherwise the z at which R = 0.
        z[no_penalty] = np.where(table.z[rows[no_penalty], 0] < 0, min_z[no_penalty], 0.0)
        loss[no_penalty] = table.loss_at(rows[no_penalty], z[no_penalty])
    return _answer(items, price, z, loss)


def at_price_and_z(items: Items, price: Array, z: Array) -> Answer:
    """Each item's policy and profit with price and stocking factor z fixed, and Q optimised.

    This works for any noise distribution, tabulated or not.
    """
    return _answer(items, price, z, items.loss(items.demand(price), z))


def _answer(items: Items, price: Array, z: Array, loss: Array) -> Answer:
    """The `Answer` for a given price and z, with the optimal feasible Q. `loss` is S(z)."""
    costs = StockCosts.of(items, price)
    demand = items.demand(price)
    Q, free_Q = costs.quantity(loss), costs.unconstrained_quantity(loss)
    policy = Policy(price, np.maximum(items.reorder_point(demand, z), 0.0), Q)
    answer = Answer.of(policy, z, items.margin(price) - costs.cost(z, loss))
    longest = items.max_cover * demand.rate
    relaxed_Q = np.clip(free_Q, items.low_order, np.minimum(items.high_order, longest))
    notes = rounding_notes(items, price, Q, price, relaxed_Q)
    return answer._replace(notes=notes | flag(relaxed_Q >= longest, Note.max_cover))


def _best_node(
    table: LossTable, rows: Array, costs: StockCosts, min_z: Array
) -> tuple[Array, Array, Array]:
    """Each item's loss-table node with the lowest inventory cost, as (index, z, S(z)).

    A node below `min_z` is evaluated at `min_z`. z and S(z) are NaN if there is no minimum. `rows`
    gives each item's row of `table`. z is the stocking factor: the reorder point R on the scale of
    the lead-time noise. S(z) is that noise's loss function.
    """
    z, loss = table.z[rows], table.loss[rows]
    if (z[:, 0] < min_z).any():
        loss = np.where(z < min_z[:, None], table.loss_at(rows, min_z)[:, None], loss)
        z = np.maximum(z, min_z[:, None])
    costs = StockCosts(*(column[:, None] for column in costs))
    cost = costs.cost(z, loss)
    if not costs.lost.all():
        # With backorders, g is unbounded below as z falls. So only a local minimum is accepted, and
        # only if hQ < bν there, since otherwise the critical ratio has no solution.
        padded = np.pad(cost, ((0, 0), (1, 1)), constant_values=np.inf)
        is_minimum = (cost <= padded[:, :-2]) & (cost <= padded[:, 2:])
        cost = np.where(is_minimum & (costs.slope(loss, np.ones(1)) < 0), cost, np.inf)
    node = cost.argmin(axis=1)
    solved = np.isfinite(pick(cost, node))
    return node, np.where(solved, pick(z, node), np.nan), np.where(solved, pick(loss, node), np.nan)


def _refined(
    table: LossTable,
    rows: Array,
    costs: StockCosts,
    min_z: Array,
    node: Array,
    z: Array,
    loss: Array,
) -> tuple[Array, Array]:
    """The cost-minimising (z, S(z)) near the best table `node`, for continuous noise.

    The first-order condition g′(z) = 0 is solved by bisection in the adjacent segment in which the
    inventory cost g falls. The given `z` and `loss` are kept unless the cost improves.
    """
    if (raised := np.flatnonzero(table.z[rows, node] < min_z)).size:
        node = node.copy()
        node[raised] = (table.z[rows[raised]] <= min_z[raised, None]).sum(axis=1) - 1
    rising = costs.slope(loss, table.segment(rows, node).survival(z)) > 0
    segment = table.segment(rows, np.maximum(node - (rising & (z > min_z)), 0))
    low, high = np.maximum(segment.start, min_z), np.maximum(segment.end, min_z)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        rising = costs.slope(segment.loss(middle), segment.survival(middle)) > 0
        low, high = np.where(rising, low, middle), np.where(rising, middle, high)
    better = (low <= segment.end) & (costs.cost(low, segment.loss(low)) < costs.cost(z, loss))
    return np.where(better, low, z), np.where(better, segment.loss(low), loss)
