"""The public `forecast` function: demand forecasts by item and period."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from rqprice.api.shop.keywords import FitKeywords, unless_default
from rqprice.api.shop.settings import CommandArguments
from rqprice.errors import InputError
from rqprice.files.reading import Source
from rqprice.inputs.quantities import option_quantity
from rqprice.shop.estimation.options import ForecastOptions
from rqprice.shop.forecasting.forecast import HORIZON_DAYS
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.forecast_table import forecast_table
from rqprice.shop.reading.reader import Purpose
from rqprice.shop.reading.sources import Sales


def forecast(
    sales: Sales,
    horizon: float | str = ForecastOptions.horizon,
    quantiles: Sequence[float] = ForecastOptions.quantiles,
    cumulative: bool = False,
    calendar: Source | None = None,
    **options: Unpack[FitKeywords],
) -> pd.DataFrame:
    """Forecast each item's demand at its current price, as `plan` and `order` do.

    Parameters
    ----------
    sales : DataFrame, path or list of them
        A sales history with dates, or a shop file, as for `fit`.
    horizon : number or str
        The forecast horizon, as a number of the history's periods or a duration such as "12 weeks".
        At most a year.
    quantiles : sequence of float
        The probability levels, between 0 and 1, of the demand quantiles to report.
    cumulative : bool
        Forecast total demand from the first future period up to and including each row's period.
    calendar : DataFrame or path, optional
        Planned promotions, as for `order`.
    **options
        Any option of `fit`.

    Returns
    -------
    DataFrame
        A row per item and coming period: `sku`, `date`, `mean`, and a column per quantile, such as
        `q10` or `q97.5`. Edit it, and give it to `plan` or `order` as their `forecast`.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> sales = pd.DataFrame({"sku": "tea", "week": range(1, 21), "units": [38, 42] * 10})
    >>> rqprice.forecast(sales, horizon=2)[["sku", "date", "mean"]].round()
       sku  date  mean
    0  tea    21  40.0
    1  tea    22  40.0
    """
    own = unless_default(forecast, horizon=horizon, quantiles=quantiles, cumulative=cumulative)
    return make_forecast(
        CommandArguments.of("forecast", own | options, sales=sales, calendar=calendar)
    )[1]


def make_forecast(call: CommandArguments) -> tuple[Estimates, pd.DataFrame]:
    """Fit the sales that `call` names, and return the estimates and the forecast table."""
    shares = _quantile_levels(call.setting("quantiles", ForecastOptions.quantiles))
    shop, options = call.read(Purpose())
    if (history := shop.history) is None:
        raise InputError("no sales history is given; name a file, a folder or a pattern")
    if history.periods is None:
        raise InputError(f"{history.name}: a forecast needs dates; name their column with --date")
    periods = _periods(call.setting("horizon", ForecastOptions.horizon), history.period_days)
    if shop.deals is not None:
        options.check_calendar_is_usable(history)
    estimates = Estimates.of(history, options, shop.deals)
    return estimates, forecast_table(estimates, periods, shares, call.setting("cumulative", False))


def _quantile_levels(quantiles: Sequence[Any]) -> list[float]:
    try:
        parts = [quantiles] if isinstance(quantiles, str) else quantiles
        shares = sorted({float(x) for part in parts for x in str(part).split(",")})
    except (TypeError, ValueError):
        shares = [-1]
    if not all(0 < share < 1 for share in shares):
        raise InputError(
            f"quantiles is {quantiles!r}; give probabilities between 0 and 1, as 0.1,0.5,0.9"
        )
    return shares


def _periods(horizon: object, period_days: float) -> int:
    """Convert a horizon, in periods or as text such as "12 weeks", to a whole number of periods."""
    value, unit = option_quantity("horizon", horizon)
    days = value * (unit.days or period_days)
    if unit.percent or not 0 < days <= HORIZON_DAYS:
        raise InputError(
            f"horizon is {horizon!r}, but must be a time of up to a year, as '12 weeks'"
        )
    return max(round(days / period_days), 1)
