"""Split-sample test of whether price elasticities are stable over time.

Each item's price coefficient is estimated separately on the earlier and the later part of the
history. The intercept is refitted, and the other coefficients keep their full-sample values. The
two sets of estimates are averaged over the catalogue, weighting each item by the inverse variance
of their difference, and the test statistic is the ratio of the averages.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.shop.estimation.design import Design, Designs
from rqprice.shop.estimation.elasticity import Z_975
from rqprice.shop.estimation.regression import PRICE, Coefficients, predict
from rqprice.shop.estimation.selection import LOOSE_TOLERANCE

EARLIER_SHARE = 0.6  # Share of the history's periods in the earlier sample.
MATERIAL = 0.2  # A ratio this close to 1 is within most items' confidence intervals.
# The test needs `LEAST_CHANGES` later changes of more than `LEAST_CHANGE` in log price.
LEAST_CHANGE, LEAST_CHANGES = 0.03, 10


@dataclass(frozen=True)
class LaterChanges:
    """Result of a split-sample test of whether price elasticities are stable over time.

    `ratio` is the catalogue's mean price coefficient in the later part of the history, divided by
    that in the earlier part, so 1 means no change. `standard_error` is that of the ratio. `changes`
    counts the price changes in the later part.
    """

    changes: int
    ratio: float
    standard_error: float

    @classmethod
    def test(cls, designs: Designs, whole: Coefficients) -> "LaterChanges | None":
        """Run the split-sample test, given the full-sample coefficients `whole`.

        Returns None if there are too few later price changes, or if the mean price coefficient in
        the earlier sample is not negative.
        """
        history = designs.history
        split = history.first_period + EARLIER_SHARE * (history.last_period - history.first_period)
        changes = []

        def both_parts(design: Design) -> list[Coefficients]:
            full = design.regression
            later = design.panel.time > split
            steps = np.abs(np.diff(np.log(design.prices.regular), axis=1)) > LEAST_CHANGE
            changes.append(np.sum(steps & later[:, 1:] & design.price_varied[:, None]))
            others = predict(full.X[:, 2:], whole.estimate[design.panel.items, 2:])
            price = replace(full, X=full.X[:, :2], Z=full.Z[:, :2], offset=full.offset + others)
            parts = (replace(price, used=full.used & part) for part in (~later, later))
            return [Coefficients.of(part, design.new_spell, LOOSE_TOLERANCE) for part in parts]

        parts = designs.gathered(both_parts)
        slopes = np.array([part.estimate[:, PRICE] for part in parts])
        variances = np.array([x.whole_variance(whole.spell_variance)[:, PRICE] for x in parts])
        tested = variances.min(axis=0) > 0
        weight = 1 / variances[:, tested].sum(axis=0)
        earlier, later = slopes[:, tested] @ weight
        if sum(changes) < LEAST_CHANGES or not earlier < 0:
            return None
        ratio = later / earlier
        # Use the larger of the model-based variance and the empirical variance across items.
        implied = variances[1, tested] + ratio**2 * variances[0, tested]
        squared_residuals = (slopes[1, tested] - ratio * slopes[0, tested]) ** 2
        variance = max(implied @ weight**2, squared_residuals @ weight**2)
        return cls(int(sum(changes)), ratio, np.sqrt(variance) / -earlier)

    @property
    def failed(self) -> bool:
        """Whether the ratio differs from 1 both at the 5% level and by more than `MATERIAL`."""
        return bool(abs(self.ratio - 1) > max(Z_975 * self.standard_error, MATERIAL))

    def __str__(self) -> str:
        warning = "; price sensitivity may have changed, so treat the recommended prices with care"
        advice = warning if self.failed else ""
        return (
            f"at {self.changes:,} later price changes, sales responded {self.ratio:.1f} ± "
            f"{Z_975 * self.standard_error:.1f} times as strongly as in the first "
            f"{EARLIER_SHARE:.0%} of the history{advice}"
        )
