"""Distinguish a real price change in a cost sheet from the same price on another basis.

A cost sheet's `current_price` can differ from the fit's for two reasons. If the price has really
changed, demand moves along the curve. If the sheet's price includes tax, or is a list price while
the sales show net prices, the fit is restated on the sheet's basis: demand is unchanged, and
`paid_share` accounts for the difference.
"""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows

PRICE_TOLERANCE = (
    0.03  # Relative tolerance within which two prices, or price ratios, count as equal.
)
MIN_MATCHING_ITEMS = (
    3  # Items that must share a price ratio before it is attributed to the price basis.
)


def price_scale(rows: CatalogueRows, fitted: FittedDemand, may_move: Array) -> Array:
    """Return each row's factor that makes the fit's prices comparable with the cost sheet's.

    The factor is the part of the ratio (sheet price ÷ fitted price) that is not a real price
    change, such as 1.2 for 20% tax. The first rule that applies decides:

    1. If `may_move` is False, as in a backtest, the factor is the whole ratio.
    2. If the sheet gives a `paid_share`, the factor is the part of the ratio that it explains.
    3. If the sheet's price matches a higher or lower price that some customers recently paid, the
       factor is the whole ratio.
    4. If the sheet's price is within `PRICE_TOLERANCE` of the fit's, the factor is 1.
    5. Otherwise the factor is the ratio that most of the sheet's prices share, or 1 if none.
    """
    stated = rows.parsed(("current_price", "paid_share"))
    price = np.where(stated.from_fit("current_price"), np.nan, stated["current_price"])
    share = stated["paid_share"]
    share = np.where(stated.from_fit("paid_share") | (share <= 0), np.nan, share)
    ratio = np.where((fitted.paid_share > 0) & (price > 0), price / fitted.current_price, np.nan)
    if not may_move.any():
        return np.nan_to_num(ratio, nan=1)
    common = _common_factor(ratio[(fitted.current_price > 0) & np.isnan(share)], fitted)
    scale = np.where(
        _approx_equal(ratio, 1), 1, np.where(_approx_equal(ratio, common), ratio, common)
    )
    scale = np.where(
        _approx_equal(price, fitted.top_price) & (ratio > 1 + PRICE_TOLERANCE), ratio, scale
    )
    # With tiered prices, a sheet may give the lower tier, at which most units sell.
    is_lower_tier = (fitted.top_price > 0) & (ratio > fitted.paid_share / 2)
    is_lower_tier &= (fitted.paid_share < 1 - 3 * PRICE_TOLERANCE) & (
        ratio < np.sqrt(fitted.paid_share)
    )
    scale = np.where(is_lower_tier, ratio, scale)
    # A stated `paid_share` can explain at most the observed price gap, so that a fee on unchanged
    # prices is not read as a price cut. The gap is the median ratio of the items with that share.
    gap = pd.Series(ratio).groupby(share).transform("median").to_numpy()
    explained = fitted.paid_share / (1 - fitted.deal_discount) / share
    explained = explained.clip(np.minimum(gap, 1), np.maximum(gap, 1))
    scale = np.where(np.isnan(explained), scale, explained)
    return np.where(np.isnan(ratio), 1, np.where(may_move, scale, ratio))


def _common_factor(ratios: Array, fitted: FittedDemand) -> float:
    """Return the ratio of sheet price to fitted price that most items share, or 1 if none.

    A shared ratio other than 1 logs a warning. If the sales show list prices, the ratio is treated
    as a real price change, and 1 is returned. A NaN in `ratios` counts as an unchanged price,
    because a sheet with few prices usually lists only the new ones.
    """
    factor = float(np.median(np.nan_to_num(ratios, nan=1))) if ratios.size else 1.0
    count = int(_approx_equal(ratios, factor).sum())
    if count < MIN_MATCHING_ITEMS or count <= len(ratios) / 2 or _approx_equal(np.array(factor), 1):
        return 1.0
    said = f"{count:,} of {len(ratios):,} items have a current_price about {factor:.2f} times"
    if (fitted.prices_seen == "list").any():
        log.warning(
            f"{said} the list price in the sales history. This is treated as a real price change, "
            "which affects expected sales. If the difference is tax, set --paid-share to the share "
            "of current_price that you keep, such as 0.8333 for 20% tax."
        )
        return 1.0
    log.warning(
        f"{said} the price in the sales history. This looks like tax or a standing discount, so "
        "their expected sales are unchanged and their margins use the price actually paid. An item "
        "whose price differs by another factor is treated as repriced. If all these prices really "
        "have changed, pass --paid-share 1."
    )
    return factor


def _approx_equal(values: Array, other: Array | float) -> Array:
    """Return a mask of the `values` within the relative `PRICE_TOLERANCE` of `other`."""
    return np.abs(values / other - 1) <= PRICE_TOLERANCE
