"""Seeded sales histories with known curves, for the benchmarks and the tests."""

import numpy as np
import pandas as pd

from rqprice.api.shop.settings import CommandArguments
from rqprice.shop.reading.reader import Purpose
from rqprice.shop.reading.shop import Shop


def read_sales(sales: object, **options: object) -> Shop:
    """A shop of sales alone, as `fit` reads them with these options."""
    return CommandArguments.of("fit", options, sales=sales).read(Purpose())[0]


def history(items: int, weeks: int, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Weekly sales, and the true elasticities: normal, with mean −2 and s.d. 0.5.

    Items sell 2 to 500 a week, with noise of 15% to 50% on top of Poisson's. The log of the price
    has an s.d. of 0.1, and one week in ten has a promotion that takes 15% off and lifts sales.
    """
    rng, shape = np.random.default_rng(seed), (items, weeks)
    elasticity = rng.normal(-2, 0.5, (items, 1))
    level, cv = (
        np.exp(rng.uniform(np.log(2), np.log(500), (items, 1))),
        rng.uniform(0.15, 0.5, (items, 1)),
    )
    promo = rng.random(shape) < 0.1
    price = np.round(5 * np.exp(rng.normal(0, 0.1, shape)) * np.where(promo, 0.85, 1), 2)
    mean = level * (price / 5) ** elasticity * np.where(promo, 1.4, 1)
    columns = {
        "sku": np.repeat([f"S{i:05}" for i in range(items)], weeks),
        "week": np.tile(np.arange(1, weeks + 1), items),
        "price": price.ravel(),
        "units": rng.poisson(mean * rng.gamma(cv**-2, cv**2, shape)).ravel(),
        "promo": promo.ravel() * 1,
    }
    return pd.DataFrame(columns), elasticity.ravel()


def transactions(lines: int, items: int, seed: int) -> pd.DataFrame:
    """A till's log over two years, in order of time."""
    rng = np.random.default_rng(seed)
    second, item = np.sort(rng.integers(0, 730 * 86_400, lines)), rng.integers(0, items, lines)
    price = np.round(5 * np.exp(rng.normal(0, 0.1, (items, 105))), 2)[item, second // (7 * 86_400)]
    return pd.DataFrame(
        {
            "timestamp": np.datetime64("2024-01-01T00:00:00") + second,
            "sku": pd.Categorical.from_codes(item, [f"S{i:05}" for i in range(items)]),
            "quantity": 1 + rng.poisson((price / 5) ** -4),
            "unit_price": price,
        }
    )
