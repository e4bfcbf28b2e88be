"""How long the command takes to answer."""

import sys
from statistics import median

from benchmarks.timing import RQPRICE, process, report


def main() -> None:
    """Run the benchmark and print its results."""
    commands = [
        (sys.executable, "-c", "import scipy.special"),
        (RQPRICE, "solve"),
        (RQPRICE, "--help"),
    ]
    rounds = [[process(*command)[0] for command in commands] for _ in range(15)]
    peer, solve, usage = map(median, zip(*rounds, strict=True))
    for name, ours in (("solve", solve), ("--help", usage)):
        detail = f"{ours:.2f} s; {peer:.2f} s"
        report(f"rqprice {name}, over importing scipy.special", detail, ours / peer, most=2)
