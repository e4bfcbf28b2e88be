"""The accuracy, speed and memory of solving with a custom curve or custom noise."""

import sys

import rqprice
from benchmarks.items import DISTRIBUTIONS, FORMULAS, wide
from benchmarks.timing import against_stockpyl, process, report, seconds, stockpyl_call

LOGIT = {
    "base": "p0-multiplicative",
    "curve": "alpha / (1 + exp(beta * (p - midpoint)))",
    "alpha": 1,
}
DRAWS = {"midpoint": "U(6, 8)", "beta": "U(0.8, 1.6)", "K": "U(35, 60)", "mu": "U(25, 45)"}


def sweep(n: int, **fields: str) -> None:
    """Solve n random scenarios with a logit curve, jointly and sequentially."""
    rows = rqprice.sweep({"base": LOGIT | fields, "n": n, "draw": DRAWS})
    assert (rows["status"] == "optimal").all()


def accuracy() -> None:
    """Write the built-in models as custom ones, and report the most profit that this loses."""
    items = wide(1200, seed=11)
    noisy = items.query("demand != 'counts'")
    formulas = {"curve": items["curve"].map(FORMULAS)}
    distributions = {"lead_time_noise": noisy["noise"].map(DISTRIBUTIONS)}
    for name, built_in, custom, model in (
        ("Formulas, paper's model", items, formulas, "paper"),
        ("  realized model", items, formulas, "realized"),
        ("  with min_fill_rate", items.assign(min_fill_rate=0.99), formulas, "realized"),
        ("  with max_cover", items.assign(max_cover=3), formulas, "realized"),
        ("SciPy distributions", noisy, distributions, "paper"),
    ):
        expected = rqprice.solve_many(built_in, model=model)["profit"]
        found = rqprice.solve_many(built_in.assign(**custom), model=model)["profit"]
        lost = (1 - found.fillna(0) / expected)[expected > 0]
        detail = f"{(lost > 1e-5).sum()} of {len(lost):,} profitable items lose over 1e-5"
        report(f"{name}, the largest share of profit lost", detail, lost.max())


def main() -> None:
    """Print the results."""
    accuracy()
    against_stockpyl("5,000 scenarios with a formula curve", seconds(lambda: sweep(5000)) / 5000, 3)
    for noise in ("lognorm(s=0.3, scale=mu * L)", "nbinom(mu * L / 2, 1 / 3)"):
        each = seconds(lambda noise=noise: sweep(5000, lead_time_noise=noise), 2) / 5000
        name = f"  and {noise}, stockpyl calls a scenario"
        report(name, f"{each * 1e3:.2f} ms", each / stockpyl_call(), most=10)

    small, large = (
        process(sys.executable, "-c", f"import benchmarks.custom as b; b.sweep({n})")[1]
        for n in (100_000, 1_000_000)
    )
    detail = f"peaks of {small:,.0f} MB at 100,000 and {large:,.0f} MB at a million"
    report("Bytes for each further scenario", detail, (large - small) / 0.9, most=1000)
