"""A fit, as a table."""

import pandas as pd

from rqprice.display.tables import UNDEFINED, Table, first_rows, number, price
from rqprice.shop.estimation.fit_status import REASONS


def fit_table(fitted: pd.DataFrame) -> Table:
    """Each item's elasticity and status."""
    shown, notes = first_rows(fitted)
    rows = [
        [
            row["sku"],
            row["fit_status"],
            number(row["elasticity"]),
            UNDEFINED
            if pd.isna(row["elasticity"])
            else f"{number(row['elasticity_low'])} to {number(row['elasticity_high'])}",
            price(row["current_price"]),
            number(row["periods"], 0),
        ]
        for row in shown
    ]
    counts = fitted["fit_status"].value_counts()
    notes += [f"{status}: {REASONS[str(status)]}." for status in counts.index if status != "ok"]
    title = f"{len(fitted):,} item{'s' * (len(fitted) != 1)}: " + ", ".join(
        f"{n:,} {status}" for status, n in counts.items()
    )
    return Table(
        title,
        ["Item", "Fit", "Elasticity", "95% interval", "Price now", "Periods"],
        rows,
        notes,
        labels=2,
    )
