"""Summary statistics of Δπ, the percentage profit gain of joint over sequential optimisation.

Over random draws Δπ is heavy-tailed and its sample mean is unstable, so robust statistics are
reported as well.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import bdtr, ndtri

from rqprice.studies.experiments import Experiment
from rqprice.studies.scenario_files import bundled, read_experiments

PUBLISHED_MEAN, PUBLISHED_SD = 4.97, 5.75
MEDIAN = "median Δπ"
TOTAL = "gain in total profit, over all draws"
CUT_OFFS = (30, 50, 100)
EXTREME_GAIN = 100  # Percent. Above this, sequential profit is under half of joint profit.
SAMPLE = 1000  # The paper's number of draws.
MIN_SAMPLES = 40  # Batches of `SAMPLE` draws needed to estimate the 2.5th and 97.5th percentiles.


@dataclass(frozen=True)
class Statistic:
    """A named statistic in percent, with an optional standard deviation and 95% interval."""

    name: str
    value: float
    sd: float = np.nan
    interval: tuple[float, float] | None = None


@cache
def _papers_study() -> Experiment:
    [study] = read_experiments(bundled("random.yaml"))
    return study


def is_papers_study(experiment: Experiment) -> bool:
    """Whether `experiment` has the inputs and model of the paper's Monte Carlo study."""
    theirs = _papers_study()
    same_base = experiment.base | experiment.distributions == theirs.base | theirs.distributions
    return same_base and experiment.options.model == "paper"


def mean_is_unstable(records: pd.DataFrame) -> bool:
    """Whether outliers make the mean percentage gain Δπ over `records` unreliable.

    Δπ is the percentage gain in profit from optimising price and inventory jointly, over setting
    the price first (the sequential method). The result is True if any scenario has a gain above
    `EXTREME_GAIN` percent, or a sequential profit of zero or less.
    """
    if not {"delta_profit_pct", "sequential_profit"} <= set(records):
        return False
    extreme = (records["delta_profit_pct"] > EXTREME_GAIN) | (records["sequential_profit"] <= 0)
    return bool(extreme.any())


def summarise(records: pd.DataFrame) -> list[Statistic]:
    """Summary statistics of the percentage gain Δπ over the solved scenarios in `records`.

    Δπ is the gain in profit from optimising price and inventory jointly, over setting the price
    first (the sequential method). The statistics include the median, the mean, means without the
    largest gains, and the gain in total profit. Δπ is undefined where the sequential profit is not
    positive; such scenarios are reported as a share, and count in the total profit.
    """
    solved = records.dropna(subset=["profit", "sequential_profit"])
    gain = solved["delta_profit_pct"]
    found = [
        Statistic("draws with sequential profit ≤ 0, which have no Δπ", 100 * gain.isna().mean()),
        Statistic(MEDIAN, gain.median(), interval=_median_interval(gain.dropna())),
        Statistic("plain mean of Δπ", gain.mean(), gain.std()),
    ]
    if (samples := len(gain) // SAMPLE) >= MIN_SAMPLES:
        means = np.nanmean(gain.to_numpy()[: samples * SAMPLE].reshape(samples, SAMPLE), axis=1)
        for share in (2.5, 97.5):
            name = f"plain mean of {SAMPLE:,} draws, percentile {share}"
            found.append(Statistic(name, float(np.percentile(means, share))))
    for cut in CUT_OFFS:
        found.append(
            Statistic(f"mean over Δπ below {cut}%", gain[gain < cut].mean(), gain[gain < cut].std())
        )
    total, low, high = _total_gain(solved["profit"], solved["sequential_profit"])
    return [*found, Statistic(TOTAL, total, interval=(low, high))]


def _median_interval(values: pd.Series) -> tuple[float, float]:
    """A distribution-free confidence interval for the median, with at least 95% coverage.

    The bounds are order statistics, chosen from the Binomial(n, ½) distribution of the number of
    values below the true median. Both are NaN if there are too few values.
    """
    ordered = np.sort(values)
    outside = int((bdtr(np.arange(len(values) // 2), len(values), 0.5) <= 0.025).sum())
    return (ordered[outside - 1], ordered[-outside]) if outside else (np.nan, np.nan)


def _total_gain(joint: pd.Series, sequential: pd.Series) -> tuple[float, float, float]:
    """The percentage gain of total joint over total sequential profit, as (estimate, low, high).

    The bounds are a 95% confidence interval by the delta method. All three are NaN if the total
    sequential profit is not positive.
    """
    if not sequential.sum() > 0:
        return np.nan, np.nan, np.nan
    ratio = joint.sum() / sequential.sum()
    error = ndtri(0.975) * (joint - ratio * sequential).sem() / sequential.mean()
    return 100 * (ratio - 1), 100 * (ratio - 1 - error), 100 * (ratio - 1 + error)
