"""Spread points over the unit cube. A distribution's quantiles then turn them into draws."""

import math
from typing import Literal

import numpy as np

from rqprice.arrays import Array

Sampling = Literal["random", "sobol", "latin"]
SAMPLINGS: tuple[Sampling, ...] = ("random", "sobol", "latin")


def unit_points(sampling: Sampling, count: int, dimensions: int, seed: int) -> Array:
    """A row per point. Except in a Latin hypercube, more points begin with the same ones."""
    rng = np.random.default_rng(seed)
    if sampling == "random":
        return rng.random((count, dimensions))

    from scipy.stats import qmc

    if sampling == "latin":
        return qmc.LatinHypercube(dimensions, rng=rng).random(count)
    return qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
