"""Backtest (R, Q) policies or the order list against a sales history."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Unpack

import pandas as pd

from rqprice.api.shop.keywords import Columns, Date, PlanKeywords
from rqprice.api.shop.settings import PRICE_KEYWORDS, STOCK_FIELDS, CommandArguments
from rqprice.errors import InputError, log
from rqprice.files.reading import Source
from rqprice.inputs.fields import DAYS
from rqprice.shop.backtesting.fixed_plan import backtest_plan
from rqprice.shop.backtesting.rolling import RollingBacktest
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.planning.pipeline import PlanOptions, make_plan
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.items.coverage import MissingFields
from rqprice.shop.reading.reader import Purpose
from rqprice.shop.reading.sources import Sales
from rqprice.solvers.batches import Progress

ProgressBar = Callable[[int | None, str], AbstractContextManager[Progress]]
REFIT_KEYWORDS = (
    "curve estimator pooling trend season instrument promotions plain group min_fill_rate"
)


def backtest(
    plan: Source | list[Source],
    sales: Sales | None = None,
    *,
    after: Date = None,
    every: str | float | None = None,
    calendar: Source | None = None,
    columns: Columns | None = None,
    **settings: Unpack[PlanKeywords],
) -> pd.DataFrame:
    """Replay an ordering policy against recorded sales, and report its cost and fill rate.

    The cost is the sum of lost margin, `shortage_cost`, ordering, freight and holding costs, and
    quantity discounts forgone.

    Parameters
    ----------
    plan : DataFrame, path or list of them
        With `every`, a table of costs. Without it, a plan, whose own R and Q are replayed. Further
        tables, such as one of suppliers, are joined as for `plan`. Or a shop file: the YAML
        list of data files and settings that `rqprice describe -o` writes.
    sales : DataFrame, path or list of them
        The sales history, unless a shop file names it.
    after : date, optional
        Test the periods after this date. By default, those that the plan's fit did not see or,
        with `every`, the last year.
    every : str or number, optional
        Refit and replan at this interval, such as "4 weeks", using only the sales up to each date
        (rolling-origin evaluation).
    calendar : DataFrame, path, "history" or "none", optional
        With `every`, evaluate the order list instead of the (R, Q) policy. The value gives the
        promotions known in advance: a calendar, the prices and promotion flags recorded in the
        sales ("history"), or no promotions ("none").
    columns : mapping, optional
        A mapping from field name to column header, for headers that are not recognised.
    **settings
        As for `plan`.

    Returns
    -------
    DataFrame
        A row per item. With `every`: `cost`, `fill_rate`, `mean_stock` and `orders` over the test,
        and `closing_stock`, `closing_value` and `slow_moving_value`, each with a `textbook_` column
        for the baseline policy. Without `every`: results per period, each with a `predicted_`
        column from the plan's model.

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
    keywords = {"after": after, "every": every, "columns": columns, **settings}
    return run_backtest(
        CommandArguments.of("backtest", keywords, items=plan, sales=sales, calendar=calendar)
    )


def run_backtest(
    call: CommandArguments, bar: ProgressBar = lambda *_: nullcontext(None)
) -> pd.DataFrame:
    """Replay ordering against recorded sales, and return a row of results per item.

    `call` holds the command's files and settings. `bar(total, unit)` returns a context manager that
    displays progress.
    """
    if not (call.has("items") and call.has("sales")):
        raise InputError("a backtest needs a table of items and --sales, or a shop file with both")
    call.warn_of_unused(PRICE_KEYWORDS, "a backtest does not optimise prices")
    call.warn_of_unused(STOCK_FIELDS, "a backtest sets its own opening stock")
    scores_list = call.has("calendar") or call.calendar_word is not None
    if call.setting("every"):
        return _replanning(call, scores_list, bar)
    if scores_list:
        raise InputError(
            "--calendar applies only to a backtest of the order list; add --every, as in '1 week'"
        )
    return _against_one_plan(call, bar)


def _against_one_plan(call: CommandArguments, bar: ProgressBar) -> pd.DataFrame:
    """Replay a stored plan's fixed (R, Q) policies, and return a row of results per item.

    The plan is read before the sales, because the sales are aggregated to the plan's period.
    """
    call.warn_of_unused(
        REFIT_KEYWORDS.split(),
        "without --every, the plan's reorder points and order quantities are not recomputed",
    )
    reader = call.reader(Purpose(policy="first"))
    options = call.with_stored_read_options(reader).fit
    try:
        reader.read_items()
    except MissingFields as error:
        if "alpha" not in error.fields:
            raise
        raise InputError(
            "these items have no plan to replay. Add --every '4 weeks' to plan them from the sales "
            "at that interval, or give a plan in their place"
        ) from None
    assert reader.shop.catalogue
    rows = reader.shop.catalogue.whole()
    plan = make_plan(rows, PlanOptions(hold_price=True, prices_may_have_changed=False), None)
    periods = (name for name in DAYS if plan.checked.parsed.chose("period", name).any())
    options = replace(options, period=options.period or next(periods, None))
    reader.flags = replace(reader.flags, sales=options)
    reader.read_sales()
    history = reader.finish().history
    assert history
    with bar(len(rows), "item") as progress:
        return backtest_plan(plan, history, call.setting("after"), progress)


def _replanning(call: CommandArguments, scores_list: bool, bar: ProgressBar) -> pd.DataFrame:
    shop, options = call.read(Purpose(refit=True))
    assert shop.ledger and shop.history and shop.catalogue
    history, deals = shop.history, shop.deals
    schedule = BacktestSchedule.of(
        shop.ledger, history, call.setting("every"), call.setting("after")
    )
    if scores_list and not options.forecasts(history):
        log.warning(
            "--calendar is not used: these fit options produce no forecast, so the backtest "
            "tests reorder points and order quantities instead of the order list. A forecast "
            "needs dated sales, a period shorter than a year, and no --plain."
        )
        scores_list, deals = False, None
    elif call.calendar_word == "history":
        deals = DealCalendar.recorded_in(history)
    backtest = RollingBacktest(shop.catalogue.whole(), schedule, options, scores_list, deals)
    with bar(schedule.size, history.period or "period") as progress:
        return backtest.run(progress)
