"""How the profit gain of joint over sequential optimisation depends on demand curvature.

To first order the gain is proportional to the cost pass-through rate, as
docs/methods/reproduction.md shows.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.custom_models import read_custom
from rqprice.model.custom_curve import CustomCurve
from rqprice.studies.running import Study

STEP = 1e-3  # Step size of the central finite differences, in units of price.


def base_curve(study: Study, prices: Array) -> Array:
    """Evaluate the base scenario's demand curve y(p), which must be a formula, at `prices`."""
    base = study.experiment.base
    curve = read_custom("curve", base["curve"])
    assert isinstance(curve, CustomCurve)
    return curve(prices, {name: np.asarray(base[name]) for name in curve.names})


def pass_through(study: Study) -> float:
    """The base scenario's cost pass-through rate: the price increase per unit increase in cost.

    It is dp⁰/dc = 1/(2 − y·y″/y′²), where c is the unit cost and p⁰ is the price chosen without
    regard to inventory costs (the sequential price). The derivatives of the demand curve y are
    estimated by central differences.
    """
    price = study.records["sequential_price"].iloc[0]
    below, at, above = base_curve(study, price + STEP * np.arange(-1, 2))
    slope, curvature = (above - below) / (2 * STEP), (above - 2 * at + below) / STEP**2
    return float(1 / (2 - at * curvature / slope**2))


def gains_by_curve(studies: Sequence[Study]) -> pd.DataFrame:
    """Summarise the joint method's profit gain, with one row per study (one demand curve each).

    The joint method optimises price and inventory policy together; the sequential method sets the
    price first, ignoring inventory costs.

    The columns are the curve's name, its cost pass-through rate (a fraction), the minimum, mean and
    maximum gain in percent, the mean price change in percent, and the ratio of the mean gain to the
    pass-through rate.
    """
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
