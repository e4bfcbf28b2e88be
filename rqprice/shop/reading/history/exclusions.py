"""Find the sales rows named by `--exclude ITEM@DATE`, whose periods are treated as missing."""

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, log, nearest
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.options import HistoryOptions


def excluded_rows(ledger: Ledger, options: HistoryOptions) -> Array:
    """Return a boolean mask of the ledger rows that match an ITEM@DATE in `options.exclude`.

    An entry that matches no row logs a warning.
    """
    excluded = np.zeros(len(ledger.item), bool)
    for written in options.named("exclude"):
        sku, at, date = written.rpartition("@")
        if not (at and ledger.date_format):
            raise InputError(
                f"--exclude is {written!r}; write ITEM@DATE, with the item's code and the "
                "date of the sale. The sales must have dates"
            )
        day = ledger.date_format.moment(date, "the date of --exclude")
        skus = ledger.items["sku"].astype(str)
        rows = np.isin(ledger.item, np.flatnonzero(skus == sku)) & (ledger.day == day)
        if not rows.any():
            near = nearest(sku, skus)
            hint = f" Did you mean {near!r}?" if near and near != sku else ""
            log.warning(f"--exclude {written} has no effect, since no sale matches it.{hint}")
        excluded |= rows
    return excluded
