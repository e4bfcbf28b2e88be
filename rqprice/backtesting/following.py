"""Follow the order list through a backtest, a day at a time."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.backtesting.replay import Outcome, Terms, replay
from rqprice.backtesting.schedule import Step
from rqprice.catalogue.dated_tables import Clock
from rqprice.ordering.policy import Buyer, position_of


def followed(steps: Sequence[Step], buyers: Sequence[Buyer], sales: Array, terms: Terms) -> Outcome:
    """Each item is looked at on its review days or, with none, every day."""
    days = steps[0].history.period_days
    looks = 1 if (terms.review_period % 1 == 0).all() and terms.review_period.all() else round(days)
    sales, none = np.repeat(sales / looks, looks, axis=1), np.zeros(())
    terms = Terms(terms.stock, *(looks * x for x in terms[1:4]), terms.lost)  # type: ignore[call-arg]
    placed, reviews = np.zeros(sales.shape), np.rint(terms.review_period).clip(1)
    terms = terms._replace(review_period=none)
    starts = [*(looks * step.period for step in steps), sales.shape[1]]
    for step, buyer, (start, end) in zip(steps, buyers, pairwise(starts), strict=True):
        known = Clock.of(step.history).end
        for now in range(start, end):
            so_far = replay(sales[:, :now], none, none, terms, placed[:, :now])
            on_hand = so_far.closing[:, -1] if now else terms.stock
            sold = sales[:, :now].sum(axis=1) - terms.lost * so_far.short.sum(axis=1)
            # What has not come yet is taken to be the latest orders.
            arrived = (on_hand + sold - terms.stock)[:, None]
            waiting = np.clip(np.cumsum(placed, axis=1) - arrived, 0, placed).round(4)
            rows, then = np.nonzero(waiting)
            due = (then + terms.lead_time[rows] - now) * days / looks
            orders = pd.DataFrame({"row": rows, "quantity": waiting[rows, then], "due": due})
            position = position_of(np.where(now % reviews == 0, on_hand, np.nan), orders)
            elapsed = (now - start) * days / looks
            placed[:, now] = np.nan_to_num(buyer.decide(position, known + elapsed, elapsed)[0])
    short, placings, stock, closing, bought = (
        each.reshape(len(sales), -1, looks) for each in replay(sales, none, none, terms, placed)
    )
    return Outcome(short.sum(2), placings.sum(2), stock.mean(2), closing[..., -1], bought.sum(2))
