"""The forecast's quantiles of the next three periods' total, on real histories.

At points through the test of `backtests`, each is forecast from the past alone at 0.83 and 0.97.
Pinball losses are weighted by price, and divided by those of a normal with the last year's mean and
deviation. The result is the mean of the two ratios.
"""

import logging
import warnings

import numpy as np
from scipy.special import ndtri

from benchmarks.backtests import MAIN, OTHERS, before_the_test, terms_of
from benchmarks.histories import read_sales
from benchmarks.real import DATA
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.forecasting.quantiles import demand_quantile
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.reading.deal_calendar import DealCalendar

AHEAD, SHARES = 3, np.array([0.83, 0.97])
WITH_DEALS = ("juice-stores", "electronics", "tuna", "avocados")


def quantiles_of_total(estimates: Estimates, unseen: int) -> np.ndarray:
    """Return each item's forecast quantiles of total demand over the next three periods.

    The three periods start `unseen` periods after the end of the history.
    """
    days = np.full(len(estimates.history.items), estimates.history.period_days)
    with np.errstate(all="ignore"):
        demand = estimates.forecast.from_day(unseen * days)
        mean, dispersion = np.nan_to_num(
            [demand.total(AHEAD * days), demand.dispersion(AHEAD * days)]
        )
    whole = estimates.fit.sales.whole_units
    return np.transpose([demand_quantile(mean, dispersion, whole, share) for share in SHARES])


def relative_loss(name: str, deals_known: bool) -> float:
    """Return the forecast's pinball loss divided by that of the normal baseline."""
    terms = terms_of(name)
    options = FitOptions(period=terms.period)
    shop = read_sales(DATA / f"{name}.csv", period=terms.period)
    history = shop.history
    test = BacktestSchedule.of(shop.ledger, history, terms.every, None)
    sales = test.sales(np.arange(len(history.items)), terms.year)
    price = before_the_test(name)["price"].reindex(history.items["sku"]).to_numpy()
    calendar, losses = DealCalendar.recorded_in(history) if deals_known else None, np.zeros((2, 2))
    for start in range(0, test.size - AHEAD + 1, test.every):
        estimates = Estimates.of(test.known_before(start, options), options, calendar)
        unseen = test.periods_since(estimates.history, start)
        ours = quantiles_of_total(estimates, unseen)
        past, coming = np.hsplit(sales[:, start : start + terms.year + AHEAD], [terms.year])
        with warnings.catch_warnings(action="ignore"):  # Some items have no past yet.
            mean, sd = np.nanmean(past, axis=1), np.nanstd(past, axis=1, ddof=1)
        normal = AHEAD * mean[:, None] + np.outer(np.sqrt(AHEAD) * sd, ndtri(SHARES))
        short = coming.sum(axis=1, keepdims=True) - np.rint([ours, normal])
        loss = price[:, None] * np.maximum(SHARES * short, (SHARES - 1) * short)
        losses += loss[:, np.isfinite(loss).all(axis=(0, 2))].sum(axis=1)
    return float((losses[0] / losses[1]).mean())


def main() -> None:
    """Run the benchmark and print its results."""
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    for name in (*MAIN, *OTHERS):
        known = f", with deals known {relative_loss(name, True):.3f}" if name in WITH_DEALS else ""
        print(f"{name}: {relative_loss(name, False):.3f}{known}", flush=True)
