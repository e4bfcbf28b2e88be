"""One item's solution, as a table."""

from collections.abc import Callable, Mapping
from typing import Any

from rqprice.display.tables import UNDEFINED, Table, number, percent, setting
from rqprice.inputs.fields import FIELDS

DECISIONS = {
    "price": "Price p",
    "order_quantity": "Order quantity Q",
    "reorder_point": "Reorder point R",
    "z": "Stock for noise z",
    "profit": "Profit π",
}
EARNED: dict[str, tuple[str, Callable[[float], str]]] = {
    "realized_profit": ("Realized profit", number),
    "fill_rate": ("Fill rate", percent),
}
FURTHER = {
    "unit_cost_paid": ("Unit cost paid", 2),
    "low_stock_price": ("Low-stock price", 2),
    "low_stock_level": ("Low-stock level", 0),
    "constant_profit": ("Profit at one price", 2),
    "delta_pricing_pct": ("Gain over one price, %", 2),
}


def described(values: Mapping[str, Any]) -> str:
    """An item's inputs on a line, under the paper's symbols."""
    named = [
        (FIELDS[name].symbol or name, values[name])
        for name in FIELDS
        if values.get(name) is not None
    ]
    return ", ".join(f"{label}={setting(value)}" for label, value in named)


def solution_table(record: Mapping[str, Any], model: str, method: str) -> Table:
    """Joint beside sequential, or the one method. The `model` and `method` may be unnamed."""
    both = method == "both"
    header = [
        f"{model.capitalize()} model" if model else "",
        *(["Joint", "Sequential", "Δ%"] if both else [method.capitalize()]),
    ]
    rows = []
    for name, label in DECISIONS.items():
        digits = 0 if name == "z" and (record["z"] or 0) % 1 == 0 else 2
        rows.append([label, number(record[name], digits)])
        if both:
            rows[-1] += [
                number(record[f"sequential_{name}"], digits),
                number(record[f"delta_{name}_pct"]),
            ]
    for name, (label, form) in EARNED.items():
        if name == "fill_rate" or model != "realized":
            rows.append(
                [
                    label,
                    form(record[name]),
                    *([form(record[f"sequential_{name}"]), ""] if both else []),
                ]
            )
    rows += [
        [label, number(record[name], digits), *[UNDEFINED, ""] * both]
        for name, (label, digits) in FURTHER.items()
        if record.get(name) is not None
    ]
    status = f"Status: {record['status']}" + (
        f" ({record['message']})." if record["message"] else "."
    )
    if record["price"] is None:
        return Table(described(record), notes=[status])
    return Table(
        described(record),
        header,
        rows,
        [f"{status} The realized figures are {record['accuracy']}."],
    )
