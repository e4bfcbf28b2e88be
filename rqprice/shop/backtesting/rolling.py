"""The backtest with `--every`: refit and replan from the past alone, beside the textbook rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import quiet
from rqprice.inputs.fields import DAYS
from rqprice.shop.backtesting.forecast_score import ForecastScore
from rqprice.shop.backtesting.replay import Replay
from rqprice.shop.backtesting.schedule import BacktestSchedule
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.ordering.forecast_policy import policy_of
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.ordering.textbook import textbook_policy
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, make_plan
from rqprice.shop.planning.plan import Plan
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.solvers.batches import Progress


@dataclass(frozen=True)
class RollingBacktest:
    """A catalogue to be tested on a history. Stock starts at R + ⌈Q/2⌉, and carries over."""

    rows: CatalogueRows
    schedule: BacktestSchedule
    options: FitOptions
    follow_list: bool = False  # Whether our orders are the order list's, and not those of R and Q.
    calendar: DealCalendar | None = None

    def plan_at(self, period: int) -> Plan:
        """The plan made at the start of a period of the test, for the price then being charged."""
        with quiet():
            known = self.schedule.known_before(period, self.options)
            estimates = Estimates.of(known, self.options, self.calendar)
        holding = PlanOptions(hold_price=True, prices_may_have_changed=False)
        return make_plan(self.rows, holding, estimates)

    def run(self, progress: Progress) -> pd.DataFrame:
        """A row of results per item. `attrs["costs"]` has each rule's total cost in each period."""
        history, size, every = self.schedule.history, self.schedule.size, self.schedule.every
        year, names = int(DAYS["year"] / history.period_days), self.rows.names
        recorded = self.schedule.sales(self.rows.history_item, year)
        sales = np.nan_to_num(recorded[:, year:])
        ours, textbook = (Replay(sales, names.to_numpy(), opening_batches=0.5) for _ in range(2))
        penalty: Array = np.full(sales.shape, np.nan)
        score = ForecastScore(len(names))
        for start in range(0, size, every):
            plan, end = self.plan_at(start), min(start + every, size)
            rules, items = plan.rules, plan.rules.items
            per_unit = rules.shortage_penalty(items.price_paid(items.low_price), items.unit_cost)
            penalty[:, start:end] = np.where(np.isnan(rules.price), np.nan, per_unit)[:, None]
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

        # What an item lacks before it can be planned counts at the margin that it then gets.
        penalty = pd.DataFrame(penalty).bfill(axis=1).ffill(axis=1).to_numpy()
        planned, costs = ~np.isnan(penalty[:, 0]), {}
        table = pd.DataFrame({"demand": sales.sum(axis=1)})
        for prefix, replay in (("", ours), ("textbook_", textbook)):
            table = table.join(replay.totals(penalty).add_prefix(prefix))
            costs[f"{prefix}cost"] = np.nansum(replay.cost(penalty), axis=0).tolist()
        table["cost_ratio"] = table["cost"] / table["textbook_cost"]
        table = table.join(score.table())
        table.loc[~planned] = np.nan
        message = ["" if ok else plan.results["message"][row] for row, ok in enumerate(planned)]
        status = np.where(planned, "replayed", "invalid")
        table = pd.DataFrame({"sku": names, "status": status, "message": message}).join(table)
        table.attrs = {"costs": costs, "period": history.period or "period"}
        table.attrs["refits"] = len(range(0, size, every))
        table.attrs["ours"] = "Order list" if self.follow_list else "rqprice"
        return table
