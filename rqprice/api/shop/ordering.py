"""The public `order` function: today's order quantity for each item."""

from typing import Unpack

import pandas as pd

from rqprice.api.shop.keywords import Columns, Date, PlanKeywords
from rqprice.api.shop.settings import PRICE_KEYWORDS, CommandArguments
from rqprice.errors import InputError, log
from rqprice.files.reading import Source
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.fields import ORDER_LIMITS, PLANNER_FIELDS, STOCK, SUPPLIER_TERMS
from rqprice.inputs.quantities import option_quantity
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.ordering.order_list import OrderList
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, make_plan, on_one_price_basis
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.items.coverage import MissingFields, require_fields
from rqprice.shop.reading.reader import Purpose
from rqprice.shop.reading.shop import Shop
from rqprice.shop.reading.sources import Sales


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
    """Compute how much of each item to order today, from its stock and expected demand.

    Parameters
    ----------
    *items : DataFrame or path
        Tables as for `plan`, or a plan itself, one of which has each item's `on_hand`. An item's
        rows are summed over its bins and locations. A table with `supplier` and no item's code
        fills fields, such as `min_order_value`, for each supplier's items.
        A shop file (the YAML list of data files and settings that `rqprice describe -o` writes)
        may replace all the other arguments.
    sales : DataFrame, path or list of them, optional
        A sales history to forecast from. Without it, the plan's R and Q are applied as they are.
    open_orders : DataFrame or path, optional
        Undelivered orders, with columns `sku`, `quantity` and `due`, or a system's export of
        purchase orders.
    calendar : DataFrame or path, optional
        Planned promotions, with columns `sku`, `date`, optionally `until`, and either a `price` or
        the promotion flags of the sales history.
    forecast : DataFrame or path, optional
        Your own forecasts, with columns `sku`, `date` and `mean`, which override the fitted ones.
    today : date, optional
        The day of the order. By default the day after the sales end or, with none, the real date.
    budget : float, optional
        The most to spend today, including freight. It is allocated by expected gain.
    columns : mapping, optional
        A mapping to your column headers from fields, or from columns of `open_orders` or
        `calendar`.
    **settings
        As for `plan`. Set `review_period` to how often you order.

    Returns
    -------
    DataFrame
        A row per item, with `order_now`, `order_value`, `arrives`, `runs_out`, and a `status` of
        "order", "wait", "no-order", "infeasible" or "invalid", which `message` explains. Recent
        sales, the forecast and any excess stock follow, and the `qty_` columns sum to `order_now`.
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
    keywords = {"today": today, "budget": budget, "columns": columns, **settings}
    files = {"sales": sales, "open_orders": open_orders, "calendar": calendar, "forecast": forecast}
    listed = build_order_list(CommandArguments.of("order", keywords, items=items, **files))
    for caution in listed.caution_sentences():
        log.warning(f"Caution: {caution}")
    return listed.table


def order_purpose(call: CommandArguments) -> Purpose:
    """Return a `Purpose`, which tells the file reader what data the `order` command needs.

    Stock is always read. Demand is refitted if `call` has sales; otherwise the R and Q of a stored
    plan are read.
    """
    refit = call.has("sales")
    return Purpose(
        stock=True, today=call.setting("today"), refit=refit, policy=None if refit else "plans"
    )


def build_order_list(call: CommandArguments) -> OrderList:
    """Read the files that `call` names, plan at current prices, and return today's order list."""
    return order_list(call, *call.read(order_purpose(call)))


def order_list(call: CommandArguments, shop: Shop, options: FitOptions) -> OrderList:
    """Plan at current prices and return today's order list, for a `shop` that is already read."""
    budget = None if call.setting("budget") is None else _amount(call.setting("budget"))
    if shop.items is None:
        why = "nothing to order; give a table of items with their on_hand"
        raise MissingFields(why, [*REQUIRED, "on_hand"])
    require_fields(shop.items, with_stock=True)
    estimates = None
    if shop.history is None:
        _warn_of_flags_beside_a_plan(call, shop.items)
    else:
        call.warn_of_unused(
            PRICE_KEYWORDS, "an order list assumes that each item sells at its current_price"
        )
        if shop.deals is not None:
            options.check_calendar_is_usable(shop.history)
        estimates = Estimates.of(shop.history, options, shop.deals, shop.stated_forecast)
    holding = PlanOptions(hold_price=True)
    plan = make_plan(on_one_price_basis(shop.items, holding), holding, estimates)
    return OrderList.of(plan, shop, budget)


def _warn_of_flags_beside_a_plan(call: CommandArguments, items: CatalogueRows) -> None:
    plans = [part for part in items.files if part.file.is_plan]
    if not plans:
        return
    applied = {*STOCK, *ORDER_LIMITS, *SUPPLIER_TERMS, "price_breaks", "shelf_life"}
    if any(plan.has_stored("shared_charge") for plan in plans):
        applied.add("review_period")
    call.warn_of_unused(
        sorted(PLANNER_FIELDS.keys() - applied),
        "without --sales, the plan's reorder points and order quantities are not recomputed",
    )


def _amount(budget: object) -> float:
    """Parse a budget such as 5000 or "$5,000.00" as a non-negative amount of money."""
    value, unit = option_quantity("budget", budget)
    if unit.days or unit.percent or not 0 <= value < 1e300:
        raise InputError(f"budget is {budget!r}, but must be an amount of money, at least 0")
    return value
