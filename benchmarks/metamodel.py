"""Fit the weights of a `rqprice.model.network`, by Levenberg and Marquardt's method."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

DECAY = 0.5  # A pull towards 0 on each weight, which keeps the network smooth.


def outputs(w: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The network, for many rows of inputs at once."""
    x = inputs @ w[:-1, :-4].T + w[:-1, -4]
    return x / np.sqrt(1 + x * x) @ w[:-1, -3:] + w[-1, -3:]


def save(weights: np.ndarray, module: ModuleType, origin: str) -> None:
    """Write a network beside its module, under a note of where it comes from."""
    note = textwrap.fill(" ".join(origin.split()), 98)
    np.savetxt(Path(str(module.__file__)).with_suffix(".csv"), weights, "%g", ",", header=note)


def errors_in_words(runs: pd.DataFrame, fill_rate: np.ndarray) -> str:
    """The fitted fill rates beside the simulated ones."""
    median, high = (fill_rate - runs["fill_rate"]).abs().quantile([0.5, 0.95])
    return (
        f"On those, its error in fill rate has a median of {median:.2g}, and a 95th percentile of "
        f"{high:.2g}. docs/performance.md has the errors on policies that it has not seen."
    )


def fit(inputs: np.ndarray, misses: Callable[[np.ndarray], np.ndarray], units: int) -> np.ndarray:
    """`misses` turns outputs into a few rows of errors, each in units of what is tolerable."""
    centred = np.c_[2 * inputs - 1, np.ones(len(inputs))]
    size = centred.shape[1]
    w, damping = np.random.default_rng(0).normal(0, 0.3, (units + 1, size + 3)), 1e3

    def cost(w):
        errors = misses(outputs(w, centred[:, :-1]))
        return np.sum(np.sqrt(1 + errors**2)) + np.sum((DECAY * w) ** 2) / 2

    for _ in range(200):
        x, found = centred @ w[:-1, :size].T, outputs(w, centred[:, :-1])
        hidden = np.c_[x / np.sqrt(1 + x * x), np.ones(len(x))]
        errors = misses(found)
        slopes = np.stack([(misses(found + 1e-6 * one) - errors) / 1e-6 for one in np.eye(3)], -1)
        jacobian = np.zeros((*errors.shape, *w.shape))
        back = slopes @ w[:-1, size:].T * (1 + x * x) ** -1.5
        jacobian[..., :-1, :size] = back[..., None] * centred[:, None]
        jacobian[..., size:] = hidden[..., None] * slopes[:, :, None]
        jacobian, errors = jacobian.reshape(-1, w.size), errors.ravel()
        robust = jacobian.T / np.sqrt(1 + errors**2)
        normal, gradient, now = robust @ jacobian, robust @ errors + DECAY**2 * w.ravel(), cost(w)
        while damping < 1e12:
            step = np.linalg.solve(normal + (damping + DECAY**2) * np.eye(w.size), gradient)
            if cost(tried := w - step.reshape(w.shape)) < now:
                w, damping = tried, damping / 4
                break
            damping *= 3
    w[:, size - 1] -= w[:, : size - 1].sum(axis=1)  # Back to inputs from 0 to 1.
    w[:, : size - 1] *= 2
    return w.round(5)
