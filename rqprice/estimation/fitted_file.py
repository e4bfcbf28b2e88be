"""The fitted file: a catalogue of curves, with the evidence for each."""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.estimation.fit_status import PRICED, REASONS, statuses
from rqprice.estimation.options import FitOptions
from rqprice.history.observations import History
from rqprice.model.curves import CURVES

FORMAT = 2
DEALS = ("deal_share", "deal_elasticity", "after_deal")
LEAST_NOISE = 0.01  # σ/μ.


def as_catalogue(
    history: History, options: FitOptions, found: dict[str, Array], widen: float
) -> pd.DataFrame:
    """A row per item. Its prices may go a share `widen` beyond those seen."""
    status, counts, price = (
        statuses(found, history.priced),
        found["counts"] == 1,
        found["current_price"],
    )
    with np.errstate(all="ignore"):
        curve = CURVES[options.curve].through(price, found["level"], found["used"])
    # With under three periods the residuals say nothing: take sales to vary as much as their mean.
    variance = np.where(
        found["periods"] < 3, np.where(counts, found["level"], 1), found["variance"]
    )
    demand = pd.DataFrame(
        {
            "demand": np.where(counts, "counts", "multiplicative"),
            "curve": options.curve,
            "alpha": curve.alpha,
            "beta": curve.beta,
            "noise": np.where(counts, None, "gamma"),  # type: ignore[call-overload]
            "mu": np.where(counts, np.nan, 1.0),
            "sigma": np.where(counts, np.nan, np.maximum(np.sqrt(variance), LEAST_NOISE)),
            "dispersion": np.where(counts, np.maximum(variance, 1), np.nan),
            "period": pd.Series(history.period, history.items.index, "str"),
            **({"unit_cost": found["unit_cost"]} if "unit_cost" in found else {}),
            "current_price": price,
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
        if name in shown or name.startswith("lift_") or name in DEALS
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
        fit_format=FORMAT,
    )
