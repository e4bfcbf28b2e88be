"""Titles and tick labels that the pictures of studies share."""

import math

from rqprice.display.figures import label
from rqprice.display.tables import setting
from rqprice.inputs.fields import field_or_parameter

DECISIONS = ("price", "order_quantity", "reorder_point")
TITLES = {
    "price": "Price p",
    "order_quantity": "Quantity Q",
    "reorder_point": "Reorder point R",
    "z": "z",
    "profit": "Profit π",
    "delta_profit_pct": "Gain Δπ, %",
    "delta_price_pct": "Δp, %",
    "delta_order_quantity_pct": "ΔQ, %",
    "delta_reorder_point_pct": "ΔR, %",
    "delta_z_pct": "Δz, %",
    "gain": "Gain in profit",
}


def result_title(column: str) -> str:
    """The title of a panel that shows this column of the results."""
    return TITLES.get(column) or label(column.replace("_", " ").capitalize())


def axis_title(field: str) -> str:
    """A field's name and symbol, or a parameter's name."""
    return f"{field.replace('_', ' ')} {field_or_parameter(field).symbol}".strip()


def short_number(value: float) -> str:
    """A number to three significant digits, or to all of its whole ones."""
    if math.isnan(value):
        return ""
    return f"{value:.3g}" if abs(value) < 100 else f"{value:,.0f}"


def tick_labels(values: list[object], length: int) -> list[str]:
    """Short labels for some values, which are numbered if shortening makes any two the same."""
    if all(isinstance(value, int | float) for value in values):
        return [short_number(value) for value in values]  # type: ignore[arg-type]
    labels = [label(setting(value), length) for value in values]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{number}: {text}" for number, text in enumerate(labels, 1)]
