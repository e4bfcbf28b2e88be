"""The backtest without `--every`: one plan's R and Q, against sales that its fit did not see.

The prediction goes through the same replay, on sales drawn from the plan's model at the prices that
were really charged. So the two share their start, their length and their promotions, and differ
only in the demand. Stock starts at R + Q. An order that is under its supplier's
minimum is topped up evenly.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.backtesting.replay import Replay
from rqprice.shop.backtesting.schedule import period_after
from rqprice.shop.estimation.panels import Panel, Panels
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.supplier_terms import SupplierTerms
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.matching import as_texts, items_are
from rqprice.simulation.runs import draw_sales
from rqprice.solvers.batches import Progress

PATHS = 200  # Of drawn sales, for the prediction.
BATCH_CELLS = 500_000  # Paths × periods that are replayed at once.
BASELINE_DAYS = 91  # The forecast that ignores price is the mean of so many days before the replay.
MEASURES = ("demand", "fill_rate", "mean_stock", "orders_per_period", "cost")
FIGURES = (
    "reorder_point", "order_quantity", "periods",
    *(f"{prefix}{name}" for name in MEASURES for prefix in ("", "predicted_")),
    "predicted_fill_rate_low", "predicted_fill_rate_high",
    "forecast_error_pct", "baseline_error_pct",
)  # fmt: skip


class _Case(NamedTuple):
    """The periods in which one row of the plan is replayed."""

    row: int
    paths: Array  # Its real sales, and then `PATHS` rows of drawn ones.
    price_paid: Array
    forecast: Array
    baseline: Array  # The forecast that ignores price.


def backtest_plan(plan: Plan, history: History, after: object, progress: Progress) -> pd.DataFrame:
    """A row of results for each row of a plan. The replay covers the periods after `after`."""
    (names, item), panels = _matched(plan, history), Panels(history)
    starts, parsed = _first_periods(plan, history, after), plan.checked.parsed
    stated = plan.rows.parsed(["order_quantity"])["order_quantity"]
    table = pd.DataFrame({"sku": names, "status": "replayed", "message": ""})

    def cases() -> Iterator[_Case]:
        for row in np.argsort(plan.terms.supplier, kind="stable").tolist():
            try:
                if not stated[row] > 0 or np.isnan(plan.rules.price[row]):
                    raise InputError("the plan gives it no policy")
                if history.period and parsed["period"][row] >= 0 and not same_period[row]:
                    raise InputError(f"its period is not the sales' {history.period}; set --period")
                if item[row] not in panels.present:
                    raise InputError(f"{history.name} has no sales of it")
                panel = panels.cut(item[[row]])
                yield _case(plan, row, history, panel, starts[row], factors[:, row])
            except InputError as error:
                why = f"{plan.rows.locate(row)}: {error}"
                if stated[row] > 0 and np.isnan(plan.rules.price[row]):
                    why = plan.results["message"][row]
                table.loc[row, ["status", "message"]] = "invalid", why
            if progress:
                progress(1)

    names_of_factors = ["price_scale", "deal_lift", *(f"lift_{name}" for name in history.controls)]
    factors = np.nan_to_num([plan.rows.files[0].stored_numbers(x) for x in names_of_factors], nan=1)
    same_period = parsed.chose("period", history.period or "week")
    figures = np.full((len(names), len(FIGURES)), np.nan)
    for batch in _batches(cases(), plan.terms):
        figures[[case.row for case in batch]] = _figures(plan, batch)
    table = table.join(pd.DataFrame(figures, columns=FIGURES))
    if "unit_cost_paid" in plan.results:
        table["unit_cost_paid"] = np.asarray(plan.results["unit_cost_paid"])
    return table


def _batches(cases: Iterator[_Case], terms: SupplierTerms) -> Iterator[list[_Case]]:
    """Cases to replay together: all of a supplier's that has terms, or some of equal length."""
    joint = terms.joint

    def kind(case: _Case) -> tuple[bool, int]:
        return (True, terms.supplier[case.row]) if joint[case.row] else (False, len(case.forecast))

    for (together, periods), alike in groupby(cases, kind):
        most = None if together else BATCH_CELLS // PATHS // periods + 1
        while batch := list(islice(alike, most)):
            yield batch


def _matched(plan: Plan, history: History) -> tuple[pd.Index, Array]:
    """The names of the plan's rows, and their positions among the history's items, or −1."""
    known = pd.Index(history.items["sku"])
    if plan.rows.keys is None and len(known) > 1:
        why = "the plan has no sku column to match the sales by"
        raise InputError(f"{why}; name it with --column sku=HEADER")
    names = known.repeat(len(plan.rows)) if plan.rows.keys is None else plan.rows.names
    item = history.index.find(as_texts(names))
    if (item < 0).all():
        raise InputError(
            f"{history.name}: has none of the plan's items, such as {names[0]!r}; name its item "
            "columns with --sku, as for the fit"
        )
    if unplanned := known.delete(item[item >= 0]).sort_values().tolist():
        log.warning(f"{history.name}: {items_are(unplanned)} not in the plan.")
    return names, item


