"""The definition of an experiment: a base item, the inputs to vary, and the solver options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.fields import in_standard_order
from rqprice.solvers.engine import Options
from rqprice.studies.distributions import Distribution
from rqprice.studies.ranges import Values, count_of
from rqprice.studies.sampling import Sampling, sample_unit_hypercube

Design = Literal["vary", "grid", "draw"]
DESIGNS: tuple[Design, ...] = ("vary", "grid", "draw")
# Minimum base sample size for Sobol indices with the fast solver. Fewer give imprecise estimates.
LEAST_BASE_POINTS = 4096


@dataclass(frozen=True)
class Experiment:
    """A set of scenarios derived from a base item, and the options for solving them.

    The `design` is "vary" (one factor at a time), "grid" (full factorial) or "draw" (Monte Carlo).
    The first two take their factor levels from `values`. The third takes `n` samples from
    `distributions`, and also estimates Sobol indices if `sensitivity` is set.
    """

    name: str
    base: dict[str, Any]
    design: Design = "vary"
    values: dict[str, Values] = field(default_factory=dict)
    distributions: dict[str, Distribution] = field(default_factory=dict)
    options: Options = field(default_factory=lambda: Options(method="both"))
    n: int = 1000
    seed: int = 0
    sampling: Sampling = "random"
    sensitivity: bool = False

    @property
    def changed(self) -> list[str]:
        """The names of the inputs that differ between scenarios, in the scenario file's order."""
        return [*self.values, *self.distributions]

    @property
    def fields(self) -> list[str]:
        """The names of all inputs that the experiment sets, in the field order of `Item`."""
        return in_standard_order(dict.fromkeys([*self.base, *self.changed]))

    @property
    def size(self) -> int:
        """The number of scenarios."""
        counts = [count_of(values) for values in self.values.values()]
        return {"vary": 1 + sum(counts), "grid": math.prod(counts), "draw": self.n}[self.design]

    @property
    def base_points(self) -> int:
        """The base sample size for Sobol indices, or 0 if `sensitivity` is off.

        The size is `n` rounded up to a power of two. It is at least `LEAST_BASE_POINTS` if the
        options are `algorithm="fast"` and `pricing="constant"`, where solving is cheap.
        """
        quick = self.options.algorithm == "fast" and self.options.pricing == "constant"
        wanted = max(self.n, LEAST_BASE_POINTS if quick else 2)
        return 2 ** (wanted - 1).bit_length() if self.sensitivity else 0

    @property
    def solves(self) -> int:
        """The total number of problems to solve: the scenarios plus any Sobol-index samples."""
        return self.size + self.base_points * (len(self.distributions) + 2)

    def varied(self) -> list[str | None]:
        """In a one-factor-at-a-time design, the name of the input that each scenario changes.

        The first element is None, for the unchanged base scenario P0.
        """
        return [None, *(name for name, x in self.values.items() for _ in range(count_of(x)))]

    def scenarios(self) -> pd.DataFrame:
        """A table with a row per scenario: experiment name, label (P0, P1, ...) and inputs."""
        if self.design == "vary":
            steps = [{name: value} for name, values in self.values.items() for value in values]
            frame = pd.DataFrame([self.base | step for step in [{}, *steps]])[self.fields]
        elif self.design == "grid":
            lists = {name: pd.Series(list(values)).array for name, values in self.values.items()}
            picks = np.indices([len(x) for x in lists.values()]).reshape(len(lists), -1)
            pairs = zip(lists.items(), picks, strict=True)
            frame = self._base_with({name: values.take(pick) for (name, values), pick in pairs})
        else:
            frame = self.drawn_at(
                sample_unit_hypercube(self.sampling, self.n, len(self.changed), self.seed)
            )
        labels = pd.DataFrame({"experiment": self.name, "scenario": [f"P{i}" for i in frame.index]})
        return labels.join(frame)

    def drawn_at(self, points: Array) -> pd.DataFrame:
        """Transform points in the unit hypercube into scenario inputs, by each inverse CDF.

        `points` has shape (scenarios, distributions). The result has a row per scenario.
        """
        pairs = zip(self.distributions.items(), points.T, strict=True)
        return self._base_with({name: each.quantiles(shares) for (name, each), shares in pairs})

    def _base_with(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame({**self.base, **columns})[self.fields]
