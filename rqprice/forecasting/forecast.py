"""Sales in the coming weeks and the error of that forecast, both learned from the catalogue's past.

The history is replayed. From each past week every item is forecast as it would have been then, and
held against what followed. That chooses the season, weighs the levels and measures the errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.arrays import Array
from rqprice.estimation.weekly_sales import Weeks
from rqprice.forecasting import errors, levels, seasons
from rqprice.parallel import ordered_map

SAMPLE = 1500  # Items to learn from.
BATCH = 1000
MOST_SURGES = 0.25
BETTER = 0.99  # A season must leave under this share of the squared error.


@dataclass(frozen=True)
class Forecast:
    """A row per item. Time is in steps of `Weeks.days`, from the end of the history."""

    level: Array  # Sales in a step at today's price, out of season.
    season: Array  # Its factor in each step of the coming year.
    error: Array  # The variance of a forecast of twice the level, over two steps.
    lasting: float  # The share of that which is an error in the level, and so does not average out.
    deal_lift: Array  # The mean factor by which deals have lately multiplied sales.
    surge_share: Array  # Of demand, that which comes in surges beyond any sensible stock.
    season_kind: str

    def take(self, rows: Array) -> "Forecast":
        """Some items."""
        return replace(self, **{k: x[rows] for k, x in vars(self).items() if np.ndim(x)})

    def scaled(self, factor: Array) -> "Forecast":
        """With more demand, or less."""
        return replace(self, season=self.season * factor[:, None])

    def variance(self, rate: Array) -> tuple[Array, Array]:
        """At a mean rate, the a and b for which the error over t steps has variance at + bt²."""
        total = self.error * errors.usual_variance(2 * rate) / errors.usual_variance(2 * self.level)
        return total * (1 - self.lasting) / 2, total * self.lasting / 4


def forecast(weeks: Weeks, days: float, deals_known: bool, season: bool | None = None) -> Forecast:
    """For about the next so many days. Unless deals are known, the level counts them as of late."""
    horizon = max(round(days / weeks.days), 1)
    selling = np.flatnonzero(weeks.units.any(axis=1))
    sample = weeks.take(selling[:: -(-len(selling) // SAMPLE)] if selling.size else [0])
    kinds = seasons.candidates(sample, season)
    tried = [levels.Replay(sample, kind(sample), horizon, deals_known) for kind in kinds.values()]
    scale = tried[0].scale()
    weights = [each.best_weights(scale) for each in tried]
    # A season is judged only on weeks that it was not measured from.
    losses = [each.loss(w, scale, weeks.year) for each, w in zip(tried, weights, strict=True)]
    best = int(np.argmin(np.multiply(losses, np.where(np.arange(len(kinds)), 1, BETTER))))
    name, kind = list(kinds.items())[best]
    first = weeks.year if name != "none" and sample.size >= weeks.year * 1.5 else 0
    pooled = errors.Pooled.of(tried[best], tried[best].level(weights[best]), first)

    def apply(rows: Array) -> tuple[Array, ...]:
        with np.errstate(all="ignore"):
            some = weeks.take(rows)
            replay = levels.Replay(some, kind(some), horizon, deals_known)
            level = replay.level(weights[best])
            ahead = np.broadcast_to(replay.season[:, weeks.size :], (len(rows), weeks.year))
            return level[:, -1], ahead, pooled.variance(replay, level), replay.deal_lift[:, -1]

    batches = np.array_split(np.arange(len(weeks.units)), -(-len(weeks.units) // BATCH))
    level, ahead, error, lift = map(np.concatenate, zip(*ordered_map(apply, batches), strict=True))
    surges = np.minimum(pooled.surge * np.sqrt(error) / (2 * level).clip(1e-9), MOST_SURGES)
    return Forecast(level, ahead, error, pooled.lasting, lift, surges, name)
