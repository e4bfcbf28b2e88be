"""`Shop`: the result of reading a shop's files.

Sales, open orders, promotions and a user-supplied forecast are fully parsed into arrays. Item
fields are not: the catalogue holds their plain numbers and leaves other cells, such as "10 days",
as text. Later stages, chiefly planning, parse and validate those fields with `ParsedColumns`, and
read a stored fit's or plan's extra columns on demand.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.reading.accounts import Account
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.ledger import Ledger
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.items.catalogue import Catalogue
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.open_orders import OpenOrders


@dataclass(frozen=True)
class Shop:
    """A shop's sales, items, open orders, promotions and forecast, as read from its files.

    An attribute is None if its file was not given or the command does not need it.
    """

    clock: Clock
    today: float  # The order date, as a day number on `clock`.
    ledger: Ledger | None = None  # Every row of the sales.
    history: History | None = None  # The sales before today, by item and period.
    catalogue: Catalogue | None = None  # The items, which may come a chunk at a time.
    items: CatalogueRows | None = None  # For an order, the first file's items with their stock.
    open_orders: OpenOrders | None = None
    deals: DealCalendar | None = None
    # The user's mean demand, with shape (items, future days); NaN where none is given.
    stated_forecast: Array | None = None
    accounts: tuple[Account, ...] = ()
    # Warnings about suspect sales, by item index in the history.
    suspect_sales: Mapping[int, str] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()  # Signs that a file was misread, or is out of date.

    @property
    def days_since_sales(self) -> float:
        """The number of days from the end of the sales history to `today`."""
        return self.today - self.clock.end

    @property
    def weeks_of_stock(self) -> float | None:
        """Weeks of supply: total stock on hand divided by average weekly sales, or None if unknown.

        The average covers up to the last year. Only items with known stock and some sales in that
        time are counted.
        """
        history, items = self.history, self.items
        if not (history and history.periods and items and items.gives("on_hand")):
            return None
        year = max(round(365 / history.period_days), 1)
        periods = min(history.last_period - history.first_period + 1, year)
        recent = history.time > history.last_period - periods
        units = np.nan_to_num(history.units[recent])
        # Items with no sales have index −1, which selects the extra 0 at the end.
        sold = np.bincount(history.item[recent], units, len(history.items) + 1)[items.history_item]
        on_hand = items.stock["on_hand"]
        known = (sold > 0) & np.isfinite(on_hand)
        if not known.any():
            return None
        return float(
            on_hand[known].clip(0).sum() / sold[known].sum() * periods * history.period_days / 7
        )
