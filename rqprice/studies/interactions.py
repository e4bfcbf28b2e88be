"""Comparative statics of price p, order quantity Q and stock z (the paper's Tables II and IV).

One decision is held fixed, a second is varied, and the third is optimised. The directions of the
responses are derived from the paper's Lemmas 1 and 5 in docs/methods/reproduction.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.studies.running import Study

COLUMNS = {"p": "price", "Q": "order_quantity", "z": "z"}
FALLS, FALLS_THEN_RISES = "falls", "falls, then rises"
NEGLIGIBLE = 1e-5  # A relative change that is within the solvers' tolerance.


class Interaction(NamedTuple):
    """How the `optimised` decision responds to the `moved` one while the `held` one is fixed.

    Decisions are named by their symbols: "p" (price), "Q" (order quantity) or "z" (the part of the
    reorder point that covers demand noise). Each experiment in configs/interactions.yaml gives one
    interaction.
    """

    demand: str
    held: str
    moved: str
    optimised: str
    response: pd.Series  # The optimised decision, indexed by the moved one in increasing order.

    @classmethod
    def of(cls, study: Study) -> "Interaction":
        """Build the interaction from a solved study, whose name must be "DEMAND-HELD-MOVED"."""
        demand, held, moved = study.experiment.name.split("-")
        [optimised] = COLUMNS.keys() - {held, moved}
        response = study.records.set_index(COLUMNS[moved])[COLUMNS[optimised]].sort_index()
        return cls(demand, held, moved, optimised, response)

    @property
    def derived(self) -> str:
        """The direction of the response that the paper's Lemmas 1 and 5 imply, such as "falls"."""
        turns = (self.demand, self.held, self.moved) == ("multiplicative", "Q", "z")
        return FALLS_THEN_RISES if turns else FALLS

    @property
    def computed(self) -> str:
        """The direction of the response in the numerical results, such as "falls, then rises".

        Negligible changes are ignored, because an integer z changes in steps.
        """
        changes = np.diff(self.response)
        signs = np.sign(changes[np.abs(changes) > NEGLIGIBLE * self.response.abs().max()])
        runs = signs[np.diff(signs, prepend=0) != 0]
        return ", then ".join("rises" if sign > 0 else "falls" for sign in runs) or "is constant"
