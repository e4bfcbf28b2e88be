"""The paper's Tables II and IV: how one optimal decision responds to another, with the third held.

docs/methods/reproduction.md derives the signs from Lemmas 1 and 5.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.studies.running import Study

COLUMNS = {"p": "price", "Q": "order_quantity", "z": "z"}
FALLS, FALLS_THEN_RISES = "falls", "falls, then rises"
NEGLIGIBLE = 1e-5  # A relative change that is within the solvers' tolerance.


class Interaction(NamedTuple):
    """One experiment of configs/interactions.yaml, with its decisions named by their symbols."""

    demand: str
    held: str
    moved: str
    optimised: str
    response: pd.Series  # The optimised decision, indexed by the moved one in increasing order.

    @classmethod
    def of(cls, study: Study) -> "Interaction":
        """The interaction that a study's name stands for."""
        demand, held, moved = study.experiment.name.split("-")
        [optimised] = COLUMNS.keys() - {held, moved}
        response = study.records.set_index(COLUMNS[moved])[COLUMNS[optimised]].sort_index()
        return cls(demand, held, moved, optimised, response)

    @property
    def derived(self) -> str:
        """The direction that follows from the lemmas."""
        turns = (self.demand, self.held, self.moved) == ("multiplicative", "Q", "z")
        return FALLS_THEN_RISES if turns else FALLS

    @property
    def computed(self) -> str:
        """The direction in the solved scenarios. A whole z falls in steps, so ties are ignored."""
        changes = np.diff(self.response)
        signs = np.sign(changes[np.abs(changes) > NEGLIGIBLE * self.response.abs().max()])
        runs = signs[np.diff(signs, prepend=0) != 0]
        return ", then ".join("rises" if sign > 0 else "falls" for sign in runs) or "is constant"
