"""Monte Carlo, Sobol-sequence and Latin hypercube sampling of the unit hypercube."""

import math
from typing import Literal

import numpy as np

from rqprice.arrays import Array

Sampling = Literal["random", "sobol", "latin"]
SAMPLINGS: tuple[Sampling, ...] = ("random", "sobol", "latin")


def sample_unit_hypercube(sampling: Sampling, count: int, dimensions: int, seed: int) -> Array:
    """Sample points in the unit hypercube, as an array of shape (count, dimensions).

    With "random" and "sobol" sampling, a larger `count` with the same seed extends the smaller
    sample. With "latin" (Latin hypercube) sampling it does not.
    """
    rng = np.random.default_rng(seed)
    if sampling == "random":
        return rng.random((count, dimensions))

    from scipy.stats import qmc

    if sampling == "latin":
        return qmc.LatinHypercube(dimensions, rng=rng).random(count)
    return qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
