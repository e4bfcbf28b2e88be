"""Our forecast of the next four weeks beside statsforecast's models and gradient boosting.

Each is made every eight weeks of the test, from the past alone. The results are root-mean-square
errors over ours, with each item scaled by the square root of its mean sales, and then seconds.
"""

import logging
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.backtests import MAIN
from benchmarks.histories import read_sales
from benchmarks.real import DATA
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.planning.estimates import Estimates

AHEAD, ITEMS = 4, 120
Forecaster = Callable[[np.ndarray], np.ndarray]


def one_by_one(model: type, sales: np.ndarray) -> np.ndarray:
    """A statsforecast model, fitted to each item's known weeks."""
    series = [row[~np.isnan(row)] for row in sales]
    return np.array([model().forecast(y, AHEAD)["mean"].clip(0).sum() for y in series])


def boosted(sales: np.ndarray) -> np.ndarray:
    """One LightGBM model over all items, on recent means and the same weeks a year before."""
    import lightgbm

    past = pd.DataFrame(sales.T)
    scale = past.rolling(52, 1).mean() + 0.5
    target = past.rolling(AHEAD).sum().shift(-AHEAD) / scale
    means = [past.rolling(weeks, 1).mean() / scale for weeks in (1, 2, 4, 8, 13, 26)]
    shared = target.mul(0).fillna(0).add(target.mean(axis=1).shift(52), axis=0)
    X = np.stack([*means, past.rolling(13, 2).std() / scale, scale, target.shift(52), shared], 2)
    known = target.notna().to_numpy()
    rows = lightgbm.Dataset(X[known], target.to_numpy()[known], weight=scale.to_numpy()[known])
    settings = {"objective": "tweedie", "learning_rate": 0.04, "min_data": 100, "verbose": -1}
    return lightgbm.train(settings, rows, 120).predict(X[-1]) * scale.to_numpy()[-1]


def compared(name: str, peers: dict[str, Forecaster]) -> pd.Series:
    """Each forecaster's error and time on a history."""
    options = FitOptions(period="week")
    shop = read_sales(DATA / f"{name}.csv", period="week")
    trial = BacktestSchedule.of(shop.ledger, shop.history, "8 weeks", None)
    whole = trial.sales(np.arange(len(trial.history.items)), trial.first - trial.history.time.min())
    squares, spent = pd.Series(0.0, ["rqprice", *peers]), pd.Series(0.0, ["rqprice", *peers])
    for period in range(0, trial.size - AHEAD + 1, trial.every):
        now = whole.shape[1] - trial.size + period
        past, sold = whole[:, :now], whole[:, now : now + AHEAD].sum(axis=1)
        rows = np.flatnonzero(((past > 0).sum(axis=1) >= 12) & ~np.isnan(sold))
        some = np.arange(len(rows))[:: -(-len(rows) // ITEMS)]
        history = trial.known_before(period, options)
        ours = {
            "rqprice": lambda _, h=history, r=rows: (
                AHEAD * Estimates.of(h, options).forecast.planning_mean[r]
            )
        }
        for label, forecaster in (ours | peers).items():
            at = np.arange(len(rows)) if label in ("rqprice", "LightGBM") else some
            start, found = time.perf_counter(), np.zeros(len(rows))
            found[at] = forecaster(past[rows[at]])
            spent[label] += (time.perf_counter() - start) * len(rows) / len(at)
            errors = (found - sold[rows]) ** 2 / np.nanmean(past[rows], axis=1)
            squares[label] += errors[some].sum()
    return pd.concat({"error": np.sqrt(squares / squares["rqprice"]), "seconds": spent})


def main() -> None:
    """Run the benchmark and print its results."""
    from statsforecast import models

    if not DATA.exists():
        print("Skipped: set RQPRICE_DATA to the folder of real histories.")
        return
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    kinds = (models.AutoETS, models.Theta, models.CrostonSBA, models.IMAPA)
    peers = {kind.__name__: partial(one_by_one, kind) for kind in kinds} | {"LightGBM": boosted}
    print(pd.DataFrame({name: compared(name, peers) for name in MAIN}).round(2).to_string())
