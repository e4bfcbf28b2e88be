"""Statistics of Δπ over random draws. Its plain mean is unstable, so several are given."""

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
EXTREME_GAIN = 100  # Percent: the sequential profit is under half of the joint one.
SAMPLE = 1000  # The paper's number of draws.
MIN_SAMPLES = 40  # Fewer samples cannot show their middle 95%.


@dataclass(frozen=True)
class Statistic:
    """A figure in percent, with its standard deviation if it is a mean, and any 95% interval."""

    name: str
    value: float
    sd: float = np.nan
    interval: tuple[float, float] | None = None


@cache
def _papers_study() -> Experiment:
    [study] = read_experiments(bundled("random.yaml"))
    return study


def is_papers_study(experiment: Experiment) -> bool:
    """Whether the published mean and s.d. describe this experiment."""
    theirs = _papers_study()
    same_base = experiment.base | experiment.distributions == theirs.base | theirs.distributions
    return same_base and experiment.options.model == "paper"


def mean_is_unstable(records: pd.DataFrame) -> bool:
    """Whether any sequential profit is so near zero, or below it, that Δπ has no useful mean."""
    if not {"delta_profit_pct", "sequential_profit"} <= set(records):
        return False
    extreme = (records["delta_profit_pct"] > EXTREME_GAIN) | (records["sequential_profit"] <= 0)
    return bool(extreme.any())


def summarise(records: pd.DataFrame) -> list[Statistic]:
    """Draws whose sequential profit is not positive have no Δπ, and count only in the total."""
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
    """The two order statistics between which the true median lies with a chance of 95% or more.

    The number of draws below the true median is binomial, whatever their distribution.
    """
    ordered = np.sort(values)
    outside = int((bdtr(np.arange(len(values) // 2), len(values), 0.5) <= 0.025).sum())
    return (ordered[outside - 1], ordered[-outside]) if outside else (np.nan, np.nan)


def _total_gain(joint: pd.Series, sequential: pd.Series) -> tuple[float, float, float]:
    """The gain in total profit in percent, and the ends of its 95% interval by the delta method."""
    if not sequential.sum() > 0:
        return np.nan, np.nan, np.nan
    ratio = joint.sum() / sequential.sum()
    error = ndtri(0.975) * (joint - ratio * sequential).sem() / sequential.mean()
    return 100 * (ratio - 1), 100 * (ratio - 1 - error), 100 * (ratio - 1 + error)
