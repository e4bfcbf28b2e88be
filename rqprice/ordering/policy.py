"""A buyer who has a fit and a plan, and is asked on some day what to order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.estimation.fitting import IN_USE, Fitted
from rqprice.forecasting.daily import HORIZON, Outlook, deal_lift
from rqprice.forecasting.forecast import Forecast, forecast
from rqprice.ordering import forecast_policy as quantities
from rqprice.ordering.forecast_policy import Position, Rule
from rqprice.parallel import ordered_map
from rqprice.planning.stocking import Stocking
from rqprice.solvers.row_operations import take

BATCH = 500


@dataclass(frozen=True)
class Buyer:
    """With no forecast, the buyer just follows R and Q."""

    stocking: Stocking
    fitted: Fitted | None = None
    coming: Forecast | None = None
    calendar: pd.DataFrame | None = None

    @classmethod
    def of(
        cls, stocking: Stocking, fitted: Fitted, calendar: pd.DataFrame | None, season: bool | None
    ) -> "Buyer":
        """Given a calendar, there are no deals but those in it."""
        coming = fitted.coming
        if fitted.weeks and calendar is not None:
            with np.errstate(all="ignore"):
                coming = forecast(fitted.weeks, IN_USE, True, season)
        return cls(stocking, fitted, coming, calendar)

    def decide(self, position: Position, today: float, elapsed: float) -> tuple[Array, Array]:
        """Each row's order, and the days until it runs out; NaN where there is no plan or stock.

        `elapsed` is the days from the end of the history to `today`.
        """
        plan = self.stocking
        R, Q, days = (
            plan["reorder_point"],
            plan["order_quantity"],
            plan.checked.parsed.period_days(),
        )
        usable = np.flatnonzero(np.isfinite(R + Q + position.on_hand))
        found = np.full((2, len(R)), np.nan)

        def work(rows: Array) -> None:
            stock = take(position, rows)
            with np.errstate(all="ignore"):
                if self.coming and plan.item[rows[0]] >= 0:
                    outlook, items = self._outlook(rows, today, elapsed), plan.checked.all_rows()
                    order = quantities.order_now(items.take(rows), self._rule(rows), stock, outlook)
                    daily = outlook.daily
                else:
                    order = quantities.by_the_rule(R[rows], Q[rows], stock)
                    daily = np.outer(plan["rate"][rows] / days[rows], np.ones(HORIZON))
                found[:, rows] = order, quantities.runs_out(stock, daily)

        kinds = (usable[plan.item[usable] >= 0], usable[plan.item[usable] < 0])
        list(ordered_map(work, (x[i : i + BATCH] for x in kinds for i in range(0, len(x), BATCH))))
        found[0, usable[plan.unstocked[usable]]], found[1, plan.unstocked] = 0, np.nan
        return found[0], found[1]

    def _rule(self, rows: Array) -> Rule:
        plan, parsed = self.stocking, self.stocking.checked.parsed
        R, Q, rate, dispersion, price = (
            plan[name][rows]
            for name in ("reorder_point", "order_quantity", "rate", "dispersion", "price")
        )
        items, lost = (
            plan.checked.all_rows().take(rows),
            ~parsed.chose("unmet", "backordered")[rows],
        )
        penalty = items.shortage_cost + lost * (price - items.paying(Q).unit_cost).clip(0)
        whole = parsed.chose("demand", "counts")[rows]
        return Rule(R, Q, rate, dispersion, penalty, lost, whole, parsed.period_days()[rows])

    def _outlook(self, rows: Array, today: float, elapsed: float) -> Outlook:
        plan, fitted = self.stocking, self.fitted
        assert fitted and fitted.weeks and fitted.coming and self.coming
        item = plan.item[rows]
        # The cost sheet's price may differ from the last one charged.
        factor, step = plan["rate"][rows] / fitted.rate[item], fitted.weeks.days
        usual = Outlook.of(fitted.coming.take(item).scaled(factor), step, elapsed)
        if self.calendar is not None:
            some = self.calendar[self.calendar["row"].isin(rows)]
            some = some.assign(
                row=np.searchsorted(rows, some["row"]),
                start=some["start"] - today,
                end=some["end"] - today,
            )
            response = {name: each[item] for name, each in fitted.response.items()}
            known = Outlook.of(self.coming.take(item).scaled(factor), step, elapsed)
            return known.with_deals(deal_lift(some, plan["price"][rows], response), usual)
        return usual


def position_of(on_hand: Array, orders: pd.DataFrame) -> Position:
    """From a frame of `row`, `quantity` and the days until each is `due`."""
    orders = orders[orders["quantity"] > 0].assign(due=orders["due"].clip(lower=0))
    merged = orders.groupby(["row", "due"], as_index=False)["quantity"].sum()
    rows, column = merged["row"].to_numpy(int), merged.groupby("row").cumcount().to_numpy(int)
    quantity, due = np.zeros((2, len(on_hand), column.max(initial=-1) + 1))
    due += np.inf
    quantity[rows, column], due[rows, column] = merged["quantity"], merged["due"]
    return Position(on_hand, quantity, due)
