"""Tell a cost sheet's price that is a real change from one that is only stated another way.

A sheet's `current_price` may differ from the fit's because the price has changed, and then demand
moves along the curve. Or it may include tax, or be the list price of sales that show only what was
paid. Then the fit is restated in the sheet's terms: demand stays, and `paid_share` fills the gap.
"""

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows

ALIKE = 0.03  # Prices, or ratios of prices, that are within this share of each other.
LEAST_ALIKE = 3  # Items that must differ alike before that is taken for tax or the like.


def price_scale(rows: CatalogueRows, fitted: FittedDemand, may_move: Array) -> Array:
    """For each row, the part of the sheet's price over the fit's that is no change of price.

    The first of these that applies decides:

    1. If the row's demand may not move, as in a backtest, it is all of the ratio.
    2. If the sheet states a `paid_share`, it is as much as that accounts for.
    3. If the sheet's price is the fit's, or one that some customers have lately paid, it is all.
    4. Otherwise it is the factor by which most of the sheet's prices differ alike, or else 1.
    """
    stated = rows.parsed(("current_price", "paid_share"))
    price = np.where(stated.from_fit("current_price"), np.nan, stated["current_price"])
    share = stated["paid_share"]
    share = np.where(stated.from_fit("paid_share") | (share <= 0), np.nan, share)
    ratio = np.where((fitted.paid_share > 0) & (price > 0), price / fitted.current_price, np.nan)
    if not may_move.any():
        return np.nan_to_num(ratio, nan=1)
    common = _common_factor(ratio[(fitted.current_price > 0) & np.isnan(share)], fitted)
    scale = np.where(_alike(ratio, 1), 1, np.where(_alike(ratio, common), ratio, common))
    scale = np.where(_alike(price, fitted.top_price) & (ratio > 1 + ALIKE), ratio, scale)
    # Where customers pay different prices, a sheet may give the lower one that most units fetch.
    is_lower_tier = (fitted.top_price > 0) & (ratio > fitted.paid_share / 2)
    is_lower_tier &= (fitted.paid_share < 1 - 3 * ALIKE) & (ratio < np.sqrt(fitted.paid_share))
    scale = np.where(is_lower_tier, ratio, scale)
    # A stated share can account for a gap between the two prices, but only for one that is there:
    # a fee on unchanged prices is no price cut. The items that state the same share show the gap.
    gap = pd.Series(ratio).groupby(share).transform("median").to_numpy()
    explained = fitted.paid_share / (1 - fitted.deal_discount) / share
    explained = explained.clip(np.minimum(gap, 1), np.maximum(gap, 1))
    scale = np.where(np.isnan(explained), scale, explained)
    return np.where(np.isnan(ratio), 1, np.where(may_move, scale, ratio))


def _common_factor(ratios: Array, fitted: FittedDemand) -> float:
    """The factor that most prices are off by, if the sales show only net prices; or else 1.

    A blank price counts as unchanged: a sheet that gives only a few prices gives the new ones.
    """
    factor = float(np.median(np.nan_to_num(ratios, nan=1))) if ratios.size else 1.0
    count = int(_alike(ratios, factor).sum())
    if count < LEAST_ALIKE or count <= len(ratios) / 2 or _alike(np.array(factor), 1):
        return 1.0
    said = f"{count:,} of {len(ratios):,} items have a current_price about {factor:.2f} times"
    if (fitted.prices_seen == "list").any():
        log.warning(
            f"{said} the list price in the sales. That is taken for a change of price. If it is "
            f"tax, say --paid-share with the share of current_price that you really take in."
        )
        return 1.0
    log.warning(
        f"{said} the price in the sales, as with tax or a standing discount. That is not taken for "
        "a change of price: their demand stays as it was, and margins go by the price paid. An "
        "item that differs by another factor counts as changed. If all prices really have changed, "
        "say --paid-share 1."
    )
    return factor


def _alike(values: Array, other: Array | float) -> Array:
    return np.abs(values / other - 1) <= ALIKE
