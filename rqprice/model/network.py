"""A neural-network surrogate with one sigmoid hidden layer, fitted to simulation results.

Each weights file starts with a comment on how it was trained. It then has one row per hidden unit:
the input weights, a bias, and the weights for the three outputs. The last row holds the output
biases.
"""

from pathlib import Path

import numpy as np

from rqprice.arrays import Array
from rqprice.compiling import vectorised

Outputs = tuple[float, float, float]


def weights(name: str) -> Array:
    """Load the network weights from `<name>.csv`, transposed to one column per hidden unit."""
    return np.loadtxt(Path(__file__).with_name(f"{name}.csv"), delimiter=",").T.copy()


@vectorised
def network(w: Array, inputs: tuple[float, ...]) -> Outputs:
    """Return the three outputs of the network with weights `w`, for `inputs` in [0, 1]."""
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
