"""Each item's response to a lasting change of price: choose its regression, run it, and pool."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.design import Design
from rqprice.shop.estimation.designs import Designs
from rqprice.shop.estimation.elasticity import OwnElasticity, own_elasticity
from rqprice.shop.estimation.pooling import ElasticityInterval, pooled
from rqprice.shop.estimation.prices import PriceSummary
from rqprice.shop.estimation.rivals import Rivals, group_numbers
from rqprice.shop.estimation.selection import TermTests
from rqprice.shop.estimation.switching import Switching

LEAST_INSTRUMENTED_SPREAD = 0.4  # Such estimates are too rough to show how little items differ.


@dataclass(frozen=True)
class PriceResponse:
    """The elasticities of a history's items, each with the other items' prices held."""

    own: OwnElasticity
    elasticity: ElasticityInterval  # After pooling.
    prices: PriceSummary
    switching: Switching | None
    coefficients: dict[int, Array]  # Each panel's regressions, under its first item.

    @classmethod
    def of(cls, designs: Designs) -> "PriceResponse":
        """Fit the designs, and leave in them what was settled on the way."""
        history, options, switching = designs.history, designs.options, None
        dated = history.periods is not None
        if options.instrument or not options.plain:
            _choose_terms(designs)
        may_compete = dated and history.priced and options.pooling and not options.plain
        rivals = Rivals.of(designs) if may_compete else None
        if rivals and (switching := Switching.estimate(designs, rivals)):
            designs.rivals_effect = switching.effect
            _choose_terms(designs)  # What looked like a trend may have been the rivals.

        coefficients: dict[int, Array] = {}

        def estimate(design: Design) -> list[Any]:
            own, coefficients[design.panel.items[0]] = own_elasticity(design, dated)
            return [own, PriceSummary.of(design.panel, history, design.prices)]

        own, prices = designs.gathered(estimate)
        elasticity = ElasticityInterval.around(own.estimate, own.half_width)
        if options.pooling:
            margin = (1 - prices.unit_cost / prices.ordinary).clip(0, 1)
            least_spread = LEAST_INSTRUMENTED_SPREAD * (designs.instrumented.mean() > 0.5)
            pull = switching.own_pull if switching else 0.0  # Items are alike only without it.
            alike, group = replace(own, estimate=own.estimate - pull), group_numbers(history) + 1
            shrunk = pooled(alike, group, np.nan if options.plain else margin, least_spread)
            elasticity = ElasticityInterval(*(x + pull for x in vars(shrunk).values()))
        return cls(own, elasticity, prices, switching, coefficients)

    @property
    def curve_elasticity(self) -> Array:
        """The elasticity for the demand curve. It is 0 if sales seem to rise with the price."""
        rises = self.own.estimate > self.own.half_width
        return np.where((self.elasticity.estimate < 0) & ~rises, self.elasticity.estimate, 0.0)


def _choose_terms(designs: Designs) -> None:
    """Settle the drift, the terms in time and the instruments, on regressions with every term."""
    history, options = designs.history, designs.options
    designs.time_terms[:], designs.instrumented[:] = True, False
    [tests] = designs.gathered(lambda design: [TermTests.of(design)])
    if options.forecasts(history):
        designs.drift = designs.drift.fitted_to(tests.variogram)
    designs.time_terms = tests.time_terms(options)
    designs.instrumented = tests.instrumented(options)
