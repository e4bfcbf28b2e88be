"""`python -m benchmarks [NAME ...]` runs the benchmarks and prints results beside baselines."""

import sys
from importlib import import_module

NAMES = [
    "solver",
    "search",
    "custom",
    "startup",
    "simulator",
    "planning",
    "reading",
    "fitting",
    "accuracy",
    "calibration",
    "supply",
    "long_reviews",
    "optimality",
    "estimates",
    "worlds",
    "substitutes",
    "real_prices",
    "backtests",
    "pinball",
    "forecasters",
    "orders",
    "weekly_orders",
    "suppliers",
    "cautions",
]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"No benchmark is called {name}; choose from {', '.join(NAMES)}.")
    print(f"\n# {name}")
    import_module(f"benchmarks.{name}").main()
