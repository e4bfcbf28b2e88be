"""Panel titles, axis titles and tick labels shared by the plots of studies."""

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
    """The title of a plot panel that shows the result column named `column`."""
    return TITLES.get(column) or label(column.replace("_", " ").capitalize())


def axis_title(field: str) -> str:
    """The axis label for an input: its name in words, followed by its symbol if it has one."""
    return f"{field.replace('_', ' ')} {field_or_parameter(field).symbol}".strip()


def short_number(value: float) -> str:
    """Format `value` to three significant digits, or as an integer from 100 up. NaN gives ""."""
    if math.isnan(value):
        return ""
    return f"{value:.3g}" if abs(value) < 100 else f"{value:,.0f}"


def tick_labels(values: list[object], length: int) -> list[str]:
    """Format `values` as tick labels, truncating text to `length` characters.

    If two text labels come out the same, all labels are prefixed with a sequence number.
    """
    if all(isinstance(value, int | float) for value in values):
        return [short_number(value) for value in values]  # type: ignore[arg-type]
    labels = [label(setting(value), length) for value in values]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{number}: {text}" for number, text in enumerate(labels, 1)]
