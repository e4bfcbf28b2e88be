"""Refit and replan as time goes by, seeing only the past, beside the textbook rule.

Both rules run against the recorded sales, with stock that carries over. Their cost is lost margin
and any shortage cost, plus ordering, holding and any price breaks that they pass up.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.backtesting.following import followed
from rqprice.backtesting.replay import Outcome, Terms, replay
from rqprice.backtesting.schedule import BacktestSchedule, Step
from rqprice.model.items import Items
from rqprice.ordering.policy import Buyer
from rqprice.ordering.textbook import textbook
from rqprice.planning.stocking import Stocking

COSTS = ("unit_cost", "shortage_cost", "low_price")
TOTALS = ("cost", "lost_units", "mean_stock", "fill_rate", "promised_fill_rate", "orders")


def rolling_backtest(
    trial: BacktestSchedule, steps: list[Step], buyers: Sequence[Buyer] = ()
) -> pd.DataFrame:
    """A row per item. `attrs["costs"]` has each rule's total cost in each period.

    With a buyer for each step, our orders are the list's, and not those of R and Q.
    """
    last, starts = steps[-1].stocking, [step.period for step in steps]
    everything = trial.sales(last.item, trial.year)
    sales = np.nan_to_num(everything[:, trial.year :])

    def by_period(values: Sequence[Array]) -> Array:
        return np.repeat(np.transpose(values), np.diff([*starts, trial.size]), axis=1)

    known = [step.stocking.checked.columns for step in steps]
    costs = {name: by_period([each[name] for each in known]) for name in COSTS}
    # An item that is planned only later has the costs that it then gets.
    costs = {k: np.nan_to_num(pd.DataFrame(x).bfill(axis=1).to_numpy()) for k, x in costs.items()}
    lost = ~last.checked.parsed.chose("unmet", "backordered")
    margin = (costs["low_price"] - costs["unit_cost"]).clip(0)
    penalty = costs["shortage_cost"] + margin * lost[:, None]
    items = last.checked.all_rows()
    timing = np.nan_to_num([items.lead_time, items.lead_time_sd, items.review_period]).clip(0)

    ours = [_planned(step.stocking) for step in steps]
    rival = [
        _rival(everything[:, t : t + trial.year], step.stocking, penalty[:, t], trial)
        for step, t in zip(steps, starts, strict=True)
    ]
    found, by_time = {"sku": last.names, "demand": sales.sum(axis=1)}, {}
    for prefix, rules in (("", ours), ("textbook_", rival)):
        R, Q, promised = map(by_period, zip(*rules, strict=True))
        terms = Terms(R[:, 0] + Q[:, 0] / 2, timing[0], timing[1], timing[2], lost)
        if buyers and not prefix:
            outcome = followed(steps, buyers, sales, terms)
            Q = np.where(outcome.orders > 0, outcome.bought / outcome.orders.clip(1), Q)
        else:
            outcome = replay(sales, R, Q, terms)
        cost = penalty * outcome.short + _buying(items, outcome, Q)
        by_time[f"{prefix}cost"] = cost.sum(axis=0).tolist()
        found |= {prefix + k: x for k, x in _totals(sales, outcome, cost, promised).items()}
    frame = pd.DataFrame(found)
    planned = np.any([~np.isnan(step.stocking["order_quantity"]) for step in steps], axis=0)
    frame.iloc[~planned, 1:] = np.nan
    frame.insert(1, "status", np.where(planned, "replayed", "invalid"))
    messages = last.results["message"]
    frame.insert(2, "message", ["" if ok else messages[row] for row, ok in enumerate(planned)])
    frame["cost_ratio"] = frame["cost"] / frame["textbook_cost"]
    frame.attrs = {
        "costs": by_time,
        "period": trial.history.period or "period",
        "refits": len(steps),
        "ours": "Order list" if buyers else "rqprice",
    }
    return frame


def _planned(stocking: Stocking) -> tuple[Array, ...]:
    figures = (stocking[name] for name in ("reorder_point", "order_quantity", "fill_rate"))
    return tuple(np.nan_to_num(x) * ~stocking.unstocked for x in figures)


def _rival(past: Array, stocking: Stocking, penalty: Array, trial: BacktestSchedule) -> Array:
    parsed, week = stocking.checked.parsed, trial.history.week
    packed = parsed.given("pack_size") | parsed.given("min_order")
    return textbook(stocking.checked.all_rows(), past, week, penalty, packed)


def _buying(items: Items, outcome: Outcome, Q: Array) -> Array:
    """The cost of ordering and holding, and the discounts that were passed up."""
    deepest, costs = items.paying(np.full(len(items), 1e300)).unit_cost, []
    for period, quantity in enumerate(Q.T):
        paid = items.paying(quantity)
        forgone = (paid.unit_cost - deepest) * outcome.bought[:, period]
        ordering = items.order_cost * outcome.orders[:, period]
        costs.append(forgone + ordering + paid.holding_cost * outcome.stock[:, period])
    return np.nan_to_num(costs).T


def _totals(sales: Array, outcome: Outcome, cost: Array, promised: Array) -> dict[str, Array]:
    demand = np.where(sales.any(axis=1), sales.sum(axis=1), np.nan)
    short = outcome.short.sum(axis=1)
    figures = (
        cost.sum(axis=1),
        short,
        outcome.stock.mean(axis=1),
        1 - short / demand,
        (promised * sales).sum(axis=1) / demand,
        outcome.orders.sum(axis=1),
    )
    return dict(zip(TOTALS, figures, strict=True))
