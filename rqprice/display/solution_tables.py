"""One item's solution, as a table."""

from collections.abc import Callable, Mapping
from typing import Any

from rqprice.display.tables import Table, number, percent, setting, whole
from rqprice.inputs.fields import FIELDS

DECISIONS = {
    "price": "Price p",
    "order_quantity": "Order quantity Q",
    "reorder_point": "Reorder point R",
    "z": "Stock for noise z",
    "profit": "Profit π",
}
FURTHER: dict[str, tuple[str, Callable[[Any], str]]] = {  # Shown where a result has them.
    "unit_cost_paid": ("Unit cost paid", number),
    "low_stock_price": ("Low-stock price", number),
    "low_stock_level": ("Low-stock level", whole),
    "constant_profit": ("Profit at one price", number),
    "delta_pricing_pct": ("Gain over one price, %", number),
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
    status = f"Status: {record['status']}"
    if record["message"]:
        status += f" ({record['message']})"
    if record["price"] is None:
        return Table(described(record), notes=[f"{status}."])

    def line(label: str, name: str, write: Callable[[Any], str]) -> list[str]:
        if method != "both":
            return [label, write(record[name])]
        gain = number(record[f"delta_{name}_pct"]) if name in DECISIONS else ""
        return [label, write(record[name]), write(record.get(f"sequential_{name}")), gain]

    rows = []
    for name, label in DECISIONS.items():
        is_whole = name == "z" and (record["z"] or 0) % 1 == 0
        rows.append(line(label, name, whole if is_whole else number))
    if model != "realized":
        rows.append(line("Realized profit", "realized_profit", number))
    rows.append(line("Fill rate", "fill_rate", percent))
    for name, (label, write) in FURTHER.items():
        if record.get(name) is not None:
            rows.append(line(label, name, write))
    header = [f"{model.capitalize()} model" if model else ""]
    header += ["Joint", "Sequential", "Δ%"] if method == "both" else [method.capitalize()]
    note = f"{status}. The realized figures are {record['accuracy']}."
    return Table(described(record), header, rows, [note])
