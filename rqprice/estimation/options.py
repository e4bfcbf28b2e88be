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
        "promotions": ("usual", "none"),
    }

    COLUMNS = (*HistoryOptions.COLUMNS, "instrument")

    until: object = None
    curve: Literal["power", "exponential", "linear"] = "power"
    estimator: Literal["ppml", "ols"] = "ppml"
    pooling: bool = True
    trend: bool | None = None  # With None, the data decide.
    season: bool | None = None
    instrument: str | None = None
    promotions: Literal["usual", "none"] = "usual"
    plain: bool = False
    widen: float | str | None = None  # 10%, or none in a plain fit.
