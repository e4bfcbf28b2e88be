"""Each item's fitted demand parameters and their uncertainty, in the form that planning uses.

The values come from a newly fitted history, or from a file that `fit` or `plan` wrote.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.columns import CategoricalColumn, Column
from rqprice.model.curves import CURVES
from rqprice.shop.estimation.fit_status import PRICED
from rqprice.shop.estimation.fitting import DemandFit
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.estimation.switching import Diversion
from rqprice.shop.forecasting.forecast import Forecast, error_terms
from rqprice.shop.per_item import PerItem, gather
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.items.item_rows import ItemRows

# Versions of the fit file. Format 2 lacks `paid_share`. Format 1 lacks `fit_format`, and is treated
# as user-supplied demand.
FORMAT, FIRST_MARKED_FORMAT = 3, 2
COUNT_DEMAND_BELOW = (
    20  # Whole-unit demand with a mean per period below this is modelled as `counts`.
)
MIN_NOISE_CV = 0.01  # Lower bound on the coefficient of variation, σ/μ.
TEXT_COLUMNS = ("demand", "curve", "noise", "fit_status", "prices_seen", "group")
# The columns that change when a cost sheet states its prices on another basis than the sales.
PRICES = ("current_price", "min_price", "max_price", "fixed_price", "top_price", "price_scale")
RESTATED = ("alpha", "beta", "paid_share", *PRICES)


@dataclass(frozen=True)
class FittedDemand(PerItem):
    """Fitted demand, one row per item. Each attribute is the fit file's column of that name.

    Missing numbers are NaN, and missing text is None.
    """

    demand: Array
    curve: Array
    alpha: Array
    beta: Array
    noise: Array
    mu: Array
    sigma: Array
    dispersion: Array
    unit_cost: Array
    current_price: Array
    paid_share: Array
    forecast_sd: Array
    min_price: Array
    max_price: Array
    fixed_price: Array  # Equals `current_price` if the fit cannot support a price change.
    elasticity: Array
    elasticity_low: Array
    elasticity_high: Array
    fit_status: Array
    group: Array
    group_share: Array  # Share of the group's revenue. NaN, like `diversion`, without substitutes.
    diversion: Array
    diversion_low: Array
    diversion_high: Array
    surge_share: Array
    obsolescence_rate: Array
    deal_lift: Array  # Ratio of demand with promotions to demand without them.
    deal_discount: Array  # Share of revenue given up in promotions. Included in `paid_share`.
    prices_seen: Array  # "list" if the sales showed prices before discounts, and otherwise "net".
    top_price: Array  # Highest recent price, where customers pay different prices.
    price_scale: Array  # Ratio of these prices to those in the sales: 1.2 if they add 20% tax.
    peak_units: Array
    fit_format: Array

    @classmethod
    def of(
        cls, history: History, fit: DemandFit, forecast: Forecast, options: FitOptions
    ) -> "FittedDemand":
        """Build each item's demand model from its fitted elasticity and its forecast.

        The demand curve passes through the forecast mean at the current price, and the noise
        parameters come from the forecast error. Items with no sales get blank parameters.
        """
        prices = fit.prices
        steps = history.period_days / forecast.step_days
        # A new item has no price, and a flat demand curve.
        price = np.nan_to_num(prices.current, nan=1)
        with np.errstate(all="ignore"):
            mean = forecast.planning_mean
            passing, lasting = error_terms(mean, forecast.error_ratio, forecast.lasting_share)
            # Where the forecast is zero, use 1% of the historical mean to keep the rate positive.
            trace = np.nan_to_num(fit.sales.mean_units, nan=1) / 100
            rate = np.where(mean > 0, mean * steps, trace)
            variance = np.where(mean > 0, passing * steps, trace)
            curve = CURVES[options.curve].through(price, rate, np.nan_to_num(fit.curve_elasticity))
            forecast_sd = np.where(mean > 0, np.sqrt(lasting) / mean, 0)
            sigma, dispersion = np.sqrt(variance) / rate, variance / rate
        counts = fit.sales.whole_units & (rate < COUNT_DEMAND_BELOW)
        # Multiplying by this mask sets the prices of unpriced items to NaN.
        priced = np.where(history.priced & (prices.current > 0), 1, np.nan)
        deal_discount = prices.deal_discount * (options.promotions != "none")
        paid_share = prices.paid_share * (1 - deal_discount) / (1 - prices.deal_discount)
        diversion = fit.diversion or Diversion(*np.full((4, len(rate)), np.nan))
        demand = cls(
            demand=np.where(counts, "counts", "multiplicative").astype(object),
            curve=np.full(len(rate), options.curve, object),
            alpha=curve.alpha,
            beta=curve.beta,
            noise=np.where(counts, np.array(None), "gamma"),
            mu=np.where(counts, np.nan, 1.0),
            sigma=np.where(counts, np.nan, np.maximum(sigma, MIN_NOISE_CV)),
            dispersion=np.where(counts, np.maximum(dispersion, 1), np.nan),
            unit_cost=prices.unit_cost,
            current_price=prices.current * priced,
            paid_share=np.nan_to_num(paid_share, nan=1).clip(max=9) * priced,
            forecast_sd=forecast_sd,
            min_price=prices.lowest * max(1 - options.widening, 0) * priced,
            max_price=prices.highest * (1 + options.widening) * priced,
            fixed_price=np.where(np.isin(fit.status, PRICED), np.nan, prices.current * priced),
            elasticity=fit.elasticity.estimate,
            elasticity_low=fit.elasticity.low,
            elasticity_high=fit.elasticity.high,
            fit_status=fit.status,
            group=history.items.reindex(columns=["group"])["group"].to_numpy(object),
            group_share=diversion.group_share,
            diversion=diversion.estimate,
            diversion_low=diversion.low,
            diversion_high=diversion.high,
            surge_share=forecast.surge_share,
            obsolescence_rate=forecast.obsolescence_rate * steps,
            deal_lift=forecast.deal_lift,
            deal_discount=deal_discount,
            prices_seen=np.full(len(rate), "list" if history.shows_discounts else "net", object),
            top_price=history.top_price,
            price_scale=np.ones(len(rate)),
            peak_units=fit.sales.peak_units,
            fit_format=np.full(len(rate), FORMAT),
        )
        sold = demand.at(np.where(fit.status == "no-sales", -1, np.arange(len(rate))))
        return replace(
            sold, fit_status=fit.status, fit_format=demand.fit_format, group=demand.group
        )

    @classmethod
    def read(cls, stored: ItemRows) -> "FittedDemand":
        """Read the fitted values from a stored fit or plan, ignoring any user overrides of them."""
        names = [each.name for each in fields(cls)]
        return cls(
            **{
                x: stored.fit_texts(x) if x in TEXT_COLUMNS else stored.fit_numbers(x)
                for x in names
            }
        )

    def at(self, item: Array) -> "FittedDemand":
        """Return the rows at the positions in `item`, with a blank row for each position of −1."""
        return gather(len(item), [(item >= 0, self.take(item[item >= 0]))])

    def has_status(self, *statuses: str) -> Array:
        """Return a mask of the rows whose `fit_status` is one of `statuses`."""
        return pd.Index(self.fit_status).isin(statuses)

    def column(self, name: str) -> Column:
        """Return the attribute `name` as an input `Column`, marked as coming from a fit."""
        if name not in TEXT_COLUMNS:
            return Column(getattr(self, name), fitted=True)
        codes, labels = pd.factorize(getattr(self, name))
        return Column(CategoricalColumn(codes, [*labels, None]), fitted=True)

    def rate_at(self, price: Array) -> Array:
        """Return each item's mean demand per period at `price`, from its fitted demand curve."""
        rate = np.full(len(price), np.nan)
        for name, kind in CURVES.items():
            rate = np.where(self.curve == name, kind(self.alpha, self.beta)(price), rate)
        return rate

    @np.errstate(all="ignore")
    def restated(self, scale: Array) -> "FittedDemand":
        """Return a copy with every price multiplied by `scale`, as when prices are quoted with tax.

        The curve and `paid_share` (the share of the price that the shop receives) are adjusted so
        that demand, elasticity and revenue at the current price are unchanged. For example, a
        `scale` of 1.2 restates prices to include 20% tax.
        """
        alpha, beta, price = self.alpha, self.beta, self.current_price
        for name, kind in CURVES.items():
            curve = kind(self.alpha, self.beta)
            rows = (self.curve == name) & (scale != 1)
            moved = kind.through(price * scale, curve(price), curve.elasticity(price))
            alpha, beta = np.where(rows, [moved.alpha, moved.beta], [alpha, beta])
        prices = {name: (getattr(self, name) * scale).round(10) for name in PRICES}
        return replace(self, alpha=alpha, beta=beta, paid_share=self.paid_share / scale, **prices)
