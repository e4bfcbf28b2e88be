"""How to fit a sales history, and what to forecast from it. Nothing numerical is imported here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rqprice.errors import InputError
from rqprice.inputs.fields import FIELDS
from rqprice.inputs.options import COLUMN, option
from rqprice.inputs.quantities import option_quantity
from rqprice.shop.reading.options import HistoryOptions

if TYPE_CHECKING:
    from rqprice.shop.reading.history.observations import History


@dataclass(frozen=True, kw_only=True)
class FitOptions(HistoryOptions):
    """How to read a sales history, and how to fit it."""

    curve: str = option(
        "The shape of demand. A fit is a power curve by default.",
        default="power",
        choices=FIELDS["curve"].choices,
    )
    estimator: str = option(
        "Poisson pseudo-likelihood (the default), or least squares on logs.",
        default="ppml",
        choices=("ppml", "ols"),
    )
    pooling: bool = option("Shrink elasticities towards their group's (the default).", default=True)
    trend: bool | None = option("Allow for steady growth or decline. By default, the data decide.")
    season: bool | None = option("Allow for a yearly cycle. By default, the data decide.")
    instrument: str | None = option(
        "What moves price but not demand, or 'none'. By default, a cost that does.", COLUMN
    )
    promotions: str = option(
        "Stock for deals as often and as deep as lately (the default), or none.",
        default="usual",
        choices=("usual", "none"),
    )
    plain: bool = option(
        "The bare regression: no deal, trend, season or instrument unless named.", default=False
    )
    widen: float | str | None = option(
        "Let prices go this far past those seen; 10% by default.", "SHARE"
    )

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
        value, unit = option_quantity("widen", self.widen)
        if unit.days or value < 0 or (value >= 1 and not unit.percent):
            raise InputError(f"widen is {self.widen!r}, but must be a share such as 10% or 0.1")
        return value / 100 if unit.percent else value


@dataclass(frozen=True)
class ForecastOptions:
    """What the table of a forecast shows."""

    horizon: float | str = option("As '12 weeks'; 12 periods by default.", "TIME", default=12)
    quantiles: Sequence[float] = option("0.1,0.5,0.9 by default.", "LIST", default=(0.1, 0.5, 0.9))
    cumulative: bool = option("Give the total through each period.", default=False)
