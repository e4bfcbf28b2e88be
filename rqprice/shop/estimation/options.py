"""How to fit a sales history. Nothing numerical is imported here."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from rqprice.errors import InputError
from rqprice.inputs.fields import FIELDS
from rqprice.inputs.quantities import read_quantity
from rqprice.shop.reading.options import HistoryOptions

if TYPE_CHECKING:
    from rqprice.shop.reading.history.observations import History


@dataclass(frozen=True, kw_only=True)
class FitOptions(HistoryOptions):
    """The options of `rqprice fit`, which `rqprice.fit` describes."""

    CHOICES = HistoryOptions.CHOICES | {
        "curve": FIELDS["curve"].choices,
        "estimator": ("ppml", "ols"),
        "promotions": ("usual", "none"),
    }

    COLUMNS = (*HistoryOptions.COLUMNS, "instrument")

    curve: Literal["power", "exponential", "linear"] = "power"
    estimator: Literal["ppml", "ols"] = "ppml"
    pooling: bool = True
    trend: bool | None = None  # With None, the data decide.
    season: bool | None = None
    instrument: str | None = None
    promotions: Literal["usual", "none"] = "usual"
    plain: bool = False
    widen: float | str | None = None  # 10%, or none in a plain fit.

    def forecasts(self, history: "History") -> bool:
        """Whether the level of demand is forecast from this history, or is the regression's."""
        return not self.plain and history.periods is not None and history.period != "year"

    def check_calendar_is_usable(self, history: "History") -> None:
        """Refuse a calendar of deals where no forecast is made for it to change."""
        if not self.forecasts(history):
            raise InputError("a calendar needs a forecast: sales with dates, and no --plain")

    @property
    def widening(self) -> float:
        """How far a plan's prices may go beyond those seen, as a share of them."""
        if self.widen is None:
            return 0.0 if self.plain else 0.1
        try:
            value, unit = read_quantity(str(self.widen))
        except ValueError as error:
            raise InputError(f"widen is {self.widen!r}, {error}") from None
        if unit.days or value < 0 or (value >= 1 and not unit.percent):
            raise InputError(f"widen is {self.widen!r}, but must be a share such as 10% or 0.1")
        return value / 100 if unit.percent else value
