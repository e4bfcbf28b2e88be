"""Which rows of a catalogue take sales from each other, and how much.

When item j's price moves by the log xⱼ, every other item of its group sells exp(kⱼxⱼ) times as
much. With dⱼ its `diversion`, ηⱼ its elasticity and sⱼ its share of the group's takings,

    kⱼ = dⱼ·|ηⱼ|·sⱼ/(1 − sⱼ),

so that the others together win the share dⱼ of its lost sales, valued at today's prices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.inputs.checking import Checked
from rqprice.shop.estimation.pooling import ElasticityInterval
from rqprice.shop.per_item import PerItem
from rqprice.shop.planning.fitted_demand import FittedDemand
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows

LARGEST_CROSS = 3  # A limit on k, which an item with nearly all of its group's takings would pass.
BATCH_ROWS = 4000


@dataclass(frozen=True)
class Competitors(PerItem):
    """The rows that are in a group with some diversion, sorted by group."""

    row: Array  # Its position in the catalogue.
    name: Array  # Of its group.
    group: Array  # That group's number, from 0.
    share: Array  # s. A group's shares sum to under 1 if the catalogue has only some of its items.
    cross: Array  # k.
    cross_error: Array  # Its standard error.
    curve_price: Array  # The others' demand curves take the item to be at this price.

    @classmethod
    def among(
        cls, rows: CatalogueRows, checked: Checked, fitted: FittedDemand | None, selling: Array
    ) -> "Competitors | None":
        """Those of the `selling` rows that compete, or None if none does."""
        parsed, price = checked.parsed, checked.parsed["current_price"]
        if "diversion" not in parsed or not (parsed["diversion"] > 0).any():
            return None
        takings, elasticity = np.full((2, len(rows)), np.nan)
        for at, items in checked.blocks(len(rows)):
            takings[at] = items.price_paid(price[at]) * items.demand(price[at]).rate
            elasticity[at] = items.elasticity(price[at])
        takings, all_names = takings / parsed.period_days(), _group_names(rows, fitted)
        names = all_names.where(selling & (takings > 0))
        lacking = (parsed["diversion"] > 0) & selling & checked.valid & names.isna().to_numpy()
        if lacking.any():
            why = "needs a current_price and a column called group"
            log.warning(f"The diversion of {lacking.sum():,} items is not used, since it {why}.")
        diverting = pd.Series(parsed["diversion"] > 0).groupby(names).transform("any")
        names = (
            names.where(diverting.fillna(False).astype(bool)).dropna().sort_values(kind="stable")
        )
        if names.empty:
            return None

        row, group = names.index.to_numpy(), pd.factorize(names)[0]
        share = takings[row] / np.bincount(group, takings[row])[group]
        error, curve_price = np.zeros(len(row)), price[row]
        if fitted:
            fit, own = fitted.take(row), parsed.from_fit("diversion")[row]
            # The fit's shares are steadier than today's, and know of items that are not listed.
            stopped = pd.Series(fitted.group_share * ~selling).groupby(all_names).transform("sum")
            measured = fit.group_share / (1 - stopped.to_numpy()[row])
            sums = np.bincount(group, measured)[group]  # NaN unless every item has a share.
            share = np.where((sums > 0) & (sums < 1 + 1e-9), measured, share)
            interval = ElasticityInterval(fit.diversion, fit.diversion_low, fit.diversion_high)
            error = np.nan_to_num(interval.standard_error) * own
            from_fit = parsed.from_fit("alpha")[row] & (fit.current_price > 0)
            curve_price = np.where(from_fit, fit.current_price, curve_price)
        per_diversion = -elasticity[row] * share / (1 - share).clip(1e-9) * (share < 1)
        cross = np.minimum(np.nan_to_num(parsed["diversion"][row]) * per_diversion, LARGEST_CROSS)
        cross_error = np.minimum(error * per_diversion, LARGEST_CROSS)
        return cls(row, names.to_numpy(), group, share, cross, cross_error, curve_price)

    def demand_factor(self, old: Array, new: Array) -> Array:
        """The factor on each item's demand when the others move from `old` prices to `new`."""
        effect = self.cross * np.log(new / old)
        return np.exp(self.total(effect) - effect)

    def total(self, values: Array) -> Array:
        """For each item, the sum over its group."""
        return np.bincount(self.group, values)[self.group]

    def batches(self) -> Iterator["Competitors"]:
        """Whole groups, about `BATCH_ROWS` rows at a time."""
        batch = np.searchsorted(self.group, self.group) // BATCH_ROWS
        for number in np.unique(batch):
            some = self.take(batch == number)
            yield replace(some, group=some.group - some.group[0])


def _group_names(rows: CatalogueRows, fitted: FittedDemand | None) -> pd.Series:
    """Each row's group: the fit's, or else that in the first table with a column called so."""
    if fitted and pd.notna(fitted.group).any():
        return pd.Series(fitted.group, dtype="str")
    return rows.labels("group")
