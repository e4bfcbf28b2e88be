"""Write the example files. Every item, cost and sale in them is synthetic."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

# Name, category, price, unit cost, weekly sales at that price, elasticity, and pack size.
SHOP = [
    ("coffee-250g", "drinks", 5.99, 3.6, 140, -2.2, 12),
    ("coffee-1kg", "drinks", 18.99, 11.5, 35, -2.9, 6),
    ("green-tea", "drinks", 3.49, 1.6, 60, -1.6, 24),
    ("cocoa", "drinks", 4.49, 2.3, 14, -2.4, 12),
    ("oat-milk", "drinks", 2.49, 1.3, 420, -2.8, 12),
    ("syrup", "drinks", 6.99, 3.1, 9, -1.9, 6),
    ("filter-papers", "equipment", 3.99, 1.4, 45, -0.7, 20),
    ("teapot", "equipment", 24.99, 12.0, 3, -1.8, 4),
    ("grinder", "equipment", 59.99, 38.0, 2, -2.5, 1),
    ("kettle", "equipment", 39.99, 21.0, 5, -2.6, 2),
    ("mug", "equipment", 7.99, 2.9, 26, -1.5, 12),
    ("scale", "equipment", 19.99, 10.5, 4, -2.1, 1),
]
NEVER_REPRICED = "scale"


def sales(shop: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Two years of weeks. A price holds for four weeks, and a promotion lifts sales by half."""
    weeks, parts = pd.date_range("2024-01-01", periods=104, freq="7D"), []
    for item in shop.itertuples():
        steps = np.r_[rng.choice([0.8, 0.9, 1, 1.1, 1.2], 25), 1].repeat(4)
        price = np.round(item.price * (steps if item.sku != NEVER_REPRICED else 1), 1) - 0.01
        promo = rng.random(104) < 0.1
        mean = item.rate * (price / item.price) ** item.elasticity * np.where(promo, 1.5, 1)
        units = rng.poisson(mean * rng.gamma(40, 1 / 40, 104))
        columns = {"sku": item.sku, "category": item.category, "price": np.round(price, 2)}
        parts.append(pd.DataFrame({"week": weeks, **columns, "units": units, "promo": promo * 1}))
    return pd.concat(parts)


def write(folder: Path) -> None:
    """A sales history, a cost sheet to go with it, and a catalogue that needs neither."""
    names = ["sku", "category", "price", "unit_cost", "rate", "elasticity", "pack_size"]
    shop, rng = pd.DataFrame(SHOP, columns=names), np.random.default_rng(0)
    drinks = shop["category"] == "drinks"
    costs = shop[["sku", "unit_cost", "pack_size"]].assign(
        order_cost=np.where(drinks, 15, 25),
        lead_time_days=np.where(drinks, 7, 21),
        holding_cost="25%/year",
    )
    slow = shop["rate"] < 20
    items = costs.assign(
        period="week",
        demand=np.where(slow, "counts", "multiplicative"),
        alpha=(shop["rate"] * shop["price"] ** -shop["elasticity"]).round(1),
        beta=-shop["elasticity"],
        **pd.DataFrame({"noise": "gamma", "mu": 1, "sigma": 0.2}, shop.index).mask(slow),
        current_price=shop["price"],
        max_price_change="15%",
        price_ending=np.where(shop["price"] > 5, 0.99, np.nan),
        min_fill_rate="98%",
    )
    stock = shop[["sku"]].assign(
        supplier=np.where(drinks, "Harbour Foods", "Kitchenware Direct"),
        on_hand=np.rint(shop["rate"] * np.resize([0.8, 5, 2.5, 9], len(shop))),
    )
    waiting = pd.DataFrame({"sku": ["oat-milk"], "quantity": [600], "due": ["2025-12-31"]})
    deal = {"sku": ["coffee-1kg"], "date": "2026-01-05", "until": "2026-01-18", "price": 14.99}
    files = {"sales": sales(shop, rng), "costs": costs, "items": items, "stock": stock}
    files |= {"open-orders": waiting, "calendar": pd.DataFrame(deal).assign(promo=1)}
    for name, frame in files.items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.10g", lineterminator="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
