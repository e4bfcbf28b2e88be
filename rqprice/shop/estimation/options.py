"""Options for fitting a sales history and for the forecast table. Imports no numerical code."""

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
    """Options for reading a sales history and fitting the demand model to it."""

    curve: str = option(
        "The form of the demand curve. A fit uses power (constant elasticity) by default.",
        default="power",
        choices=FIELDS["curve"].choices,
    )
    estimator: str = option(
        "How to fit demand: Poisson pseudo-maximum likelihood (ppml, the default), or least "
        "squares on log sales (ols).",
        default="ppml",
        choices=("ppml", "ols"),
    )
    pooling: bool = option(
        "Shrink each item's price elasticity towards its group's mean (the default).", default=True
    )
    trend: bool | None = option(
        "Fit a trend in sales. By default, a trend is fitted if it is significant."
    )
    season: bool | None = option(
        "Model yearly seasonality. By default, it is modelled if the sales show it."
    )
    instrument: str | None = option(
        "The instrumental variable: a column that affects price but not demand, or 'none'. "
        "By default, unit cost is used if tests support it.",
        COLUMN,
    )
    promotions: str = option(
        "Which future deals to forecast: as frequent and deep as recent ones (usual, the "
        "default), or none.",
        default="usual",
        choices=("usual", "none"),
    )
    plain: bool = option(
        "Fit a simple regression of sales on price, with no deal detection or forecast, and no "
        "trend, season or instrument unless requested.",
        default=False,
    )
    widen: float | str | None = option(
        "How far recommended prices may go outside the range of past prices; 10% by default.",
        "SHARE",
    )

    def forecasts(self, history: "History") -> bool:
        """Return whether `history` gets a time-varying forecast instead of a constant mean.

        A forecast needs dates, a period shorter than a year, and no `--plain`.
        """
        return not self.plain and history.periods is not None and history.period != "year"

    def check_calendar_is_usable(self, history: "History") -> None:
        """Raise `InputError` if a promotion calendar cannot be applied to `history`.

        A calendar adjusts a time-varying forecast, so `forecasts(history)` must be true.
        """
        if not self.forecasts(history):
            raise InputError(
                "a calendar of deals needs a sales forecast; give dated sales with a period "
                "shorter than a year, and leave out --plain"
            )

    @property
    def widening(self) -> float:
        """The fraction by which planned prices may go outside the range of past prices."""
        if self.widen is None:
            return 0.0 if self.plain else 0.1
        value, unit = option_quantity("widen", self.widen)
        if unit.days or value < 0 or (value >= 1 and not unit.percent):
            raise InputError(f"widen is {self.widen!r}, but must be a share such as 10% or 0.1")
        return value / 100 if unit.percent else value


@dataclass(frozen=True)
class ForecastOptions:
    """Options for the forecast table: its horizon, its quantiles, and cumulative totals."""

    horizon: float | str = option(
        "How far ahead to forecast, such as '12 weeks'; 12 periods by default.", "TIME", default=12
    )
    quantiles: Sequence[float] = option(
        "The quantiles of demand to report; 0.1,0.5,0.9 by default.",
        "LIST",
        default=(0.1, 0.5, 0.9),
    )
    cumulative: bool = option(
        "Report cumulative demand up to the end of each period.", default=False
    )
