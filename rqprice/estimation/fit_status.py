"""What the data can support: a `fit_status` for each item, and the reason in words."""

import numpy as np

from rqprice.arrays import Array

REASONS = {
    "no-sales": "it has no sales to go by",
    "stale": "it has not sold for over three months",
    "one-sale": "it has sold only once, and one sale is no rate",
    "no-price": "its history has no prices",
    "too-short": "it has too few periods to tell the effect of price",
    "deals-only": "only deals have moved its price, so a lasting change is untested",
    "one-price": "it has sold at only one price",
    "confounded": "its price moves only in step with a control, the trend or the season",
    "upward": "its own sales rise with price, so something else drives both",
    "uncertain": "the elasticity's interval reaches 0, so the effect of price is not established",
    "inelastic": (
        "sales fall by less than the price rises, so only the range of past prices holds the "
        "price down"
    ),
    "ok": "",
}
UNSTOCKED = ("stale", "one-sale")  # Nothing is ordered.
PRICED = ("inelastic", "ok")  # Under any other status, today's price is held.


def statuses(found: dict[str, Array], priced: bool) -> Array:
    """The first status that applies."""
    tests = {
        "no-sales": ~(found["level"] > 0),
        "stale": found["stale"] == 1,
        "one-sale": (found["sales"] == 1) & (found["launched"] == 1),
        "no-price": np.full(len(found["level"]), not priced),
        "too-short": found["enough"] == 0,
        "deals-only": (found["varied"] == 0) & (found["deal_share"] > 0),
        "one-price": found["varied"] == 0,
        "confounded": np.isnan(found["own_elasticity"]),
        "upward": found["own_elasticity"] >= 0,
        "uncertain": ~(found["elasticity_high"] < -1e-6),
        "inelastic": found["elasticity"] >= -1,
    }
    return np.select(list(tests.values()), list(tests), "ok")
