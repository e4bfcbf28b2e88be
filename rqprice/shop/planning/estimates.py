"""The demand fit and forecast from a sales history, and the table that `fit` writes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.shop.estimation.deal_response import CUT, CUT_BEFORE, FLAGS
from rqprice.shop.estimation.fit_status import DORMANT, REASONS, UNSTOCKED
from rqprice.shop.estimation.fitting import DemandFit, fit_demand
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.forecasting.forecast import Forecast
from rqprice.shop.forecasting.method import forecast_demand
from rqprice.shop.per_item import joined
from rqprice.shop.planning.fitted_demand import TEXT_COLUMNS, FittedDemand
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.history.observations import History


@dataclass(frozen=True)
class Estimates:
    """A sales history with its demand fit, its forecast, and the resulting planning inputs.

    Every array has one row per item of the history.
    """

    history: History
    fit: DemandFit
    forecast: Forecast
    demand: FittedDemand
    method: Array  # Text listing the effects that each item's fit modelled.

    @classmethod
    def of(
        cls,
        history: History,
        options: FitOptions,
        calendar: DealCalendar | None = None,
        stated: Array | None = None,
    ) -> "Estimates":
        """Fit demand curves to `history`, and forecast each item's demand.

        `calendar` lists planned promotions. `stated` holds the user's own forecast means, one row
        per item, which override the statistical forecast.
        """
        outlier_share = 0.0
        if options.forecasts(history) and history.item.size:
            outlier_share = history.outliers.usual_excess() / max(np.nansum(history.units), 1e-9)
            history = history.without_outliers()
        fit = fit_demand(history, options)
        forecast = forecast_demand(history, fit, options, calendar)
        # Outliers were removed from the history but will recur, so count their share of demand as
        # surges, which lower the predicted fill rate.
        surge_share = forecast.surge_share + outlier_share * (1 - forecast.surge_share)
        forecast = replace(forecast, surge_share=surge_share)
        # Restock an item that stopped selling if its season is coming or the user forecasts sales.
        in_season = forecast.planning_mean > forecast.by_step.mean(axis=1)
        stale = fit.status == "stale"
        short = forecast.short_season
        may_revive = ~short & (forecast.planning_mean > 0) & fit.can_be_forecast
        status = np.select(
            [stale & short & in_season, stale & may_revive], ["in-season", DORMANT], fit.status
        )
        if stated is not None:
            forecast = forecast.with_stated(stated)
            idle = np.isin(status, ["no-sales", DORMANT, *UNSTOCKED])
            status = np.where(idle & (np.nansum(stated, axis=1) > 0), "your-forecast", status)
        fit = replace(fit, status=status.astype(object))
        demand = FittedDemand.of(history, fit, forecast, options)
        return cls(history, fit, forecast, demand, _describe_method(history, fit))

    @cached_property
    def item_numbers(self) -> dict[str, int]:
        """Each sku's position among the history's items."""
        return {sku: number for number, sku in enumerate(self.history.items["sku"])}

    def table(self) -> pd.DataFrame:
        """Return the table that `fit` writes: each item's demand parameters and fit diagnostics."""
        history, fit = self.history, self.fit
        figures = {name: x for name, x in vars(self.demand).items() if name != "group"}
        demand = history.items.filter(["sku", "group"]).assign(**figures)
        demand.insert(list(demand).index("unit_cost"), "period", history.period)
        table = demand.loc[:, :"elasticity_high"].assign(
            own_elasticity=fit.own.estimate,
            own_elasticity_se=fit.own.standard_error,
            fit_status=demand["fit_status"],
            fit_message=demand["fit_status"].map(REASONS),
            fit_method=self.method,
            later_response=fit.later_changes.ratio if fit.later_changes else np.nan,
            **demand.loc[:, "group_share":"diversion_high"],
            **self._deal_evidence(),
            **demand.loc[:, "surge_share":"peak_units"],
            periods=np.nan_to_num(fit.sales.periods).astype(int),
            fitted_until=history.last_date,
            read_with=history.read_with,
            fit_format=demand["fit_format"],
        )
        worded = {*TEXT_COLUMNS, "period", "fit_method", "fitted_until", "read_with"} - {"group"}
        table = table.astype(dict.fromkeys(worded, "str"))
        return table.drop(columns="unit_cost") if history.cost is None else table

    def _deal_evidence(self) -> dict[str, Array]:
        """Return the fit table's promotion columns, by name, with one value per item.

        They are `deal_share`, a `lift_<flag>` sales multiplier per promotion flag and, if discounts
        were modelled, `deal_elasticity` and `after_deal`.
        """
        evidence = {"deal_share": self.fit.prices.deal_share}
        if deals := self.fit.deals:
            slopes = deals.coefficients.T
            evidence["deal_elasticity"] = np.where(deals.mean_cut > 0, slopes[CUT], np.nan)
            evidence["after_deal"] = np.exp(slopes[CUT_BEFORE] * deals.mean_cut)
            lifts = np.where(deals.flag_was_up.T, np.exp(slopes[FLAGS:]), np.nan)
        elif level := self.fit.regression_level:
            lifts = level.flag_lifts.T
        flags = self.history.flags
        return evidence | {f"lift_{name}": x for name, x in zip(flags, lifts, strict=True)}


def _describe_method(history: History, fit: DemandFit) -> Array:
    """Return each item's `fit_method`, a comma-separated list of the effects its fit modelled.

    Also logs, at debug level, the number of items for which each effect was modelled.
    """
    allowed = fit.allowed_for
    counts = [f"{name} ({rows.sum():,})" for name, rows in allowed.items() if rows.any()]
    if counts:
        log.debug(
            f"{history.name}: effects modelled in the demand fit, with the number of items for "
            f"each (out of {len(history.items):,}): {', '.join(counts)}."
        )
    return joined(allowed, ", ")
