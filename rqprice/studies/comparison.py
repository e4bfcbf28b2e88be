"""Compare computed results with the paper's published Tables VI, VII, IX and X, cell by cell."""

from decimal import ROUND_HALF_UP, Context, Decimal
from pathlib import Path

import pandas as pd

SOLUTION_DIGITS = {"order_quantity": 1, "reorder_point": 1, "price": 1, "z": 0, "profit": 1}
GAIN_DIGITS = {
    "delta_profit_pct": 2,
    "delta_order_quantity_pct": 1,
    "delta_reorder_point_pct": 1,
    "delta_price_pct": 1,
    "delta_z_pct": 1,
}
TABLES = {"additive": ("VI", "VII"), "multiplicative": ("IX", "X")}
# Misprints in the paper, as (table, scenario, column, computed value).
# See docs/methods/reproduction.md.
KNOWN_MISSES = {
    ("IX", "P18", "order_quantity", 94.0),
    ("X", "P18", "delta_order_quantity_pct", -15.9),
}


def rounded(value: float, digits: int) -> float:
    """Round `value` to `digits` decimals, with halves away from zero as in the paper's tables."""
    exact = Decimal(f"{value:.13g}").quantize(
        Decimal(10) ** -digits, ROUND_HALF_UP, Context(prec=400)
    )
    return float(exact) + 0.0


def compare(records: pd.DataFrame) -> pd.DataFrame:
    """Compare the solved scenarios in `records` with the values published in the paper.

    Returns a row per published cell, with the columns `table`, `scenario`, `column`, `printed`,
    `computed` and `outcome`. The outcome is "match", "known miss" (a known misprint) or "miss".
    """
    printed = pd.read_csv(Path(__file__).with_name("published.csv")).to_dict("records")
    computed = records.set_index(["demand", "scenario"]).to_dict("index")
    cells = []
    for row in printed:
        ours = computed[row["demand"], row["scenario"]]
        for table, columns in zip(
            TABLES[row["demand"]], (SOLUTION_DIGITS, GAIN_DIGITS), strict=True
        ):
            for column, digits in columns.items():
                place = (table, row["scenario"], column)
                value = rounded(ours[column], digits)
                missed = "known miss" if (*place, value) in KNOWN_MISSES else "miss"
                cells.append(
                    (*place, row[column], value, "match" if value == row[column] else missed)
                )
    return pd.DataFrame(
        cells, columns=["table", "scenario", "column", "printed", "computed", "outcome"]
    )
