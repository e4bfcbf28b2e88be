"""Profit against price, with R and Q at their best for each price."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.columns import from_records
from rqprice.inputs.fields import PRICE_LIMITS, Model
from rqprice.solvers.engine import Options, solve_columns


def profit_curves(
    items: Sequence[Mapping[str, Any]],
    marks: Sequence[Sequence[float | None]],
    model: Model,
    verify: bool = False,
    points: int = 41,
) -> list[tuple[Array, Array]]:
    """For each item, prices around its marked ones, and profits. The price limits are set aside.

    `verify` is as for `solve_columns`.
    """
    spans = []
    for marked in marks:
        known = [price for price in marked if price]
        spans.append(np.union1d(np.linspace(0.85 * min(known), 1.15 * max(known), points), known))
    records = [
        {name: value for name, value in item.items() if name not in PRICE_LIMITS}
        | {"fixed_price": price}
        for item, span in zip(items, spans, strict=True)
        for price in span.tolist()
    ]
    profit = np.asarray(
        solve_columns(
            from_records(records), len(records), Options(model, "sequential"), verify=verify
        )["profit"]
    )
    return list(
        zip(spans, np.split(profit, np.cumsum([len(span) for span in spans])), strict=False)
    )
