"""Test reorder rules, or the order list, on recorded sales."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from rqprice.api.catalogues import open_with_history
from rqprice.backtesting.fixed_plan import backtest_plan
from rqprice.backtesting.rolling import rolling_backtest
from rqprice.backtesting.schedule import BacktestSchedule, Step
from rqprice.catalogue.dated_tables import Clock, read_calendar, recorded_calendar
from rqprice.errors import InputError
from rqprice.estimation.design import flags_of
from rqprice.files.reading import Source
from rqprice.files.sheets import Reading
from rqprice.history.merging import read_sales
from rqprice.history.observations import History, observed
from rqprice.history.sources import Sales
from rqprice.ordering.policy import Buyer
from rqprice.solvers.batches import Progress

Bar = Callable[[int | None, str], AbstractContextManager[Progress]]


def backtest(
    plan: Source,
    sales: Sales,
    *,
    after: object = None,
    every: object = None,
    calendar: Source | None = None,
    columns: Mapping[str, str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Replay `sales` against a plan's R and Q, beside what its model predicts at the same prices.

    The replay starts after the date `after`, or else after the last date that the plan's fit saw.

    With `every="4 weeks"`, `plan` needs only costs. It is refitted and replanned that often from
    the past alone, and scored beside the textbook rule over the last year, or what follows `after`.
    With a `calendar`, the order list is scored in place of R and Q. It may also be "history", for
    the prices and flags of the sales themselves, or "none".
    """
    return run_backtest(plan, sales, Test(after, every, calendar), columns or {}, settings)


class Test(NamedTuple):
    """What a backtest covers."""

    after: object
    every: object
    calendar: Source | None


def run_backtest(
    plan: Source,
    sales: Sales,
    test: Test,
    columns: Mapping[str, str],
    settings: Mapping[str, Any],
    bar: Bar = lambda *_: nullcontext(None),
) -> pd.DataFrame:
    """`backtest`, with a progress bar."""
    if test.calendar is not None and not test.every:
        raise InputError("--calendar scores the order list, so it needs --every")
    [table], layout, options, how = open_with_history([plan], settings, columns, not test.every)
    if not test.every:
        with bar(None, "item") as progress:
            return backtest_plan(
                table, sales, replace(layout, reading=how), options, test.after, progress
            )
    ledger = read_sales(sales, options, how)
    trial = BacktestSchedule.of(
        ledger, observed(ledger, options, how, options.until), test.every, test.after
    )
    with bar(trial.size, trial.history.period or "period") as progress:
        steps = list(trial.steps([table], layout, options, progress))
    if test.calendar is None:
        return rolling_backtest(trial, steps)
    deals = _deals(test.calendar, trial.history, steps[-1], layout.reading)
    buyers = [Buyer.of(step.stocking, step.fitted, deals, options.season) for step in steps]
    return rolling_backtest(trial, steps, buyers)


def _deals(source: Source, history: History, step: Step, how: Reading) -> pd.DataFrame | None:
    word = "" if isinstance(source, pd.DataFrame) else str(source).lower()
    if word == "none":
        return None
    if word == "history":
        return recorded_calendar(history, step.stocking.item, flags_of(history))
    return read_calendar(source, step.stocking.names, Clock.of(history), flags_of(history), how)
