"""Expected profit, costs and fill rate of given policies, for a batch of items."""

from collections.abc import Sequence

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import Kernel
from rqprice.model import paper, realized
from rqprice.model.items import Items, Policy
from rqprice.model.record import Record, with_tails

MEASURES = realized.Performance._fields
MONEY = ("paper_profit", *MEASURES[: MEASURES.index("fill_rate")])
WORK = 0.05  # Estimated milliseconds per policy without JIT compilation.


def performance(items: Items, policy: Policy) -> dict[str, Array]:
    """The expected performance of each item's policy, as a dictionary of arrays.

    The keys are the realized model's `MEASURES` (such as profit per period and fill rate),
    `accuracy` (1 if those are exact, 0 if approximate) and `paper_profit` (by the paper's model).
    With `lead_time_noise`, only `paper_profit` is defined and the other values are NaN.
    """
    names = ("accuracy", "paper_profit", *MEASURES)
    if not items.family.has_process:
        blank = {name: np.full(len(items), np.nan) for name in names}
        return blank | {"paper_profit": paper.terms(items, policy).profit}
    plain = (
        items.paid_in_full()
        .at_order_quantity(policy.order_quantity)
        .with_built_in_curve(policy.price)
    )
    figures = dict(zip(names, _KERNEL(plain.records(**policy._asdict()), WORK), strict=True))
    if items.has_paid_share:
        figures |= {name: figures[name] * items.paid_share for name in MONEY}
    figures |= {name: figures[name] - items.shared_charge for name in ("profit", "paper_profit")}
    figures["ordering_charge"] = figures["ordering_charge"] + items.shared_charge
    return figures | {"fill_rate": figures["fill_rate"] * (1 - items.surge_share)}


def _evaluation(items: Sequence[Record], figures: Array) -> None:
    for row in range(len(items)):
        item = items[row]
        policy = item.price, item.reorder_point, item.order_quantity
        figures[row, 0] = realized.is_exact(item, policy)
        figures[row, 1] = paper.profit(item, policy)
        for column, measure in enumerate(realized.performance(item, policy)):
            figures[row, 2 + column] = measure


_KERNEL = Kernel(_evaluation, width=2 + len(MEASURES), prepare=with_tails)
