"""Backtest of a fixed plan (no `--every`): simulate its (R, Q) policies on held-out sales.

The predicted results come from the same simulation, run on Monte Carlo demand drawn from the plan's
model at the prices actually charged. Actual and predicted results therefore share their initial
stock, length and promotions, and differ only in demand. Stock starts at R + Q. An order below the
supplier's minimum is topped up with equal days of demand for each item.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.shop.backtesting.forecast_score import BASELINE_DAYS
from rqprice.shop.backtesting.replay import Replay
from rqprice.shop.backtesting.schedule import period_after
from rqprice.shop.backtesting.textbook import topped_up_evenly
from rqprice.shop.estimation.panels import Panel, Panels
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.supplier_terms import SupplierTerms
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.matching import as_texts, items_are
from rqprice.simulation.runs import draw_sales
from rqprice.solvers.batches import Progress

PATHS = 200  # Number of Monte Carlo demand paths for the prediction.
BATCH_CELLS = 500_000  # Paths × periods that are replayed at once.
METRICS = """reorder_point order_quantity periods demand predicted_demand fill_rate
    predicted_fill_rate mean_stock predicted_mean_stock orders_per_period
    predicted_orders_per_period cost predicted_cost predicted_fill_rate_low
    predicted_fill_rate_high forecast_error_pct baseline_error_pct""".split()


class _Case(NamedTuple):
    """The actual and simulated demand with which one row of the plan is backtested."""

    row: int
    paths: Array  # Path × period: the actual sales, then `PATHS` simulated paths.
    price_paid: Array
    metrics: dict[str, float]  # The metrics that need no inventory simulation.


def backtest_plan(plan: Plan, history: History, after: object, progress: Progress) -> pd.DataFrame:
    """Backtest a fixed plan, and return actual and predicted metrics for each of its rows.

    The test covers the periods after the date `after` or, by default, after the fitted data.
    """
    names, item = _matched(plan, history)
    panels = Panels(history)
    starts = _first_periods(plan, history, after)
    parsed = plan.checked.parsed
    has_order = plan.rows.parsed(["order_quantity"])["order_quantity"] > 0
    unplanned = has_order & np.isnan(plan.rules.price)
    same_period = ~parsed.given("period") | parsed.chose("period", history.period or "week")
    stored = ["price_scale", "deal_lift", *(f"lift_{name}" for name in history.controls)]
    factors = np.nan_to_num([plan.rows.files[0].stored_numbers(name) for name in stored], nan=1)
    table = pd.DataFrame({"sku": names, "status": "replayed", "message": ""})

    def cases() -> Iterator[_Case]:
        for row in np.argsort(plan.terms.supplier, kind="stable").tolist():
            try:
                if unplanned[row] or not has_order[row]:
                    raise InputError("the plan has no reorder rule for this item")
                if history.period and not same_period[row]:
                    raise InputError(
                        f"the sales are by {history.period}, but this item is planned for "
                        "another period; set --period to match the plan"
                    )
                if item[row] not in panels.present:
                    raise InputError(f"{history.name} has no sales of this item; check its name")
                yield _case(
                    plan, row, history, panels.cut(item[[row]]), starts[row], factors[:, row]
                )
            except InputError as error:
                why = f"{plan.rows.locate(row)}: {error}"
                table.loc[row, "status"] = "invalid"
                table.loc[row, "message"] = plan.results["message"][row] if unplanned[row] else why
            if progress:
                progress(1)

    metrics: dict[int, dict[str, float]] = {}
    for batch in _batches(cases(), plan.terms):
        metrics.update(_replayed(plan, batch))
    table = table.join(pd.DataFrame(metrics, index=METRICS, dtype=float).T)
    if "unit_cost_paid" in plan.results:
        table["unit_cost_paid"] = plan.results["unit_cost_paid"]
    return table


def _batches(cases: Iterator[_Case], terms: SupplierTerms) -> Iterator[list[_Case]]:
    """Yield lists of cases to simulate together.

    A list holds all the items of a supplier with joint order terms, or else a limited number of
    independent items whose tests are equally long.

    Joint order terms, such as a minimum order value, apply to a supplier's whole order.
    """
    joint = terms.joint

    def kind(case: _Case) -> tuple[bool, int]:
        return (
            (True, terms.supplier[case.row]) if joint[case.row] else (False, len(case.price_paid))
        )

    for (together, periods), alike in groupby(cases, kind):
        most = None if together else BATCH_CELLS // PATHS // periods + 1
        while batch := list(islice(alike, most)):
            yield batch


def _matched(plan: Plan, history: History) -> tuple[pd.Index, Array]:
    """Return the plan's item names, and their positions in the history (−1 if absent)."""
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
    """Return each plan row's first test period, or −∞ for a row tested on all periods.

    The test starts after the date `after` if given, and otherwise after the row's `fitted_until`.

    `fitted_until` is the plan's stored column with the last date of the sales used in the fit.
    """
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
        why = "The plan was fitted to these same sales, so the backtest's results are optimistic"
        log.warning(f"{why}. For a fair test, fit with --until.")
    return np.full(len(plan.rows), -np.inf)


