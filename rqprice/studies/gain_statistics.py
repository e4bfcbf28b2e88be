"""Statistics of Δπ over random draws. Its plain mean is unstable, so several are given."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from rqprice.studies.experiments import Experiment, bundled, read_experiments

PUBLISHED_MEAN, PUBLISHED_SD = 4.97, 5.75
CUT_OFFS = (30, 50, 100)
SAMPLE = 1000  # The paper's number of draws.
MIN_SAMPLES = 40  # Fewer samples cannot show their middle 95%.


@dataclass(frozen=True)
class Statistic:
    """A figure in percent, with its standard deviation where it is a mean."""

    name: str
    value: float
    sd: float = np.nan


@cache
def _papers_study() -> Experiment:
    [study] = read_experiments(bundled("random.yaml"))
    return study


def is_papers_study(experiment: Experiment) -> bool:
    """Whether the published mean and s.d. describe this experiment."""
    theirs = _papers_study()
    same_base = experiment.base | experiment.changes == theirs.base | theirs.changes
    return same_base and experiment.options.model == "paper"


def summarise(records: pd.DataFrame) -> list[Statistic]:
    """Draws whose sequential profit is not positive have no Δπ, and count only in the total."""
    solved = records.dropna(subset=["profit", "sequential_profit"])
    gain = solved["delta_profit_pct"]
    found = [
        Statistic("draws with sequential profit ≤ 0, which have no Δπ", 100 * gain.isna().mean()),
        Statistic("median Δπ", gain.median()),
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
    before = solved["sequential_profit"].sum()
    total = 100 * (solved["profit"].sum() / before - 1) if before > 0 else np.nan
    return [*found, Statistic("gain in total profit, over all draws", total)]
