"""Put the fit to the test: fit the earlier part of a history, and predict its later price changes.

In the later part, each period with no deal or flag is set against the weeks around it. The test is
the regression of how sales then moved on how the earlier fit expected them to, whose slope should
be 1. Where the fit needed an instrument for the price, so does this.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from rqprice.arrays import Array
from rqprice.shop.estimation.deal_response import LARGEST_RESIDUAL, WINDOW_DAYS
from rqprice.shop.estimation.design import TIME_TERMS, Design
from rqprice.shop.estimation.designs import Designs
from rqprice.shop.estimation.pooling import Z_975, ElasticityInterval
from rqprice.shop.estimation.price_response import PriceResponse
from rqprice.shop.estimation.regression import predict
from rqprice.shop.estimation.rivals import group_numbers
from rqprice.shop.per_item import PerItem
from rqprice.shop.reading.history.observations import History

EARLIER_SHARE = 0.6  # Of the history's periods.
SAMPLE_ITEMS = 1500  # A larger catalogue is tested on about so many, in whole groups.
LEAST_CHANGE, LEAST_CHANGES = 0.03, 10  # The test needs so many later changes of at least that.
TIME_BLOCKS = 6
T_975 = 2.57  # Student's t for a 95% interval, since the error is judged from so few blocks.


@dataclass(frozen=True)
class LaterChanges:
    """How sales responded to so many later changes, as a multiple of what was expected."""

    changes: int
    ratio: float
    standard_error: float

    @classmethod
    def test(cls, designs: Designs, fit: PriceResponse) -> "LaterChanges | None":
        """The test of a fit that has been made, or None if prices changed too seldom for one."""
        history = designs.history
        length = history.last_period - history.first_period + 1
        split = history.first_period + int(EARLIER_SHARE * length)
        group, by_name = group_numbers(history), np.argsort(history.items_by_name)
        sampled = np.where(group < 0, by_name, group) % -(-len(group) // SAMPLE_ITEMS) == 0
        earlier = history.part(sampled[history.item] & (history.time < split), split - 1)
        if not earlier.item.size:
            return None
        # A shorter history would not be given the season that the whole one needs.
        seasonal = designs.time_terms[:, list(TIME_TERMS).index("season")].mean() > 0.5
        options = replace(designs.options, season=True) if seasonal else designs.options
        early_fit = PriceResponse.of(Designs(earlier, options))
        expected = early_fit.curve_elasticity * sampled

        [items] = designs.gathered(lambda x: [_Response.of(x, history, fit, expected, split)])
        changes, information = int(np.nansum(items.changes)), np.nansum(items.information)
        if changes < LEAST_CHANGES or not information > 0:
            return None
        score = np.nan_to_num(items.score)
        excess = score.sum() / information
        score = score - excess * np.nan_to_num(items.information)
        clustered = ((score.sum(axis=axis) ** 2).sum() for axis in (0, 1))  # By time, and by item.
        variance = max(np.nansum(items.variance), *clustered)
        # The earlier fit is not at fault for an error that its own intervals allowed for.
        admitted = early_fit.elasticity.standard_error / np.where(expected, expected, np.nan)
        variance += np.nansum((items.information.sum(axis=1) * admitted) ** 2)
        return cls(changes, 1 + excess, np.sqrt(variance) / information)

    @property
    def failed(self) -> bool:
        """Whether the ratio is further from 1 than chance explains."""
        return bool(abs(self.ratio - 1) > T_975 * self.standard_error)

    def widened(self, interval: ElasticityInterval) -> ElasticityInterval:
        """The intervals with a further error, if the test failed: the share that it was off."""
        share = np.sqrt((self.ratio - 1) ** 2 - self.standard_error**2) if self.failed else 0
        error = np.hypot(interval.standard_error, min(share, 1) * interval.estimate)
        return ElasticityInterval.around(interval.estimate, Z_975 * error)

    def __str__(self) -> str:
        margin = T_975 * self.standard_error
        return (
            f"at {self.changes:,} later price changes, sales responded {self.ratio:.1f} ± "
            f"{margin:.1f} times as much as a fit of the first {EARLIER_SHARE:.0%} expected"
            + ", so the intervals are widened"
            * self.failed
        )


@dataclass(frozen=True)
class _Response(PerItem):
    """What each item adds to the test's regression, in each of the `TIME_BLOCKS`."""

    changes: Array
    information: Array
    score: Array
    variance: Array  # Of its whole score, were its periods independent.

    @classmethod
    def of(
        cls, design: Design, history: History, fit: PriceResponse, elasticity: Array, split: int
    ) -> "_Response":
        panel = design.panel
        flagged = sum((panel.controls[name] for name in history.flags), 0 * panel.units) > 0
        used = panel.seen & (design.prices.cut == 0) & ~flagged & (panel.time >= split)
        used &= design.prices.cut_before == 0
        slope, price = elasticity[panel.items, None], design.X[:, 1]
        cause = price if design.instrument is None else design.instrument
        cause = np.where(design.instrumented[:, None], cause, price)

        def nearby(values: Array) -> Array:
            width = round(WINDOW_DAYS / history.period_days) | 1
            return uniform_filter1d(values, width, mode="constant")

        # The trend, the season and the rivals are as the whole history shows them.
        others = fit.coefficients[panel.items[0]][:, 2:]
        effect = np.exp(slope * price + predict(design.X[:, 2:], others) + design.offset) * used
        mean = effect * nearby(design.y * used).clip(0) / nearby(effect).clip(1e-12)
        residual = np.minimum(design.y / mean.clip(1e-12) - 1, LARGEST_RESIDUAL)
        scatter = (mean * residual**2).sum(axis=1) / used.sum(axis=1).clip(1)
        weight = mean / (scatter + 1e-3)[:, None]
        price, cause = (x - nearby(x * mean) / nearby(mean).clip(1e-12) for x in (price, cause))

        block = (panel.time - split) * TIME_BLOCKS // (history.last_period + 1 - split)
        in_block, pull = block[..., None] == np.arange(TIME_BLOCKS), weight * slope * cause
        steps = np.abs(np.diff(np.log(design.prices.regular), axis=1)) > LEAST_CHANGE
        changes = (steps & (panel.time[:, 1:] > split) & (slope < 0)).sum(axis=1)
        sums = (((pull * x)[:, None] @ in_block)[:, 0] for x in (slope * price, residual))
        information, score = sums
        variance = (pull * slope * cause).sum(axis=1)
        return cls(changes * used.any(axis=1), information, score, variance)
