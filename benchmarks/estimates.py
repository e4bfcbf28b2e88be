"""The fit against known curves: how often its intervals cover, and what pooling gains."""

import numpy as np

import rqprice
from benchmarks.histories import history
from benchmarks.timing import report


def scores(items: int, weeks: int, seed: int, **options: object) -> tuple[float, float]:
    """The percentage of intervals that cover the truth, and the root-mean-square error."""
    sales, truth = history(items, weeks, seed)
    fitted = rqprice.fit(sales, **options).assign(truth=truth).dropna(subset="own_elasticity")
    covered = fitted["truth"].between(fitted["elasticity_low"], fitted["elasticity_high"])
    return 100 * covered.mean(), np.sqrt(np.mean((fitted["elasticity"] - fitted["truth"]) ** 2))


def main() -> None:
    """Run the benchmark and print its results."""
    for weeks in (13, 26, 104):
        (alone, own), (pooled, shared) = (
            scores(2000, weeks, 0, pooling=each) for each in (False, True)
        )
        print(
            f"{weeks} weeks: intervals cover {alone:.1f}% unpooled and {pooled:.1f}% pooled  "
            "[target 90 to 98]"
        )
        report(
            "  cut in error from pooling, %",
            f"{shared:.2f}; {own:.2f}",
            100 * (1 - shared / own),
            least=25 * (weeks < 104),
        )
