"""Put the fit to the test: did later changes of price move sales as the earlier ones did?

Each item's slope on price is estimated twice, from the earlier part of its history and from the
rest, with its other terms as the whole history shows them. The two are then compared over the
catalogue, each item weighted by how well it shows their difference.
"""

from dataclasses import dataclass, replace

import numpy as np

from rqprice.shop.estimation.design import Design, Designs
from rqprice.shop.estimation.elasticity import Z_975
from rqprice.shop.estimation.regression import PRICE, Coefficients, predict
from rqprice.shop.estimation.selection import ROUGH

EARLIER_SHARE = 0.6  # Of the history's periods.
MATERIAL = 0.2  # An elasticity that is off by less is within most items' intervals anyway.
LEAST_CHANGE, LEAST_CHANGES = 0.03, 10  # The test needs so many later changes of at least that.


@dataclass(frozen=True)
class LaterChanges:
    """How sales responded to so many later changes, as a multiple of what was expected."""

    changes: int
    ratio: float
    standard_error: float

    @classmethod
    def test(cls, designs: Designs, whole: Coefficients) -> "LaterChanges | None":
        """The test of the `whole` history's fit, or None if its prices show too little for one."""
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
            return [Coefficients.of(part, design.new_spell, ROUGH) for part in parts]

        parts = designs.gathered(both_parts)
        slopes = np.array([part.estimate[:, PRICE] for part in parts])
        variances = np.array([x.whole_variance(whole.spell_variance)[:, PRICE] for x in parts])
        tested = variances.min(axis=0) > 0
        weight = 1 / variances[:, tested].sum(axis=0)
        earlier, later = slopes[:, tested] @ weight
        if sum(changes) < LEAST_CHANGES or not earlier < 0:
            return None
        ratio = later / earlier
        # The error is the larger of what the items' own errors imply, and what their scatter shows.
        implied = variances[1, tested] + ratio**2 * variances[0, tested]
        scatter = (slopes[1, tested] - ratio * slopes[0, tested]) ** 2
        variance = max(implied @ weight**2, scatter @ weight**2)
        return cls(int(sum(changes)), ratio, np.sqrt(variance) / -earlier)

    @property
    def failed(self) -> bool:
        """Whether the ratio is far from 1, and further than chance explains."""
        return bool(abs(self.ratio - 1) > max(Z_975 * self.standard_error, MATERIAL))

    def __str__(self) -> str:
        advice = ", so take its prices with care" if self.failed else ""
        return (
            f"at {self.changes:,} later price changes, sales responded {self.ratio:.1f} ± "
            f"{Z_975 * self.standard_error:.1f} times as much as in the first {EARLIER_SHARE:.0%} "
            f"of the history{advice}"
        )
