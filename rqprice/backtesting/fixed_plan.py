"""Replay recorded sales against a plan's R and Q, at the prices that were really charged.

The prediction goes through the same replay, on sales drawn from the plan's model at those prices.
So the two share their start, their length and their promotions, and differ only in the demand.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.backtesting.replay import Terms, replay
from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.catalogue.repeated_keys import items_are
from rqprice.catalogue.rows import CatalogueRows
from rqprice.errors import InputError, log
from rqprice.files.cells import texts
from rqprice.files.frames import results_frame
from rqprice.history.observations import History, read_history
from rqprice.history.options import HistoryOptions
from rqprice.history.panels import Panel, Panels
from rqprice.history.sources import Sales
from rqprice.inputs.checking import Checked
from rqprice.inputs.fields import DAYS
from rqprice.model.items import Items
from rqprice.planning.sources import whole_rows
from rqprice.simulation.runs import draw_sales
from rqprice.solvers.batches import Figures, Progress, in_blocks

PATHS = 200
MAX_ORDERS = 1_000_000
BASELINE = 91  # Days before the replay, whose mean sales are the forecast that ignores price.
MEASURES = ("demand", "fill_rate", "mean_stock", "orders_per_period", "cost")
FIGURES = (
    "reorder_point", "order_quantity", "periods",
    *(f"{prefix}{name}" for name in MEASURES for prefix in ("", "predicted_")),
    "predicted_fill_rate_low", "predicted_fill_rate_high",
    "forecast_error_pct", "baseline_error_pct",
)  # fmt: skip


def backtest_plan(
    plan: ItemTable,
    sales: Sales,
    layout: CatalogueOptions,
    options: HistoryOptions,
    after: object,
    progress: Progress = None,
) -> pd.DataFrame:
    """A row of results for each row of a plan. The replay covers the periods after `after`."""
    _, rows = whole_rows(plan, layout)
    checked = Checked(rows.inputs, len(rows), "realized", policy=True)
    period = options.period or next(
        (name for name in DAYS if checked.parsed.chose("period", name).any()), None
    )
    history = read_history(sales, replace(options, period=period), layout.reading)
    if rows.names is None and len(history.items) > 1:
        raise InputError(
            "the plan has no sku column to match the sales by; name it with --column sku=HEADER"
        )
    names = list(history.items["sku"]) * len(rows) if rows.names is None else rows.names.to_pylist()
    which, panels = pd.Index(history.items["sku"]).get_indexer(pd.Index(names)), Panels(history)
    if (which < 0).all():
        raise InputError(
            f"{history.name}: has none of the plan's items, such as {names[0]!r}; name its item "
            "columns with --sku, as for the fit"
        )
    if unplanned := sorted(set(history.items["sku"]) - set(names)):
        log.warning(f"{history.name}: {items_are(unplanned, len(unplanned))} not in the plan.")
    starts = _starts(rows, history, after)
    lifts = {
        name: lift
        for name in history.controls
        if (lift := rows.numbers(f"lift_{name}")) is not None
    }
    # The flags that were really up take the place of the deals that the plan's demand allows for.
    usual = rows.numbers("deal_lift")
    usual = np.ones(len(rows)) if usual is None else np.nan_to_num(usual, nan=1)

    unknown = dict.fromkeys(
        np.flatnonzero(~np.isin(which, panels.present)).tolist(),
        f"{history.name} has no sales of it",
    )
    other = (
        checked.parsed.given("period") & ~checked.parsed.chose("period", history.period)
        if history.period
        else np.zeros(0)
    )
    unknown |= dict.fromkeys(
        np.flatnonzero(other).tolist(),
        f"its period is not the sales' {history.period}; set --period",
    )
    unknown |= dict.fromkeys(
        np.flatnonzero(~(checked.parsed["order_quantity"] > 0)).tolist(),
        "the plan gives it no policy",
    )
    checked.refuse(unknown | rows.faults, rows.explain)

    def compute(item: Items, chosen: Array | slice) -> tuple[Figures, Array]:
        [row] = np.arange(len(rows))[chosen]
        _, R, Q = (float(column[0]) for column in checked.policy(chosen))
        own = {name: lift[row] for name, lift in lifts.items() if lift[row] > 0}
        recent = round(BASELINE / history.period_days) or 1
        return _replay(
            item, (R, Q), panels.cut(which[[row]]), starts[row], (own, usual[row]), recent
        ), np.zeros(1, np.int32)

    found = results_frame(
        in_blocks(checked, FIGURES, compute, 1, progress, "replayed"), pd.RangeIndex(len(rows))
    )
    found.insert(0, "sku", pd.Series(names, dtype="str"))
    return found


def _starts(rows: CatalogueRows, history: History, after: object) -> Array:
    """Each row's first period: the one after `after`, or else after those that its fit saw."""
    calendar, periods, (table, chunk) = history.calendar, history.periods, rows.parts[0]
    if calendar is None or periods is None:
        if after is not None:
            raise InputError(f"{history.name}: --after needs dates; name their column with --date")
        log.warning(f"{history.name}: with no dates, its rows are replayed in the order given.")
        return np.full(len(rows), -np.inf)
    if after is not None:
        return np.repeat(
            periods.index(np.array([calendar.moment(after, "--after")])) + 1, len(rows)
        )
    if "fitted_until" not in table.sheet.headers:
        return np.full(len(rows), -np.inf)
    days = calendar.read_all(texts(chunk.table["fitted_until"]).to_pylist())
    starts = np.where(np.isnan(days), -np.inf, periods.index(np.nan_to_num(days)) + 1)
    if starts.max() <= history.time.max():
        return starts
    log.warning(
        "The fit has seen all of these sales, which flatters it. For a fair test, fit with --until."
    )
    return np.full(len(rows), -np.inf)


