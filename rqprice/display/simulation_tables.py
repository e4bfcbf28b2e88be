"""What a simulation measured, beside the prediction."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rqprice.display.solution_tables import described
from rqprice.display.tables import Table, first_rows, number, percent, price, units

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
    """One policy."""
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
        low = record["low_stock_price"], record["low_stock_level"]
        policy += f", and p={number(low[0])} from {units(low[1])} down,"
    notes = [f"The predictions are the realized model's, and are {record['accuracy']} here."]
    notes += [f"Note: {record['message']}."] if record["message"] else []
    return Table(
        f"{policy} for {described(record)}",
        ["Per period", "Simulated", "95% interval", "Predicted"],
        rows,
        notes,
    )


def simulations_table(found: pd.DataFrame) -> Table:
    """A policy per row."""
    shown, notes = first_rows(found)
    rows = [
        [
            row["sku"],
            price(row["price"]),
            number(row["profit"]),
            number(row["profit_high"] - row["profit"]),
            number(row["predicted_profit"]),
            percent(row["fill_rate"]),
            percent(row["predicted_fill_rate"]),
        ]
        for row in shown
    ]
    notes += [f"{row['sku']}: {row['message']}." for row in shown if row["status"] != "simulated"]
    header = ["Item", "Price", "Profit", "±", "predicted", "Fill rate", "predicted"]
    return Table(
        "Simulated profit per period with its 95% interval, and fill rate", header, rows, notes
    )
