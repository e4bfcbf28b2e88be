"""The fitted file: a catalogue of curves, with the evidence for each."""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.estimation.fit_status import PRICED, REASONS, statuses
from rqprice.estimation.options import FitOptions
from rqprice.history.observations import History
from rqprice.model.curves import CURVES

FORMAT = 2
PEAKS = ("deal_share", "deal_elasticity", "after_deal", "deal_lift", "surge_share")
SLOW = 20  # Whole units a period, below which demand is `counts`.
LEAST_NOISE = 0.01  # σ/μ.


def as_catalogue(
    history: History, options: FitOptions, found: dict[str, Array], widen: float
) -> pd.DataFrame:
    """A row per item. Its prices may go a share `widen` beyond those seen."""
    status, price, level = statuses(found, history.priced), found["current_price"], found["level"]
    counts = (found["whole"] == 1) & (level < SLOW)
    with np.errstate(all="ignore"):
        curve = CURVES[options.curve].through(price, level, found["used"])
        dispersion, sigma = found["variance"] / level, np.sqrt(found["variance"]) / level
    demand = pd.DataFrame(
        {
            "demand": np.where(counts, "counts", "multiplicative"),
            "curve": options.curve,
            "alpha": curve.alpha,
            "beta": curve.beta,
            "noise": np.where(counts, None, "gamma"),  # type: ignore[call-overload]
            "mu": np.where(counts, np.nan, 1.0),
            "sigma": np.where(counts, np.nan, np.maximum(sigma, LEAST_NOISE)),
            "dispersion": np.where(counts, np.maximum(dispersion, 1), np.nan),
            "period": pd.Series(history.period, history.items.index, "str"),
            **({"unit_cost": found["unit_cost"]} if "unit_cost" in found else {}),
            "current_price": price,
            "forecast_sd": found.get("forecast_sd", np.nan),
            "min_price": found["min_price"] * max(1 - widen, 0),
            "max_price": found["max_price"] * (1 + widen),
            "fixed_price": np.where(np.isin(status, PRICED), np.nan, price),
        }
    ).where(pd.Series(status != "no-sales"))
    if not history.priced:
        demand[["current_price", "min_price", "max_price", "fixed_price"]] = np.nan
    shown = [
        "elasticity",
        "elasticity_low",
        "elasticity_high",
        "own_elasticity",
        "own_elasticity_se",
    ]
    evidence = {
        name: np.where(status == "no-sales", np.nan, values)
        for name, values in found.items()
        if name in shown or name.startswith("lift_") or name in PEAKS
    }
    return pd.concat([history.items.filter(["sku", "group"]), demand], axis=1).assign(
        **{name: evidence.pop(name) for name in shown},
        fit_status=status,
        fit_message=[REASONS[each] for each in status],
        fit_method=found["method"],
        **evidence,
        peak_units=found["peak_units"],
        periods=np.nan_to_num(found["periods"]).astype(int),
        fitted_until=pd.Series(history.last_date, history.items.index, "str"),
        read_with=pd.Series(history.read_with, history.items.index, "str"),
        fit_format=FORMAT,
    )