def _replay(
    item: Items,
    rule: tuple[float, float],
    panel: Panel,
    start: float,
    deals: tuple[Mapping[str, float], float],
    recent: int,
) -> Figures:
    later, earlier = (panel.seen & side for side in (panel.time >= start, panel.time < start))
    if not later.any():
        raise InputError("it has no sales in the periods to replay")
    sales, prices = panel.units[later], panel.price[later]
    (R, Q), (lifts, usual) = rule, deals
    lift = np.prod(
        [
            np.full(len(sales), 1 / usual),
            *(each ** panel.controls[name][later] for name, each in lifts.items()),
        ],
        axis=0,
    )
    forecast = item.demand(prices).rate * lift
    if not max(sales.sum(), forecast.sum()) < min(MAX_ORDERS * Q, 1e15):
        raise InputError(
            f"its sales or its forecast come to over {MAX_ORDERS:,} orders; check order_quantity"
        )
    paths = np.vstack([sales, draw_sales(item, prices, lift, PATHS)])
    outcome = replay(
        paths,
        np.array(R),
        np.array(Q),
        Terms(
            np.array(R + Q),
            item.lead_time,
            item.lead_time_sd,
            item.review_period,
            np.array(item.lost),
        ),
    )
    short, orders, area = (each.mean(axis=1) for each in outcome[:3])
    demand = paths.mean(axis=1)
    fill_rate = 1 - short / np.maximum(demand, 1e-300)
    cost = (
        item.order_cost * orders
        + item.paying(np.array([Q])).holding_cost * area
        + item.shortage_cost * short
    )

    found = {
        "reorder_point": R,
        "order_quantity": Q,
        "periods": len(sales),
    }
    for name, values in zip(MEASURES, (demand, fill_rate, area, orders, cost), strict=True):
        found |= {name: values[0], f"predicted_{name}": values[1:].mean()}
    found["predicted_demand"] = forecast.mean()
    found["predicted_fill_rate_low"], found["predicted_fill_rate_high"] = np.percentile(
        fill_rate[1:], [2.5, 97.5]
    )
    baseline = panel.units[earlier][-recent:].mean() if earlier.any() else sales.mean()
    for name, guess in (("forecast", forecast), ("baseline", baseline)):
        found[f"{name}_error_pct"] = (
            100 * np.abs(sales - guess).sum() / sales.sum() if sales.any() else np.nan
        )
    return {name: np.asarray(value) for name, value in found.items()}
