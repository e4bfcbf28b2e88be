"""The speed of `describe` on a long till's log."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import rqprice
from benchmarks.histories import transactions
from benchmarks.timing import report, seconds


def main() -> None:
    """Print the timing. Both functions run in this process, so that import time is excluded."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        transactions(500_000, 2_000, seed=0).to_csv(path, index=False)
        peer = seconds(lambda: pd.read_csv(path), 5)
        ours = seconds(lambda: rqprice.describe(sales=path), 5)
    report(
        "describe on 500,000 lines, over pandas' read_csv",
        f"{ours:.2f} s; {peer:.2f} s",
        ours / peer,
        most=3,
    )
