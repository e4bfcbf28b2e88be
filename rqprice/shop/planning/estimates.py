"""All that is estimated from a sales history, and the fitted file that shows it to the user."""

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
from rqprice.shop.planning.fitted_demand import WORDED, FittedDemand
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.history.observations import History


@dataclass(frozen=True)
class Estimates:
    """A history's fit, its forecast, and the two together as a plan takes them. All are by item."""

    history: History
    fit: DemandFit
    forecast: Forecast
    demand: FittedDemand
    method: Array  # What each item's fit allowed for, in a few words.

    @classmethod
    def of(
        cls,
        history: History,
        options: FitOptions,
        calendar: DealCalendar | None = None,
        stated: Array | None = None,
    ) -> "Estimates":
        """Fit a history, and forecast from it. The user's `stated` means outrank that forecast."""
        outlier_share = 0.0
        if options.forecasts(history) and history.item.size:
            outlier_share = history.outliers.usual_excess() / max(np.nansum(history.units), 1e-9)
            history = history.without_outliers()
        fit = fit_demand(history, options)
        forecast = forecast_demand(history, fit, options, calendar)
        # Where outliers are common, more will come, and the promised fill rate allows for them.
        surge_share = forecast.surge_share + outlier_share * (1 - forecast.surge_share)
        forecast = replace(forecast, surge_share=surge_share)
        # An idle item is stocked again if its season is coming, or if the user says so.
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
        """The fitted file: a catalogue of demand curves, with the evidence for each."""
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
        worded = {*WORDED, "period", "fit_method", "fitted_until", "read_with"} - {"group"}
        table = table.astype(dict.fromkeys(worded, "str"))
        return table.drop(columns="unit_cost") if history.cost is None else table

    def _deal_evidence(self) -> dict[str, Array]:
        """How often each item was on a deal, and what deals and each flag did to its sales."""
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
    """Say in how many items each thing was allowed for, and name those things for each item."""
    allowed = fit.allowed_for
    counts = [f"{name} ({rows.sum():,})" for name, rows in allowed.items() if rows.any()]
    if counts:
        items = f"{len(history.items):,} items"
        log.debug(f"{history.name}: allowed for, in so many of its {items}: {', '.join(counts)}.")
    return joined(allowed, ", ")
