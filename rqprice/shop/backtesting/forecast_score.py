"""Out-of-sample accuracy of each refit's forecast, over the periods until the next refit."""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.shop.forecasting.quantiles import demand_quantile
from rqprice.shop.planning.plan import Plan

BASELINE_DAYS = 91  # The naive baseline forecast is the mean of this many past days.
QUANTILES = {"q50_held": 0.5, "q90_held": 0.9}


class ForecastScore:
    """Accumulates each item's absolute forecast errors and quantile coverage across refits."""

    def __init__(self, size: int) -> None:
        names = ["tests", "sold", "forecast_error_pct", "baseline_error_pct", *QUANTILES]
        self._sums = pd.DataFrame(0.0, range(size), names)

    def add(self, plan: Plan, past: Array, coming: Array, unseen: int) -> None:
        """Add one refit's forecast errors and quantile coverage to the running totals.

        The `plan`'s forecast and a moving-average baseline are both compared with total `coming`
        sales. `past` and `coming` are item × period sales before and after the refit. `unseen` is
        the number of periods between the end of the plan's history and the start of `coming`.
        """
        assert plan.estimates
        estimates = plan.estimates
        item = plan.rows.history_item
        period_days = estimates.history.period_days
        periods = coming.shape[1]
        forecast = estimates.forecast.take(item)
        days = np.full(len(item), periods * period_days)
        with np.errstate(all="ignore"):
            mean = forecast.from_day(np.full(len(item), unseen * period_days)).total(days)
            dispersion = forecast.dispersion(mean, days)
        recent = pd.DataFrame(past[:, -max(round(BASELINE_DAYS / period_days), 1) :])
        naive = periods * recent.mean(axis=1).to_numpy()
        sold = coming.sum(axis=1)
        rows = np.flatnonzero((item >= 0) & np.isfinite(mean + dispersion + naive + sold))
        mean, dispersion, naive, sold = (x[rows] for x in (mean, dispersion, naive, sold))
        whole = estimates.fit.sales.whole_units[item[rows]]
        held = [sold <= demand_quantile(mean, dispersion, whole, x) for x in QUANTILES.values()]
        errors = [100 * np.abs(sold - guess) for guess in (mean, naive)]
        self._sums.iloc[rows] += np.transpose([np.ones(len(rows)), sold, *errors, *held])

    def table(self) -> pd.DataFrame:
        """Return each item's forecast and baseline errors, and the coverage of each quantile.

        An error is the total absolute error in percent of units sold (WAPE). Coverage is the share
        of refits in which sales were at most the forecast quantile.
        """
        sums = self._sums
        errors = sums.filter(like="error").div(sums["sold"].where(sums["sold"] > 0), axis=0)
        return errors.join(sums[list(QUANTILES)].div(sums["tests"], axis=0))
