"""Price against stock, under a policy that changes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rqprice.display.figures import BLUE, GREEN, GREY, ORANGE, RED, legend_below, one_plot
from rqprice.display.tables import number
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Inputs
from rqprice.inputs.parsing import Parsed
from rqprice.solvers.engine import Options, solve_columns
from rqprice.solvers.stock_pricing.problem import PricingProblem
from rqprice.solvers.stock_pricing.solving import dynamic_prices

WAITING = {"Just ordered": RED, "Halfway to the delivery": ORANGE, "Delivery due": GREEN}


def pricing_figure(record: Mapping[str, Any], inputs: Inputs) -> Figure:
    """The picture for `solve --pricing`."""
    constant = np.asarray(solve_columns(inputs, 1, Options("realized"))["price"])
    R, Q = int(record["reorder_point"]), int(record["order_quantity"])
    stock = np.arange(1, R + Q + 1)
    figure, axes = one_plot(8, 4)
    if "low_stock_level" in record or not record["delta_pricing_pct"]:
        low = stock <= record.get("low_stock_level", 0)
        prices = np.where(low, record.get("low_stock_price", 0), record["price"])
        axes.step(stock, prices, where="mid", color=BLUE, label="Price")
    else:
        item = Checked(Parsed(inputs, 1), "realized").item(0)
        best = dynamic_prices(
            PricingProblem.of(item, 0, item.curve(constant)[0]), record["profit"], R, Q
        )
        axes.plot(stock[R:], best.prices[R + 1 :], color=BLUE, label="No order open")
        for (name, colour), row in zip(WAITING.items(), best.waiting, strict=True):
            axes.plot(stock[:R], row[1:], color=colour, label=name)
    axes.axhline(constant[0], color=GREY, linestyle="--", label="Best constant price")
    axes.axvline(R, color=GREY, linestyle=":", label="Reorder point")
    axes.set(xlabel="Stock on hand", ylabel="Price")
    axes.set_ylim(max(axes.get_ylim()[0], 0), min(axes.get_ylim()[1], 3 * constant[0]))
    gain = number(record["delta_pricing_pct"])
    figure.suptitle(f"Price against stock, which earns {gain}% more than one price")
    legend_below(figure, 3)
    return figure
