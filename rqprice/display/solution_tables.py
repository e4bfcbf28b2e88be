"""Format a single item's inputs and optimal solution as a table."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rqprice.display.tables import Table, number, percent, setting, whole
from rqprice.inputs.fields import FIELDS, field_or_parameter, in_standard_order
from rqprice.inputs.parameters import INPUT_MU_COLUMN, CustomModelUsage

DECISIONS = {
    "price": "Price p",
    "order_quantity": "Order quantity Q",
    "reorder_point": "Reorder point R",
    "z": "Stock for noise z",
    "profit": "Profit π",
}
FURTHER: dict[str, tuple[str, Callable[[Any], str]]] = {  # Optional result columns.
    "unit_cost_paid": ("Unit cost paid", number),
    "low_stock_price": ("Low-stock price", number),
    "low_stock_level": ("Low-stock level", whole),
    "constant_profit": ("Profit at one price", number),
    "delta_pricing_pct": ("Gain over one price, %", number),
}


def described(values: Mapping[str, Any]) -> str:
    """Format inputs as one line, such as "K=45, c=3", using the paper's symbols if they exist."""
    names = in_standard_order([name for name, value in values.items() if value is not None])
    return ", ".join(f"{symbol_or_name(name)}={setting(values[name])}" for name in names)


def format_record_inputs(record: Mapping[str, Any]) -> str:
    """Format the inputs in `record` as one line, such as "K=45, c=3", omitting its results."""
    inputs = {*FIELDS, *CustomModelUsage.of_item(record).parameters, INPUT_MU_COLUMN}
    return described({name: value for name, value in record.items() if name in inputs})


def symbol_or_name(name: str) -> str:
    """The paper's symbol for the input `name`, or `name` itself if it has no symbol."""
    return field_or_parameter(name).symbol or name


def solution_table(
    record: Mapping[str, Any], model: str, method: str, digits: int | None = None
) -> Table:
    """Tabulate one item's optimal decisions and profit.

    With `method` "both", the joint and sequential solutions appear side by side with their
    percentage differences. An empty `model` or `method` leaves its heading blank.
    """
    status = f"Status: {record['status']}"
    if record["message"]:
        status += f" ({record['message']})"
    if record["price"] is None:
        return Table(format_record_inputs(record), notes=[f"{status}."])

    decimals = partial(number, digits=2 if digits is None else digits)

    def line(label: str, name: str, write: Callable[[Any], str]) -> list[str]:
        if method != "both":
            return [label, write(record[name])]
        gain = decimals(record[f"delta_{name}_pct"]) if name in DECISIONS else ""
        return [label, write(record[name]), write(record.get(f"sequential_{name}")), gain]

    rows = []
    for name, label in DECISIONS.items():
        is_whole = name == "z" and (record["z"] or 0) % 1 == 0
        rows.append(line(label, name, whole if is_whole else decimals))
    note = f"{status}."
    if record["accuracy"]:
        note += f" The realized figures are {record['accuracy']}."
        if model != "realized":
            rows.append(line("Realized profit", "realized_profit", decimals))
        rows.append(line("Fill rate", "fill_rate", percent))
    for name, (label, write) in FURTHER.items():
        if record.get(name) is not None:
            rows.append(line(label, name, decimals if write is number else write))
    header = [f"{model.capitalize()} model" if model else ""]
    header += ["Joint", "Sequential", "Δ%"] if method == "both" else [method.capitalize()]
    return Table(format_record_inputs(record), header, rows, [note])
