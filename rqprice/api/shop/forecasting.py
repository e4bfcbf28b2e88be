"""The forecast that plans and orders rest on."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from rqprice.api.shop.keywords import FitKeywords
from rqprice.api.shop.settings import Settings, refuse_all_but_fit_keywords
from rqprice.errors import InputError
from rqprice.files.reading import Source
from rqprice.inputs.quantities import read_quantity
from rqprice.shop.forecasting.forecast import HORIZON_DAYS
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.forecast_table import forecast_table
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.deal_calendar import DealCalendar
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.history.observations import read_history
from rqprice.shop.reading.history.sources import Sales


def forecast(
    sales: Sales,
    horizon: float | str = 12,
    quantiles: Sequence[float] = (0.1, 0.5, 0.9),
    cumulative: bool = False,
    calendar: Source | None = None,
    **options: Unpack[FitKeywords],
) -> pd.DataFrame:
    """Forecast each item's demand at its current price, as `plan` and `order` do.

    Parameters
    ----------
    sales : DataFrame, path or list of them
        A sales history with dates, as for `fit`.
    horizon : number or str
        How far to look: so many of the history's periods, or a time such as "12 weeks". At most a
        year.
    quantiles : sequence of float
        The chances, between 0 and 1, with which demand stays at or below each further column.
    cumulative : bool
        Make each row about the total from the first coming period through its own.
    calendar : DataFrame or path, optional
        Coming deals, as for `order`.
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
    return make_forecast(sales, horizon, quantiles, cumulative, calendar, options)[1]


def make_forecast(
    sales: Sales,
    horizon: object,
    quantiles: Sequence[Any],
    cumulative: bool,
    calendar: Source | None,
    options: Mapping[str, Any],
) -> tuple[Estimates, pd.DataFrame]:
    """`forecast`, with the estimates behind its table."""
    refuse_all_but_fit_keywords(options)
    settings, shares = Settings.of(options, None, with_sales=True), _shares(quantiles)
    history = read_history(sales, settings.fit, settings.sales_reading, settings.fit.until)
    if history.periods is None:
        raise InputError(f"{history.name}: a forecast needs dates; name their column with --date")
    periods, deals = _periods(horizon, history.period_days), None
    if calendar is not None and (isinstance(calendar, pd.DataFrame) or str(calendar) != "none"):
        settings.fit.check_calendar_is_usable(history)
        lines = Lines.open(calendar, "calendar", settings.lines)
        deals = DealCalendar.read(lines, history, Clock.of(history).end)
    estimates = Estimates.of(history, settings.fit, deals)
    return estimates, forecast_table(estimates, periods, shares, cumulative)


def _shares(quantiles: Sequence[Any]) -> list[float]:
    try:
        shares = sorted({float(each) for each in quantiles})
    except (TypeError, ValueError):
        shares = [-1]
    if not all(0 < share < 1 for share in shares):
        raise InputError(f"quantiles is {quantiles!r}; give shares between 0 and 1, as 0.1,0.5,0.9")
    return shares


def _periods(horizon: object, period_days: float) -> int:
    """The horizon in whole periods."""
    try:
        value, unit = read_quantity(str(horizon))
    except ValueError as error:
        raise InputError(f"horizon is {horizon!r}, {error}") from None
    days = value * (unit.days or period_days)
    if unit.percent or not 0 < days <= HORIZON_DAYS:
        raise InputError(
            f"horizon is {horizon!r}, but must be a time of up to a year, as '12 weeks'"
        )
    return max(round(days / period_days), 1)