def _case(
    plan: Plan, row: int, history: History, panel: Panel, start: float, factors: Array
) -> _Case:
    """Build the `_Case` for one row: sales from period `start` on, and simulated demand paths.

    `panel` holds the sales of that row's item alone. `factors` holds the plan's `price_scale`
    (which converts the history's list prices to the plan's), its `deal_lift` (the average demand
    multiplier of promotions), and then the sales multiplier of each control variable.
    """
    tested = panel.seen & (panel.time >= start)
    if not tested.any():
        raise InputError(
            "this item has no sales records in the test period; try an earlier --after"
        )
    price_scale, deal_lift, *lifts = factors
    item = plan.checked.item(row)
    sold = panel.units[tested]
    if history.priced:
        listed = panel.list_price[tested] * price_scale
        paid = panel.price[tested]
    else:
        listed = np.full(len(sold), plan.rules.price[row])
        paid = item.price_paid(listed)
    # Replace the plan's average deal uplift by the effect of the actual promotion flags.
    lift = np.full(len(sold), 1 / deal_lift)
    for factor, control in zip(lifts, panel.controls.values(), strict=True):
        lift *= factor ** control[tested]
    forecast = item.demand(listed).rate * lift
    if not max(sold.sum(), forecast.sum()) < 1e15:
        raise InputError(
            "this item's sales or forecast are too large to simulate; check alpha and beta"
        )
    recent = panel.units[panel.seen & ~tested][-(round(BASELINE_DAYS / history.period_days) or 1) :]
    baseline = (recent if recent.size else sold).mean()
    in_percent = 100 / (sold.sum() or np.nan)
    metrics = {
        "reorder_point": plan.rules.reorder_point[row],
        "order_quantity": plan.rules.order_quantity[row],
        "periods": len(sold),
        "demand": sold.mean(),
        "predicted_demand": forecast.mean(),
        "forecast_error_pct": in_percent * np.abs(sold - forecast).sum(),
        "baseline_error_pct": in_percent * np.abs(sold - baseline).sum(),
    }
    return _Case(row, np.vstack([sold, draw_sales(item, listed, lift, PATHS)]), paid, metrics)


def _replayed(plan: Plan, cases: list[_Case]) -> Iterator[tuple[int, dict[str, float]]]:
    """Simulate every demand path of the `cases`, and yield each case's row and metrics."""
    longest = max(len(case.price_paid) for case in cases)
    sales = np.zeros((len(cases), 1 + PATHS, longest))
    for paths, case in zip(sales, cases, strict=True):
        paths[:, : len(case.price_paid)] = case.paths
    path = np.tile(np.arange(1 + PATHS), len(cases))
    rules = plan.rules.take(np.repeat([case.row for case in cases], 1 + PATHS))
    rules = replace(
        rules, terms=replace(rules.terms, supplier=path)
    )  # No two paths share an order.
    replay = Replay(sales.reshape(len(path), -1), path, 1, topped_up_evenly)
    replay.run(OrderPolicy(rules), 0, longest)

    outcomes = np.reshape(replay.outcome, (-1, *sales.shape)).swapaxes(0, 1)
    for case, outcome in zip(cases, outcomes, strict=True):
        short, stock, orders, charges = outcome[..., : len(case.price_paid)]
        own = plan.rules.take(np.array([case.row]))
        penalty = own.shortage_penalty(case.price_paid, own.items.unit_cost)
        by_path = {
            "fill_rate": 1 - short.sum(axis=1) / case.paths.sum(axis=1).clip(1e-300),
            "mean_stock": stock.mean(axis=1),
            "orders_per_period": orders.mean(axis=1),
            "cost": (penalty * short + charges).mean(axis=1),
        }
        metrics = case.metrics
        for name, values in by_path.items():
            metrics |= {name: values[0], f"predicted_{name}": values[1:].mean()}
        low, high = np.percentile(by_path["fill_rate"][1:], [2.5, 97.5])
        yield case.row, metrics | {"predicted_fill_rate_low": low, "predicted_fill_rate_high": high}
