"""A plan's speed and memory, file to file."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.items import table_viii
from benchmarks.timing import RQPRICE, against_stockpyl, process, report

MILLION = 1_000_000


def catalogue(path: Path, rows: int, **limits: float) -> Path:
    """Table VIII's draws to four decimals, each with a name."""
    draws = table_viii(min(rows, MILLION)).round(4).assign(**limits)
    for start in range(0, rows, len(draws)):
        names = pd.DataFrame({"sku": [f"S{start + i:08}" for i in range(len(draws))]})
        names.join(draws).to_csv(path, index=False, mode="a" if start else "w", header=not start)
    return path


def planned(path: Path, *flags: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    return process(RQPRICE, "plan", path, "-o", path.with_name("plan.csv"), *flags)


def main() -> None:
    """Run the benchmark and print its results."""
    with TemporaryDirectory() as folder:
        path = catalogue(Path(folder, "items.csv"), MILLION)
        copy = f"import pandas; pandas.read_csv('{path}').to_csv('{folder}/copy.csv', index=False)"
        rounds = [
            (process(sys.executable, "-c", copy), planned(path, "--model", "paper"))
            for _ in range(3)
        ]
        (peer, _), (ours, peak) = map(min, zip(*rounds, strict=True))
        report(
            "A million rows, paper model, over pandas' read and write",
            f"{ours:.1f} s; {peer:.1f} s",
            ours / peer,
            most=1.4,
        )
        report("  peak MB", "the whole process", peak, most=1000)
        longer, peak = planned(catalogue(path, 10 * MILLION), "--model", "paper")
        report(
            "  time a row at ten million over that at one",
            f"{longer:.0f} s",
            longer / ours / 10,
            most=1.25,
        )
        report("  peak MB at ten million", "the whole process", peak, most=1000)

        rules = {"price_ending": 0.99, "pack_size": 6}
        elapsed, _ = planned(catalogue(path, 200_000, **rules))
        against_stockpyl("Realized model, endings and packs, 200,000 rows", elapsed / 200_000, 5)