def _first_periods(plan: Plan, history: History, after: object) -> Array:
    """Each row's first period: the one after `after`, or else after those that its fit saw."""
    stored = plan.rows.files[0]
    if after is not None:
        return np.full(len(plan.rows), period_after(history, after))
    if history.date_format is None or history.periods is None:
        log.warning(f"{history.name}: with no dates, its rows are replayed in the order given.")
    elif stored.has_stored("fitted_until"):
        days = history.date_format.read_all(stored.stored_texts("fitted_until").tolist())
        starts = np.where(np.isnan(days), -np.inf, history.periods.index(np.nan_to_num(days)) + 1)
        if starts.max() <= history.time.max():
            return starts
        why = "The fit has seen all of these sales, which flatters it"
        log.warning(f"{why}. For a fair test, fit with --until.")
    return np.full(len(plan.rows), -np.inf)


def _case(
    plan: Plan, row: int, history: History, panel: Panel, start: float, factors: Array
) -> _Case:
    """A row's sales from period `start` on, beside those that its model expects and draws.

    `factors` holds the plan's `price_scale`, its `deal_lift`, and then the factor on sales of each
    of the controls.
    """
    later, earlier = (panel.seen & side for side in (panel.time >= start, panel.time < start))
    if not later.any():
        raise InputError("it has no sales in the periods to replay")
    item, sold = plan.checked.item(row), panel.units[later]
    listed, paid, lifts = panel.list_price[later], panel.price[later], factors[1:]
    if history.priced:
        listed = listed * factors[0]
    else:
        listed, paid = listed * plan.rules.price[row], item.price_paid(paid * plan.rules.price[row])
    # The flags that were really up take the place of the deals that the plan's demand allows for.
    powers = [-np.ones(len(sold)), *(control[later] for control in panel.controls.values())]
    lift = np.prod(lifts[:, None] ** powers, axis=0)
    forecast = item.demand(listed).rate * lift
    if not max(sold.sum(), forecast.sum()) < 1e15:
        raise InputError("its sales or its forecast are too large to replay; check alpha and beta")
    recent = panel.units[earlier][-(round(BASELINE_DAYS / history.period_days) or 1) :]
    paths = np.vstack([sold, draw_sales(item, listed, lift, PATHS)])
    return _Case(row, paths, paid, forecast, (recent if recent.size else sold).mean(keepdims=True))


def _figures(plan: Plan, cases: list[_Case]) -> Array:
    """The `FIGURES` of some cases, whose paths each run as if they were an item."""
    rows, periods = np.array([[case.row, len(case.forecast)] for case in cases]).T
    over = np.arange(periods.max()) >= periods[:, None]  # A shorter case ends early.

    def padded(values: Array) -> Array:
        return np.pad(
            values, [*[(0, 0)] * (values.ndim - 1), (0, periods.max() - values.shape[-1])]
        )

    paths, paid, forecast = (
        np.array([padded(getattr(case, name)) for case in cases])
        for name in ("paths", "price_paid", "forecast")
    )
    baseline, sold = np.array([case.baseline for case in cases]) * ~over, paths[:, 0]
    rules, path = plan.rules.take(rows.repeat(1 + PATHS)), np.tile(np.arange(1 + PATHS), len(rows))
    rules = replace(rules, terms=replace(rules.terms, supplier=path))
    replay = Replay(paths.reshape(len(path), -1), path, 1)
    replay.run(OrderPolicy(rules, tops_up_evenly=True), 0, periods.max())
    replay.forget(over.repeat(1 + PATHS, axis=0))
    penalty = rules.shortage_penalty(paid.repeat(1 + PATHS, axis=0).T, rules.items.unit_cost)
    totals = replay.totals(penalty.T).fillna({"fill_rate": 1})
    totals["mean_stock"] *= periods.max()
    by_path = (
        totals[["fill_rate", "mean_stock", "orders", "cost"]]
        .to_numpy()
        .T.reshape(4, len(rows), -1)
        .copy()
    )
    by_path[1:] /= periods[:, None]
    total = np.where(sold.any(axis=1), sold.sum(axis=1), np.nan)
    return np.c_[
        *(plan.rules.reorder_point[rows], plan.rules.order_quantity[rows], periods),
        *(sold.sum(axis=1) / periods, forecast.sum(axis=1) / periods),
        *(figure for x in by_path for figure in (x[:, 0], x[:, 1:].mean(axis=1))),
        *np.percentile(by_path[0, :, 1:], [2.5, 97.5], axis=1),
        *(100 * np.abs(sold - guess).sum(axis=1) / total for guess in (forecast, baseline)),
    ]
