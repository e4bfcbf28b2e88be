"""Tables that compare simulated performance with the analytical model's predictions."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rqprice.display.solution_tables import format_record_inputs
from rqprice.display.tables import Layout, Table, first_rows, number, percent, price, units

MEASURES = {
    "profit": ("Profit", 3),
    "sales_margin": ("+ margin on sales", 3),
    "ordering_charge": ("− ordering", 3),
    "holding_charge": ("− holding", 3),
    "shortage_charge": ("− shortage", 3),
    "fill_rate": ("Fill rate", 4),
    "mean_stock": ("Mean stock", 3),
    "orders_per_period": ("Orders", 4),
}


def simulation_table(record: Mapping[str, Any]) -> Table:
    """Tabulate one policy's simulated metrics, with 95% confidence intervals and predictions."""
    rows = [
        [
            label,
            number(record[name], digits),
            f"{number(record[f'{name}_low'], digits)} to {number(record[f'{name}_high'], digits)}",
            number(record[f"predicted_{name}"], digits),
        ]
        for name, (label, digits) in MEASURES.items()
    ]
    policy = (
        f"p={number(record['price'])}, R={units(record['reorder_point'])}, "
        f"Q={units(record['order_quantity'])}"
    )
    if "low_stock_level" in record:
        low_price = number(record["low_stock_price"])
        policy += f", and p={low_price} from {units(record['low_stock_level'])} down,"
    notes = [f"The predictions are the realized model's, and are {record['accuracy']} here."]
    if record["message"]:
        notes.append(f"Note: {record['message']}.")
    return Table(
        f"{policy} for {format_record_inputs(record)}",
        ["Per period", "Simulated", "95% interval", "Predicted"],
        rows,
        notes,
    )


def simulations_table(found: pd.DataFrame) -> Table:
    """Tabulate simulated and predicted profit and fill rate, with a row per item in `found`."""
    shown, notes = first_rows(found.assign(half_width=found["profit_high"] - found["profit"]))
    notes += [f"{row['sku']}: {row['message']}." for row in shown if row["status"] != "simulated"]
    layout: Layout = [
        ("Item", "sku", str),
        ("Price", "price", price),
        ("Profit", "profit", number),
        ("±", "half_width", number),
        ("predicted", "predicted_profit", number),
        ("Fill rate", "fill_rate", percent),
        ("predicted", "predicted_fill_rate", percent),
    ]
    return Table.of(
        "Simulated profit per period with its 95% interval, and fill rate", layout, shown, notes
    )
