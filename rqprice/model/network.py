"""A metamodel: one small layer of sigmoids, fitted to simulation.

Each file of weights starts by saying how it was trained. It then has a row per hidden unit: a
weight for each input, a bias, and one for each of the three outputs. A last row has their biases.
"""

from pathlib import Path

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import vectorised

Outputs = tuple[float, float, float]


def weights(name: str) -> Array:
    """The weights in the file of this name, a column per unit."""
    return np.loadtxt(Path(__file__).with_name(f"{name}.csv"), delimiter=",").T.copy()


@vectorised
def network(w: Array, inputs: tuple[float, ...]) -> Outputs:
    """The outputs, for inputs that each lie between 0 and 1."""
    size = len(inputs)
    units = w.shape[1] - 1
    first, second, third = w[size + 1, units], w[size + 2, units], w[size + 3, units]
    for unit in range(units):
        x = w[size, unit]
        for i in range(size):
            x += w[i, unit] * inputs[i]
        x /= np.sqrt(1 + x * x)
        first += w[size + 1, unit] * x
        second += w[size + 2, unit] * x
        third += w[size + 3, unit] * x
    return first, second, third
