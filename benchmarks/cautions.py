"""How often the order list cautions a buyer whose files are sound."""

import logging

import numpy as np
import pandas as pd

import rqprice
from benchmarks.real import COSTS, DATA


def sound_order_list(name: str) -> pd.DataFrame:
    """The list for a history's items, each with up to six weeks' demand in stock."""
    fit = rqprice.fit(path := DATA / f"{name}.csv").dropna(subset="alpha")
    price, period = fit["current_price"].fillna(10), fit["period"].fillna("week")
    weekly = fit["alpha"] * price ** -fit["beta"] * period.map({"day": 7, "week": 1, "month": 0.23})
    weeks = np.random.default_rng(0).uniform(0, 6, len(fit))
    items = fit[["sku"]].assign(on_hand=np.rint(weekly * weeks), period=period, current_price=price)
    items["unit_cost"] = fit.get("unit_cost", 0.6 * price).fillna(0.6 * price)
    return rqprice.order(items, sales=path, review_period="1 week", **COSTS)


def main() -> None:
    """The share of each history's active items that get a caution, and the commonest one."""
    logging.getLogger("rqprice").setLevel(logging.ERROR)
    counts = np.zeros(2, int)
    for path in sorted(set(DATA.glob("*.csv")) - set(DATA.glob("*-costs.csv"))):
        active = sound_order_list(path.stem).query("status != 'no-order'")
        said = active["message"].str.extract("caution: ([^;]*)")[0].dropna()
        counts += len(said), len(active)
        print(
            f"{path.stem}: {len(said)} of {len(active):,}, {len(said) / len(active):.1%}",
            *said.mode()[:1],
        )
    print(f"In all: {counts[0]} of {counts[1]:,}, {counts[0] / counts[1]:.1%}")
