"""All that a shop's files say, typed. No later stage parses a cell."""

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
    """What is None was not given, or not needed."""

    clock: Clock
    today: float  # A day's number on that clock.
    ledger: Ledger | None = None  # Every row of the sales.
    history: History | None = None  # The sales before today, by item and period.
    catalogue: Catalogue | None = None  # The items, which may come a chunk at a time.
    items: CatalogueRows | None = None  # For an order, the first file's items with their stock.
    open_orders: OpenOrders | None = None
    deals: DealCalendar | None = None
    stated_forecast: Array | None = None  # The user's mean by item and coming day, or NaN.
    accounts: tuple[Account, ...] = ()
    suspect_sales: Mapping[int, str] = field(default_factory=dict)  # By item of the history.
    cautions: tuple[str, ...] = ()  # Signs that a file was misread, or is out of date.

    @property
    def days_since_sales(self) -> float:
        """From the end of the history until today."""
        return self.today - self.clock.end

    @property
    def weeks_of_stock(self) -> float | None:
        """How long the stock of the items that sell would last in all, at the last year's pace."""
        history, items = self.history, self.items
        if not (history and history.periods and items and items.gives("on_hand")):
            return None
        year = max(round(365 / history.period_days), 1)
        periods = min(history.last_period - history.first_period + 1, year)
        recent = history.time > history.last_period - periods
        units = np.nan_to_num(history.units[recent])
        # One spare 0 at the end serves the items with no sales, whose position is −1.
        sold = np.bincount(history.item[recent], units, len(history.items) + 1)[items.history_item]
        on_hand = items.stock["on_hand"]
        known = (sold > 0) & np.isfinite(on_hand)
        if not known.any():
            return None
        return float(
            on_hand[known].clip(0).sum() / sold[known].sum() * periods * history.period_days / 7
        )
