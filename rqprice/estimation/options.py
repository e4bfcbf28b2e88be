"""How to fit a sales history. Nothing numerical is imported here."""

from dataclasses import dataclass
from typing import Literal

from rqprice.history.options import HistoryOptions
from rqprice.inputs.fields import FIELDS


@dataclass(frozen=True, kw_only=True)
class FitOptions(HistoryOptions):
    """`widen` is how far prices may go beyond those seen, as `10%` or 0.1."""

    CHOICES = HistoryOptions.CHOICES | {
        "curve": FIELDS["curve"].choices,
        "estimator": ("ppml", "ols"),
    }

    until: object = None
    curve: Literal["power", "exponential", "linear"] = "power"
    estimator: Literal["ppml", "ols"] = "ppml"
    pooling: bool = True
    trend: bool = False
    season: bool = False
    widen: float | str = 0.0
