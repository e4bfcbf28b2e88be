"""How the gain of joint over sequential depends on the curvature of the demand curve.

docs/methods/reproduction.md shows that it is proportional to the pass-through rate, to first order.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.custom_models import read_custom
from rqprice.model.custom_curve import CustomCurve
from rqprice.studies.running import Study

STEP = 1e-3  # Of the central differences, in units of price.


def base_curve(study: Study, prices: Array) -> Array:
    """y(p) for the base scenario of a study whose curve is a formula."""
    base = study.experiment.base
    curve = read_custom("curve", base["curve"])
    assert isinstance(curve, CustomCurve)
    return curve(prices, {name: np.asarray(base[name]) for name in curve.names})


def pass_through(study: Study) -> float:
    """dp⁰/dc = 1/(2 − y·y″/y′²): the rise in the sequential price for each unit of extra cost."""
    price = study.records["sequential_price"].iloc[0]
    below, at, above = base_curve(study, price + STEP * np.arange(-1, 2))
    slope, curvature = (above - below) / (2 * STEP), (above - 2 * at + below) / STEP**2
    return float(1 / (2 - at * curvature / slope**2))


def gains_by_curve(studies: Sequence[Study]) -> pd.DataFrame:
    """A row for each study: its pass-through rate, and its gains and price changes in percent."""
    gains = pd.DataFrame(
        {
            "curve": study.experiment.name,
            "pass_through": pass_through(study),
            "least_gain": study.records["delta_profit_pct"].min(),
            "mean_gain": study.records["delta_profit_pct"].mean(),
            "most_gain": study.records["delta_profit_pct"].max(),
            "price_change": study.records["delta_price_pct"].mean(),
        }
        for study in studies
    )
    return gains.assign(ratio=gains["mean_gain"] / gains["pass_through"])
