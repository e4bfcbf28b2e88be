"""Test reorder rules, or the order list, on recorded sales."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from rqprice.api.shop.keywords import Columns, Date, PlanKeywords
from rqprice.api.shop.settings import OF_A_PRICE, Settings, without_stored_demand
from rqprice.errors import InputError, log
from rqprice.files.reading import Source
from rqprice.inputs.fields import DAYS, STOCK
from rqprice.shop.backtesting.fixed_plan import backtest_plan
from rqprice.shop.backtesting.rolling import RollingBacktest
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.planning.pipeline import PlanOptions, make_plan
from rqprice.shop.reading.catalogue.catalogue import Catalogue
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.deal_calendar import DealCalendar
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.history.merging import read_sales
from rqprice.shop.reading.history.observations import observed, read_history
from rqprice.shop.reading.history.sources import Sales
from rqprice.solvers.batches import Progress

ProgressBar = Callable[[int | None, str], AbstractContextManager[Progress]]
OF_A_FIT = "curve estimator pooling trend season instrument promotions plain group min_fill_rate"


def backtest(
    plan: Source | list[Source],
    sales: Sales,
    *,
    after: Date = None,
    every: str | float | None = None,
    calendar: Source | None = None,
    columns: Columns | None = None,
    **settings: Unpack[PlanKeywords],
) -> pd.DataFrame:
    """Run reorder rules against recorded sales, and count what they would have cost.

    Cost is lost margin and `shortage_cost`, ordering, freight, holding, and price breaks passed up.

    Parameters
    ----------
    plan : DataFrame, path or list of them
        With `every`, a table of costs. Without it, a plan, whose own R and Q are replayed. Further
        tables, such as one of suppliers, are joined as for `plan`.
    sales : DataFrame, path or list of them
        The sales history.
    after : date, optional
        Test the periods after this date. By default, those that the plan's fit did not see or,
        with `every`, the last year.
    every : str or number, optional
        Refit and replan this often, as in "4 weeks", each time from the past alone.
    calendar : DataFrame, path, "history" or "none", optional
        With `every`, score the order list in place of R and Q. It knows these coming deals, or the
        history's own prices and flags, or none.
    columns : mapping, optional
        Your own header for each field that needs one.
    **settings
        As for `plan`.

    Returns
    -------
    DataFrame
        A row per item. With `every`: its `cost`, `fill_rate`, `mean_stock` and `orders` over the
        test, each with a `textbook_` twin. Without: such figures per period, each with a
        `predicted_` twin from the plan's own model.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> sales = pd.DataFrame({"sku": "tea", "week": range(40), "units": [38, 42] * 20, "price": 5})
    >>> costs = pd.DataFrame({"sku": ["tea"], "unit_cost": 3, "order_cost": 20, "lead_time": 2})
    >>> tested = rqprice.backtest(costs, sales, every=4, holding_cost=0.05)
    >>> tested[["sku", "status", "orders", "fill_rate"]].round(2)
       sku    status  orders  fill_rate
    0  tea  replayed     4.0        1.0
    """
    return run_backtest(
        plan if isinstance(plan, list) else [plan],
        sales,
        after,
        every,
        calendar,
        Settings.of(settings, columns, True, calendar is not None),
    )


def run_backtest(
    sources: Sequence[Source],
    sales: Sales,
    after: Any,
    every: Any,
    calendar: Source | None,
    settings: Settings,
    bar: ProgressBar = lambda *_: nullcontext(None),
) -> pd.DataFrame:
    """`backtest`, with its keywords sorted and a progress bar."""
    if calendar is not None and not every:
        raise InputError("--calendar scores the order list, so it needs --every")
    tables = settings.open(sources[:1], policy=not every) + settings.open(sources[1:])
    settings.warn_of_unused(OF_A_PRICE, "a backtest chooses no price")
    settings.warn_of_unused(STOCK[1:], "a backtest starts from its own stock")
    settings = settings.recalling(tables := [table.whole() for table in tables])
    options, how = settings.fit, settings.sales_reading
    if not every:
        settings.warn_of_unused(OF_A_FIT.split(), "without --every, the plan's R and Q stand")
        rows = Catalogue(tables, settings.catalogue).whole()
        plan = make_plan(rows, PlanOptions(hold_price=True, prices_may_have_changed=False), None)
        periods = (name for name in DAYS if plan.checked.parsed.chose("period", name).any())
        options = replace(options, period=options.period or next(periods, None))
        history = read_history(sales, options, how, options.until)
        with bar(len(rows), "item") as progress:
            return backtest_plan(plan, history, after, progress)

    ledger = read_sales(sales, options, how)
    history = observed(ledger, options, how, options.until)
    schedule, deals = BacktestSchedule.of(ledger, history, every, after), None
    word = "" if isinstance(calendar, pd.DataFrame) else str(calendar).lower()
    if calendar is not None and not options.forecasts(history):
        log.warning("--calendar is not used: this fit makes no forecast, so R and Q are scored.")
        calendar = None
    elif word == "history":
        deals = DealCalendar.recorded_in(history)
    elif calendar is not None and word != "none":
        lines = Lines.open(calendar, "calendar", settings.lines)
        deals = DealCalendar.read(lines, history, Clock.of(history).end)
    rows = Catalogue(list(map(without_stored_demand, tables)), settings.catalogue, history).whole()
    with bar(schedule.size, history.period or "period") as progress:
        return RollingBacktest(rows, schedule, options, calendar is not None, deals).run(progress)
