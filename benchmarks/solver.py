"""The solvers' speed and memory."""

import os
import sys
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import rqprice
from benchmarks.items import table_viii
from benchmarks.timing import against_stockpyl, process, report, seconds, stockpyl_call


def per_item(frame: pd.DataFrame, repeats: int = 3, **options: str) -> float:
    """Seconds an item in `solve_many`."""
    return seconds(lambda: rqprice.solve_many(frame, **options), repeats) / len(frame)


def main() -> None:
    """Run the benchmark and print its results."""
    draws = table_viii(1_000_000)
    million, tenth = per_item(draws, 5), per_item(draws.head(100_000), 5)
    against_stockpyl("Paper model, 1,000,000 Table VIII draws", million, 1000)
    with patch.dict(os.environ, RQPRICE_THREADS="1"):
        against_stockpyl("  on one thread", per_item(draws))
    detail = f"{million * 1e6:.2f} µs; {tenth * 1e6:.2f} µs"
    report("  time an item at 1,000,000 over that at 100,000", detail, million / tenth, most=1.25)
    script = "import rqprice, benchmarks.items as b; rqprice.solve_many(b.table_viii(10**6))"
    report("  peak MB", "the whole process", process(sys.executable, "-c", script)[1], most=1000)

    each = seconds(lambda: [rqprice.solve("p0") for _ in range(200)], 15) / 200
    report(
        "One solve of p0, in stockpyl calls", f"{each * 1e3:.2f} ms", each / stockpyl_call(), most=2
    )

    reference = pd.read_csv(Path(__file__).parents[1] / "tests/data/paper-model.csv")
    repeated = pd.concat([reference] * 1000)
    against_stockpyl("Paper model, the reference items 1,000 times", per_item(repeated), 200)

    against_stockpyl(
        "Realized model, 200,000 Table VIII draws",
        per_item(draws.head(200_000), model="realized"),
        30,
    )
