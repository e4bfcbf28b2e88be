"""Profit as a function of price, with R and Q optimised at each price, for plotting."""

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
    """For each item, the arrays (prices, profit per period), with R and Q optimal at each price.

    `marks` lists the prices that each item's curve must include. To these are added `points` evenly
    spaced prices, from 15% below the lowest mark to 15% above the highest. The items' price
    constraints are ignored. `verify` is passed to `solve_columns`.
    """
    price_grids = []
    for marked in marks:
        known = [price for price in marked if price]
        price_grids.append(
            np.union1d(np.linspace(0.85 * min(known), 1.15 * max(known), points), known)
        )
    records = [
        {name: value for name, value in item.items() if name not in PRICE_LIMITS}
        | {"fixed_price": price}
        for item, prices in zip(items, price_grids, strict=True)
        for price in prices.tolist()
    ]
    profit = np.asarray(
        solve_columns(
            from_records(records), len(records), Options(model, "sequential"), verify=verify
        )["profit"]
    )
    return list(
        zip(
            price_grids,
            np.split(profit, np.cumsum([len(prices) for prices in price_grids])),
            strict=False,
        )
    )
