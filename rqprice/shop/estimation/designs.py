"""A history's panels, laid out for regression, to be worked through on all cores."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from rqprice.arrays import Array
from rqprice.parallel import ordered_map
from rqprice.progress import tracked
from rqprice.shop.estimation.design import TIME_TERMS, Design
from rqprice.shop.estimation.drift import Drift
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.panels import Panels
from rqprice.shop.per_item import gather
from rqprice.shop.reading.history.observations import History

T = TypeVar("T")
DESIGNS_KEPT = 32  # So many panels stay laid out from one pass to the next.


class Designs:
    """The panels' designs. The attributes are what the fit has settled so far, and shape them."""

    def __init__(self, history: History, options: FitOptions) -> None:
        self.history, self.options, self.panels = history, options, Panels(history)
        self.batches = list(self.panels.groups())
        self.time_terms = np.ones((len(history.items), len(TIME_TERMS)), bool)
        self.instrumented = np.zeros(len(history.items), bool)
        self.drift = Drift(history.period_days)
        # What the other items' prices did to the log of each item's sales, if they compete.
        self.rivals_effect: Callable[[Design], Array] | None = None
        self._kept: dict[int, Design] = {}

    def each(self, compute: Callable[[Design], T]) -> Iterator[T]:
        """What `compute` gives for each panel, in the order of `batches`."""

        def work(number: int) -> T:
            items = self.batches[number]
            with np.errstate(all="ignore"):
                if not (design := self._kept.get(number)):
                    design = Design.of(self.panels.cut(items), self.history, self.options)
                if number < DESIGNS_KEPT:
                    self._kept[number] = design
                offset = self.rivals_effect(design) if self.rivals_effect else design.offset
                settled = self.time_terms[items], self.instrumented[items], self.drift
                return compute(design.settled(*settled, offset))

        count = len(self.batches)
        return tracked(ordered_map(work, range(count)), count, "Fitting")

    def gathered(self, compute: Callable[[Design], list[Any]]) -> list[Any]:
        """Each of the `PerItem` results that `compute` gives for a panel, for all the items."""
        results, size = zip(*self.each(compute), strict=True), len(self.history.items)
        return [gather(size, zip(self.batches, x, strict=True)) for x in results]
