"""Timing, peers, and the line that each benchmark prints."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

RQPRICE = str(Path(sys.executable).with_name("rqprice"))


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(*command: object, env: dict[str, str] | None = None) -> tuple[float, float]:
    """A command's seconds and peak megabytes.

    A small go-between starts it, because a child's peak begins at its parent's size.
    """
    watcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", watcher, *map(str, command)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | (env or {}))
    if done.returncode:
        raise RuntimeError(done.stderr)
    elapsed, peak = map(float, done.stdout.split())
    return elapsed, peak / (1e6 if sys.platform == "darwin" else 1e3)


@cache
def stockpyl_call() -> float:
    """Seconds for stockpyl to choose R and Q at a fixed price, on its own textbook example."""
    from stockpyl.rq import r_q_eil_approximation

    example = (0.225, 7.5, 8, 1300, 150, 1 / 12)
    return seconds(lambda: [r_q_eil_approximation(*example) for _ in range(200)], 15) / 200


def report(name: str, detail: str, value: float, *, least: float = 0, most: float = 0) -> None:
    """Print a result and its `detail`, and whether it meets any target `least` or `most`."""
    met = value >= least if least else value <= most
    target = f"  [target {'≥' if least else '≤'} {least or most:,g}: {'met' if met else 'MISSED'}]"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.4g}"
    print(f"{name}: {shown}  ({detail}){target if least or most else ''}", flush=True)


def against_stockpyl(name: str, per_item: float, least: float = 0) -> None:
    """Report how many items we solve in the time of one stockpyl call."""
    detail = f"{per_item * 1e6:.2f} µs an item; stockpyl {stockpyl_call() * 1e6:,.0f} µs"
    report(f"{name}, times stockpyl", detail, stockpyl_call() / per_item, least=least)
