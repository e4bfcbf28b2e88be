"""What to order today."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rqprice.api.catalogues import open_with_history, sort_settings
from rqprice.catalogue.dated_tables import Clock, read_calendar, read_open_orders
from rqprice.catalogue.item_tables import ItemTable
from rqprice.errors import InputError
from rqprice.estimation.design import flags_of
from rqprice.estimation.fitting import fit_history
from rqprice.files.reading import Source
from rqprice.history.merging import read_sales
from rqprice.history.observations import observed
from rqprice.history.sources import Sales
from rqprice.ordering.order_list import Day, order_list
from rqprice.ordering.policy import Buyer
from rqprice.planning.sources import held_whole
from rqprice.planning.stocking import Stocking


def order(
    *items: Source,
    sales: Sales | None = None,
    open_orders: Source | None = None,
    calendar: Source | None = None,
    today: object = None,
    columns: Mapping[str, str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """How much of each item to order now, as `order_now`.

    `items` are as for `plan`, or a plan itself, with `on_hand`. `open_orders` has `sku`, `quantity`
    and `due`. `calendar` has `sku`, `date`, perhaps `until`, and a `price` or promotion flags.
    `today` is by default the day after the sales end. With no `sales`, R and Q are simply applied.
    """
    if not items:
        raise InputError("nothing to order; give a table of items with their on_hand")
    if sales is None:
        if calendar is not None:
            raise InputError("a calendar needs --sales, which show what a deal does")
        layout, _ = sort_settings(settings, columns or {}, None)
        tables = [held_whole(ItemTable.open(each, layout)) for each in items]
        buyer, clock = Buyer(Stocking.as_planned(tables, layout)), Clock.of(None)
    else:
        tables, layout, options, how = open_with_history(items, settings, columns or {}, False)
        ledger = read_sales(sales, options, how)
        history = observed(ledger, options, how, options.until)
        clock = Clock.of(history)
        if history.periods and (day := clock.today(today)) < clock.end:  # Use no later sales.
            history = observed(ledger, options, how, clock.write(day - clock.step))
            clock = Clock.of(history)
        fitted = fit_history(history, options)
        stocking, deals = Stocking.of(tables, layout, history, fitted.table), None
        if calendar is not None:
            if not fitted.coming:
                raise InputError("a calendar needs a forecast: sales with dates, and no --plain")
            deals = read_calendar(
                calendar, stocking.names, clock, flags_of(history), layout.reading
            )
        buyer = Buyer.of(stocking, fitted, deals, options.season)
    waiting = None
    if open_orders is not None:
        waiting = read_open_orders(open_orders, buyer.stocking.names, clock, layout.reading)
    return order_list(buyer, waiting, Day(clock, clock.today(today)))
