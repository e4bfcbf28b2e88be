"""Simulation optimisation, for the policies that the realized model approximates badly.

With lost sales and periodic review, the model assumes that the inventory position after a review is
uniform between R and R + Q, and a neural-network surrogate corrects the result. But a stock-out
resets the position to a multiple of Q. Where stock-outs are frequent, the position repeats a short
cycle, and the optimiser exploits the surrogate's errors.

A policy in that range is simulated, and is kept if the result agrees with the model. Otherwise
base-stock and batch-ordering policies are screened, and the best are improved by compass search.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.model.grid import Grid
from rqprice.model.items import Items, Policy
from rqprice.parallel import ordered_map
from rqprice.simulation.runs import Simulator
from rqprice.solvers.answer import Answer
from rqprice.solvers.diagnosis import outside_surrogate_range
from rqprice.solvers.methods import base_price
from rqprice.solvers.notes import Note, flag, rounding_notes
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import copy

# The largest accepted gap between simulation and model: absolute for the fill rate, and as a share
# of gross margin for profit.
AGREEMENT = 0.0075
# The order cycles to simulate in each stage. Each stage has a random seed of its own, so that the
# reported profit is not biased upwards by the selection.
CHECK_CYCLES, SCREEN_CYCLES, SEARCH_CYCLES, SELECT_CYCLES, REPORT_CYCLES = (
    3000,
    150,
    600,
    6000,
    20_000,
)
SCREENED_PRICES = 9
STEPS = (0.16, 0.08, 0.04, 0.02, 0.01)  # Compass-search step sizes, relative to each variable.
# Prices are skipped if their demand is below this share of the demand at the lowest price.
NEGLIGIBLE_DEMAND = 1e-8
MAX_MOVES = 8  # Compass-search moves at each step size.


class Candidate(NamedTuple):
    """A trial policy (p, R, Q) for a single item, as hashable scalars."""

    price: float
    reorder_point: float
    order_quantity: float


class Verified(NamedTuple):
    """One method's answers after a check by simulation, with their simulated fill rates.

    The method is joint (price, R and Q together) or sequential (price first, then R and Q).
    """

    answer: Answer
    fill_rate: Array  # From simulation where the policy was replaced, and otherwise NaN.


def verify(items: Items, answers: Mapping[str, Answer]) -> tuple[dict[str, Verified], Array]:
    """Check unreliable answers by simulation, and re-optimise those that the simulation rejects.

    `answers` is keyed by method: "joint", "sequential" or both. Returns the checked answers under
    the same keys, and a mask of the items that were simulated. If either method's answer for an
    item is rejected, both are re-optimised, since the model may have misled both. An answer is
    unreliable if `outside_surrogate_range` flags it, which means that the neural network for lost
    sales may be inaccurate for that policy.
    """
    predicted = {x: performance(items, each.policy)["fill_rate"] for x, each in answers.items()}
    suspect = {x: outside_surrogate_range(items, answers[x].policy, predicted[x]) for x in answers}
    checked = np.any(list(suspect.values()), axis=0)
    found = {x: Verified(copy(each), np.full(len(items), np.nan)) for x, each in answers.items()}

    def verify_row(row: int) -> None:
        item = items.take(np.array([row]))
        starts = {
            method: Candidate(*(float(column[row]) for column in answer.policy))
            for method, answer in answers.items()
            if np.isfinite(answer.profit[row])
        }
        searches = {method: _Search(item, hold_price=method == "sequential") for method in starts}
        if all(
            searches[x].agrees(starts[x], answers[x].profit[row], predicted[x][row])
            for x in starts
            if suspect[x][row]
        ):
            return
        for method, search in searches.items():
            answer, fill_rate = found[method]
            best = search.best_policy(starts[method])
            answer.profit[row], fill_rate[row] = search.simulate(best, REPORT_CYCLES)
            answer.price[row], answer.reorder_point[row], answer.order_quantity[row] = best

    def verify_if_possible(row: int) -> None:
        try:
            with np.errstate(all="ignore"):
                verify_row(row)
        except InputError:  # The item is too large to simulate, so it keeps its warning.
            checked[row] = False

    list(ordered_map(verify_if_possible, np.flatnonzero(checked).tolist()))
    noted = {
        x: Verified(_with_new_notes(items, *each), each.fill_rate) for x, each in found.items()
    }
    return noted, checked


def _with_new_notes(items: Items, answer: Answer, fill_rate: Array) -> Answer:
    """`answer`, with z and the binding-constraint notes recomputed for re-optimised policies.

    `fill_rate` is the simulated fill rate in the re-optimised rows, and NaN in all others.
    """
    p, R, Q = answer.policy
    demand = items.demand(p)
    notes = rounding_notes(items, p, Q, p, Q) | Note.by_simulation.value
    notes |= flag(fill_rate < items.min_fill_rate + AGREEMENT, Note.min_fill_rate)
    notes |= flag(Q + items.order_step >= items.max_cover * demand.rate, Note.max_cover)
    replaced = ~np.isnan(fill_rate)
    return answer._replace(
        z=np.where(replaced, items.z(demand, R), answer.z),
        unrounded_price=np.where(replaced, p, answer.unrounded_price),
        notes=np.where(replaced, notes, answer.notes),
    )


class _Search:
    """Simulation optimisation of one item's policy. `hold_price` restricts it to R and Q."""

    def __init__(self, item: Items, hold_price: bool) -> None:
        self._item = item
        self._hold_price = hold_price or item.low_price[0] == item.high_price[0]
        self._least_rate = NEGLIGIBLE_DEMAND * self._rate(item.low_price[0])
        self._scores: dict[tuple[Candidate, int], tuple[float, float]] = {}

    def simulate(self, policy: Candidate, cycles: int) -> tuple[float, float]:
        """The simulated profit per period and fill rate of `policy`, over `cycles` order cycles.

        Runs of equal length use the same seed, which gives common random numbers.
        """
        simulator = Simulator(self._item, Policy(*np.array(policy)[:, None]))
        return simulator.profit_and_fill_rate(cycles, seed=cycles)

    def agrees(self, policy: Candidate, profit: float, fill_rate: float) -> bool:
        """Whether a simulation confirms the predicted profit and fill rate."""
        simulated_profit, simulated_fill_rate = self.simulate(policy, CHECK_CYCLES)
        margin = abs(self._item.margin(np.array([policy.price]))[0])
        profit_agrees = abs(simulated_profit - profit) <= AGREEMENT * margin
        return bool(profit_agrees and abs(simulated_fill_rate - fill_rate) <= AGREEMENT)

    def best_policy(self, start: Candidate) -> Candidate:
        """The best policy found by multi-start compass search, or `start` if that is better.

        The searches begin at `start`, at the best screened base-stock policy, and at the best
        screened batch-ordering policy. Screening compares a fixed set of candidate policies by
        simulation.
        """
        # Rounding keeps the search independent of the last digits of the model's answer.
        price, R, Q = (float(f"{value:.3g}") for value in start)
        prices = [start.price] if self._hold_price else [price, *self._screening_prices()]
        starts = [self._nearest_feasible(prices[0], R, Q)]
        for simple_policies in (self._base_stock_policies, self._batch_policies):
            screened = [policy for each in prices for policy in simple_policies(each)]
            starts.append(max(screened, key=lambda policy: self._score(policy, SCREEN_CYCLES)))
        found = [start, *map(self._compass_search, starts)]
        return max(found, key=lambda policy: self._score(policy, SELECT_CYCLES))

    def _score(self, policy: Candidate, cycles: int) -> tuple[float, float]:
        """The simulated objective, compared lexicographically: (capped fill rate, profit).

        The fill rate is capped at `min_fill_rate`, so profit decides among feasible policies. Both
        values are −∞ if the policy cannot be simulated. Results are cached.
        """
        if (policy, cycles) not in self._scores:
            score = -math.inf, -math.inf
            if np.isfinite(policy).all():
                with suppress(InputError):  # The policy is too far out of scale to simulate.
                    profit, fill_rate = self.simulate(policy, cycles)
                    score = min(fill_rate, self._item.min_fill_rate[0]), profit
            self._scores[policy, cycles] = score
        return self._scores[policy, cycles]

    def _rate(self, price: float) -> float:
        return float(self._item.demand(np.array([price])).rate[0])

    def _screening_prices(self) -> list[float]:
        """Geometrically spaced prices to screen, from the margin-maximising price to the highest.

        Inventory costs only raise the optimal price. Prices with negligible demand are omitted.
        """
        lowest, highest = base_price(self._item)[0], self._item.high_price[0]
        ladder = np.geomspace(lowest, highest, SCREENED_PRICES)
        return [price for price in ladder if self._rate(price) > self._least_rate]

    def _base_stock_policies(self, price: float) -> Iterator[Candidate]:
        """Yield five order-up-to policies to screen at `price`.

        Three have levels near the mean demand over the protection interval. Two hold at most one
        review period's demand, and less if holding stock that long would cost more than a sale
        earns.
        """
        item, rate = self._item, self._rate(price)
        L, T = item.lead_time[0], item.review_period[0]
        reward = max(price - item.unit_cost[0], 0) + item.shortage_cost[0]
        worth_holding = min(reward / item.holding_cost[0], T)
        for cover in (worth_holding / 2, worth_holding, 0.8 * (L + T), L + T, 1.2 * (L + T)):
            yield self._nearest_feasible(price, rate * cover, 0.0)

    def _batch_policies(self, price: float) -> Iterator[Candidate]:
        """Yield (R, Q) policies to screen at `price`, with Q near the economic order quantity.

        Q is the mean demand of a whole number of review periods, and of at least two.
        """
        item, rate = self._item, self._rate(price)
        L, T = item.lead_time[0], item.review_period[0]
        reviews = np.sqrt(2 * item.order_cost[0] / (item.holding_cost[0] * rate)) / T
        for count in sorted({max(math.floor(reviews), 2), max(math.ceil(reviews), 2)}):
            for cover in (0, L, L + T / 2):
                yield self._nearest_feasible(price, rate * cover, rate * T * count)

    def _compass_search(self, best: Candidate) -> Candidate:
        for step in STEPS:
            for _ in range(MAX_MOVES):
                tried = [best, *self._neighbours(best, step)]
                last, best = best, max(tried, key=lambda policy: self._score(policy, SEARCH_CYCLES))
                if best == last:
                    break
        return best

    def _neighbours(self, policy: Candidate, step: float) -> Iterator[Candidate]:
        """Yield the compass-search neighbours of `policy`: a step up and down in R, Q and price.

        `step` is relative. A price step also scales R and Q in proportion to the demand rate.
        """
        item = self._item
        price, R, Q = policy
        if not np.isfinite(policy).all():
            return
        for sign in (1, -1):
            yield self._nearest_feasible(
                price, R + sign * max(step * (R + Q), item.reorder_step[0]), Q
            )
            if step * R / 4 < Q or item.order_step[0]:  # A tiny Q makes no difference.
                yield self._nearest_feasible(price, R, Q + sign * max(step * Q, item.order_step[0]))
            if not self._hold_price:
                move = max(step * abs(price - item.unit_cost[0]), item.price_step[0])
                moved = min(max(price + sign * move, item.low_price[0]), item.high_price[0])
                ratio = self._rate(moved) / self._rate(price)
                yield self._nearest_feasible(moved, R * ratio, Q * ratio)

    def _nearest_feasible(self, price: float, R: float, Q: float) -> Candidate:
        """Round and clip (price, R, Q) to the item's constraints. Q is NaN if none is feasible."""
        item = self._item
        [price] = item.price_grid.nearest(np.array([price])).clip(item.low_price, item.high_price)
        rate = self._rate(price)
        life = item.shelf_life if item.has_shelf_life else np.inf
        most = item.order_grid.floor(np.minimum(item.max_cover, life) * rate * (1 + 1e-9))
        most = np.minimum(most, item.high_order)
        # As in `solvers.search`, a Q near zero represents an order-up-to policy with level R.
        least = item.low_order[0] or min(rate * item.review_period[0] / 1000, most[0])
        [Q] = np.minimum(np.maximum(item.order_grid.nearest(np.array([Q])), least), most)
        whole = Grid(item.reorder_step)
        highest = whole.floor(rate * (item.lead_time + life) - Q)
        [R] = np.minimum(whole.nearest(np.array([R])), highest).clip(0)
        return Candidate(
            float(price), float(R), float(Q) if least <= Q and rate > self._least_rate else math.nan
        )
