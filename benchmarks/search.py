"""The search's speed, on items fitted from the real histories and on every kind of demand."""

import sys
from functools import partial
from tempfile import TemporaryDirectory

import rqprice
from benchmarks.items import wide
from benchmarks.real import COSTS, DATA, fitted_items
from benchmarks.timing import against_stockpyl, process, report, seconds, stockpyl_call

LIMITS = {"min_fill_rate": 0.98, "pack_size": 6, "price_step": 0.05}


def main() -> None:
    """Run the benchmark and print its results."""
    with TemporaryDirectory() as folder:
        script = "import rqprice, benchmarks.items as b; rqprice.plan(b.wide(2500, 0))"
        first, again = (
            process(sys.executable, "-c", script, env={"NUMBA_CACHE_DIR": folder})[0] for _ in "12"
        )
    report(
        "Seconds that the first large plan compiles for",
        f"then {again:.1f} s",
        first - again,
        most=30,
    )

    items = wide(120_000, seed=0)
    elapsed = seconds(lambda: rqprice.solve_many(items, model="realized"), 2)
    against_stockpyl("Realized model, 120,000 items of 60 kinds", elapsed / len(items), 30)
    items = items.query("unit_cost > 3").head(60_000)
    elapsed = seconds(lambda: rqprice.plan(items, price_ending=0.99, pack_size=6), 1)
    against_stockpyl("  60,000 planned with endings and packs", elapsed / len(items), 5)

    if DATA.exists():
        grouped = fitted_items()
        items = grouped.drop(columns="diversion")
        for name, table, limits, least in (
            ("plan", items, {}, 35),
            ("  with three limits", items, LIMITS, 35),
            ("  with the groups that compete", grouped, {}, 0),
        ):
            elapsed = seconds(partial(rqprice.plan, table, **COSTS, **limits), 15)
            against_stockpyl(f"{name}, {len(items):,} fitted items", elapsed / len(items), least)
        few = items.sample(30, random_state=0)
        elapsed = seconds(lambda: rqprice.plan(few, **COSTS, **LIMITS))
        report(
            "  thirty of them, in stockpyl calls",
            f"{elapsed * 1e3:.0f} ms",
            elapsed / stockpyl_call(),
            most=50,
        )
