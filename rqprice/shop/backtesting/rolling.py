"""Rolling-origin backtest (`--every`): replan from past data, against a textbook (R, Q) rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import quiet
from rqprice.inputs.fields import DAYS
from rqprice.shop.backtesting.forecast_score import ForecastScore
from rqprice.shop.backtesting.replay import Replay, best_orders
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.backtesting.textbook import textbook_policy, topped_up_evenly
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.ordering.forecast_policy import policy_of
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, make_plan
from rqprice.shop.planning.plan import Plan
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.solvers.batches import Progress


@dataclass(frozen=True)
class RollingBacktest:
    """A backtest that refits and replans a catalogue at regular intervals, using only past sales.

    Stock starts at R + ⌈Q/2⌉, and carries over from one plan to the next.
    """

    rows: CatalogueRows
    schedule: BacktestSchedule
    options: FitOptions
    follow_list: bool = False  # Order as the order list would, instead of by fixed R and Q.
    calendar: DealCalendar | None = None

    def plan_at(self, period: int) -> Plan:
        """Return the plan made from the sales before test period `period` (0-based).

        Only R and Q are optimised. Prices stay at their current values.
        """
        with quiet():
            known = self.schedule.known_before(period, self.options)
            estimates = Estimates.of(known, self.options, self.calendar)
        holding = PlanOptions(hold_price=True, prices_may_have_changed=False)
        return make_plan(self.rows, holding, estimates)

    def run(self, progress: Progress) -> pd.DataFrame:
        """Run the backtest, and return a row per item that compares two replenishment policies.

        The policies are rqprice's and `textbook_policy`, whose columns start with `textbook_`. The
        table's `attrs["costs"]` holds each policy's total cost in each period.
        """
        history, size, every = self.schedule.history, self.schedule.size, self.schedule.every
        year = int(DAYS["year"] / history.period_days)
        names = self.rows.names.to_numpy()
        recorded = self.schedule.sales(self.rows.history_item, year)
        sales = np.nan_to_num(recorded[:, year:])
        ours = Replay(sales, names, 0.5, best_orders)
        textbook = Replay(sales, names, 0.5, topped_up_evenly)
        penalty = pd.DataFrame(np.full(sales.T.shape, np.nan))
        score = ForecastScore(len(names))
        refits = range(0, size, every)
        for start in refits:
            plan = self.plan_at(start)
            end = min(start + every, size)
            rules = plan.rules
            items = rules.items
            per_unit = rules.shortage_penalty(items.price_paid(items.low_price), items.unit_cost)
            penalty.iloc[start:end] = np.where(np.isnan(rules.price), np.nan, per_unit)
            assert plan.estimates
            unseen = self.schedule.periods_since(plan.estimates.history, start)
            ours.run(
                policy_of(plan) if self.follow_list else OrderPolicy(rules), start, end, unseen
            )
            past = recorded[:, start : start + year]
            score.add(plan, past, recorded[:, year + start : year + end], unseen)
            textbook.run(textbook_policy(rules, past, history.week, per_unit), start, end)
            if progress:
                progress(end - start)

        # Shortages before an item's first plan are charged at that plan's penalty.
        table = _compared(ours, textbook, penalty.bfill().ffill().to_numpy().T)
        table[score.table().columns] = score.table()
        sold_lately = np.nansum(recorded[:, -max(year // 2, 1) :], axis=1)
        for prefix, replay in (("", ours), ("textbook_", textbook)):
            closing = replay.closing_stock(items.unit_cost, sold_lately).add_prefix(prefix)
            table[closing.columns] = closing
        planned = penalty.notna().any().to_numpy()
        table.loc[~planned] = np.nan
        messages = plan.results["message"]
        table.insert(0, "sku", self.rows.names)
        table.insert(1, "status", np.where(planned, "replayed", "invalid"))
        table.insert(2, "message", ["" if ok else messages[row] for row, ok in enumerate(planned)])
        table.attrs["period"] = history.period or "period"
        table.attrs["refits"] = len(refits)
        table.attrs["ours"] = "Order list" if self.follow_list else "rqprice"
        return table


def _compared(ours: Replay, textbook: Replay, penalty: Array) -> pd.DataFrame:
    table = ours.totals(penalty).join(textbook.totals(penalty).add_prefix("textbook_"))
    table.insert(0, "demand", ours.sales.sum(axis=1))
    table["cost_ratio"] = table["cost"] / table["textbook_cost"]
    table.attrs["costs"] = {
        "cost": np.nansum(ours.cost(penalty), axis=0).tolist(),
        "textbook_cost": np.nansum(textbook.cost(penalty), axis=0).tolist(),
    }
    return table
