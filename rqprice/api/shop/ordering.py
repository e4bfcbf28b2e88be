"""What to order today."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from rqprice.api.shop.keywords import Columns, Date, PlanKeywords
from rqprice.api.shop.settings import (
    OF_A_PRICE,
    Settings,
    refuse_forecast_without_sales,
    without_stored_demand,
)
from rqprice.errors import InputError
from rqprice.files.headers import is_plan
from rqprice.files.reading import Source
from rqprice.files.sheets import Reading
from rqprice.inputs.fields import ORDER_LIMITS, POLICY, STOCK, SUPPLIER_TERMS
from rqprice.inputs.quantities import read_quantity
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.ordering.order_list import OrderList, order_list
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, make_plan, on_one_price_basis
from rqprice.shop.reading.catalogue.catalogue import Catalogue
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.coverage import check_named
from rqprice.shop.reading.catalogue.deal_calendar import DealCalendar
from rqprice.shop.reading.catalogue.filters import filters_for_sales
from rqprice.shop.reading.catalogue.item_matching import ItemFinder
from rqprice.shop.reading.catalogue.item_tables import ItemTable
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.catalogue.open_orders import ItemTerms, read_open_orders
from rqprice.shop.reading.catalogue.stated_forecast import read_stated_forecast
from rqprice.shop.reading.catalogue.stock_tables import stock_tables
from rqprice.shop.reading.history.merging import read_sales
from rqprice.shop.reading.history.observations import observed
from rqprice.shop.reading.history.sources import Sales

OLD_DAYS = 21  # Sales that end longer ago than this earn a warning.


def order(
    *items: Source,
    sales: Sales | None = None,
    open_orders: Source | None = None,
    calendar: Source | None = None,
    forecast: Source | None = None,
    today: Date = None,
    budget: float | None = None,
    columns: Columns | None = None,
    **settings: Unpack[PlanKeywords],
) -> pd.DataFrame:
    """Say how much of each item to order today.

    Parameters
    ----------
    *items : DataFrame or path
        Tables as for `plan`, or a plan itself, one of which has each item's `on_hand`. An item's
        rows are summed over its bins and locations. A table with `supplier` and no item's code
        fills fields, such as `min_order_value`, for each supplier's items.
    sales : DataFrame, path or list of them, optional
        A sales history to forecast from. Without it, the plan's R and Q are applied as they are.
    open_orders : DataFrame or path, optional
        What is on its way: `sku`, `quantity` and `due`, or a system's export of purchase orders.
    calendar : DataFrame or path, optional
        Coming deals: `sku`, `date`, perhaps `until`, and a `price` or the sales' promotion flags.
    forecast : DataFrame or path, optional
        Your own `mean` for some `sku` and `date`, in place of the one from `sales`.
    today : date, optional
        The day of the order. By default the day after the sales end or, with none, the real date.
    budget : float, optional
        The most to spend today, freight included. It goes where it earns most.
    columns : mapping, optional
        Your own header for each field, or each column of those two tables, that needs one.
    **settings
        As for `plan`. Set `review_period` to how often you order.

    Returns
    -------
    DataFrame
        A row per item, with `order_now`, `order_value`, `arrives`, `runs_out`, and a `status` of
        "order", "wait", "no-order", "infeasible" or "invalid", which `message` explains.
        ``attrs["today"]`` is the date, and ``attrs["freight"]`` each supplier's shared cost. With a
        budget, there are also `expected_gain` and `left_out`, and ``attrs["budget"]``.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> sales = pd.DataFrame({"sku": "tea", "week": range(20), "units": [38, 42] * 10, "price": 5})
    >>> stock = pd.DataFrame({"sku": ["tea"], "on_hand": 30, "unit_cost": 3, "pack_size": 24})
    >>> terms = {"order_cost": 20, "lead_time": 1, "review_period": 1, "holding_cost": 0.05}
    >>> rqprice.order(stock, sales=sales, **terms)[["sku", "status", "order_now"]]
       sku status  order_now
    0  tea  order      216.0
    """
    chosen = Settings.of(settings, columns, with_sales=sales is not None, with_lines=True)
    return draw_up_orders(
        items, sales, open_orders, calendar, forecast, today, chosen, budget
    ).table


def draw_up_orders(
    items: Sequence[Source],
    sales: Sales | None,
    open_orders: Source | None,
    calendar: Source | None,
    forecast: Source | None,
    today: Any,
    settings: Settings,
    budget: object = None,
) -> OrderList:
    """Plan at today's prices, and take one step of that plan's policy."""
    money = None if budget is None else _amount(budget)
    if not items:
        raise InputError("nothing to order; give a table of items with their on_hand")
    if isinstance(calendar, str | os.PathLike) and str(calendar).lower() == "none":
        calendar = None
    if calendar is not None and sales is None:
        raise InputError("a calendar needs --sales, which show what a deal does")
    refuse_forecast_without_sales(forecast, sales)
    own = None if forecast is None else Lines.open(forecast, "forecast", settings.lines)
    tables = [table.whole() for table in settings.open(items)]
    waiting = None if open_orders is None else Lines.open(open_orders, "orders", settings.lines)
    deals = None if calendar is None else Lines.open(calendar, "calendar", settings.lines)
    others = [*(table.first for table in tables), *(x.chunk for x in (waiting, deals, own) if x)]
    check_named(settings.lines.named, [x for chunk in others for x in chunk.table.column_names])

    estimates, cautions = None, list[str]()
    if sales is not None:
        settings.warn_of_unused(OF_A_PRICE, "an order is for current_price")
        settings = settings.recalling(tables)
        tables = list(map(without_stored_demand, tables))
    elif any(is_plan(table.sheet.headers) for table in tables):
        moot = settings.catalogue.flags.keys() - {
            *STOCK,
            *ORDER_LIMITS,
            "price_breaks",
            "shelf_life",
            *SUPPLIER_TERMS,
            *["review_period"] * any("shared_charge" in x.sheet.headers for x in tables),
        }
        settings.warn_of_unused(sorted(moot), "without --sales, the plan's R and Q stand")
        tables = [x.holding(x.first, *POLICY) if is_plan(x.sheet.headers) else x for x in tables]
    options = filters_for_sales(settings.fit, sales, others, settings.sales_reading)
    if sales is not None:
        estimates, cautions = _estimates_for(
            today, sales, deals, own, options, settings.sales_reading
        )

    history = estimates.history if estimates else None
    day = (clock := Clock.of(history)).today(today)
    tables = stock_tables(tables, settings.lines, history, day, "on_hand" in settings.given)
    tables = [_giving_way(table, tables, settings) for table in tables]
    rows = Catalogue(tables, replace(settings.catalogue, columns={}), history).whole()
    plan = make_plan(on_one_price_basis(rows), PlanOptions(hold_price=True), estimates)
    coming = None
    if waiting:
        terms = ItemTerms(
            plan.rules.items.lead_time * plan.rules.period_days, plan.rules.items.pack_size
        )
        finder = ItemFinder(rows.names, rows.labels("name"), history)
        coming = read_open_orders(waiting, finder, terms, clock, day)
    return order_list(plan, coming, clock, day, cautions, money)


def _giving_way(table: ItemTable, tables: Sequence[ItemTable], settings: Settings) -> ItemTable:
    """A stored plan less its stock, if there is a newer count; and less the review that it chose
    for a supplier, if the user says how often they order.
    """
    if not is_plan(table.sheet.headers):
        return table
    recounted = any("on_hand" in x.headers and not is_plan(x.sheet.headers) for x in tables)
    outdated = ["on_hand", "reserved", "on_order"] * recounted
    if "shared_charge" in table.sheet.headers and "review_period" in settings.given:
        outdated.append("review_period")
    kept = {header: x for header, x in table.meanings.items() if x.name not in outdated}
    return replace(table, meanings=kept)


def _amount(budget: object) -> float:
    """The budget as a number, which may be written with a currency's sign or thousands' commas."""
    try:
        value, unit = read_quantity(str(budget))
    except ValueError as error:
        raise InputError(f"budget is {budget!r}, {error}") from None
    if unit.days or unit.percent or not 0 <= value < 1e300:
        raise InputError(f"budget is {budget!r}, but must be an amount of money, at least 0")
    return value


def _estimates_for(
    today: Any,
    sales: Sales,
    calendar: Lines | None,
    forecast: Lines | None,
    options: FitOptions,
    how: Reading,
) -> tuple[Estimates, list[str]]:
    """Fit and forecast from the sales before the order's day; and any cautions on the dates."""
    ledger, cautions = read_sales(sales, options, how), []
    history = observed(ledger, options, how, options.until)
    day = (clock := Clock.of(history)).today(today)
    if history.periods and day < clock.end:
        history = observed(ledger, options, how, clock.write(day - clock.step))
    elif history.periods and day > clock.end + max(OLD_DAYS, clock.step):
        ended = f"the sales end {day - clock.end:,.0f} days before {clock.write(day)}"
        cautions.append(f"{ended}, so the forecast is old; export the later ones")
    history, stated = read_stated_forecast(forecast, history) if forecast else (history, None)
    if calendar is None:
        return Estimates.of(history, options, stated=stated), cautions
    options.check_calendar_is_usable(history)
    deals = DealCalendar.read(calendar, history, day)
    if len(deals.end) and deals.end.max() <= day:
        past = f"every deal in {calendar.sheet.name} is in the past"
        cautions.append(f"{past}, so none is expected; check its dates")
    return Estimates.of(history, options, deals, stated), cautions
