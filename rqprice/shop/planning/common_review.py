"""Joint replenishment: choose each supplier's review period and allocate its shared order cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from rqprice.arrays import Array
from rqprice.model.demand import demand_size_of
from rqprice.model.items import Items, Policy
from rqprice.shop.per_item import with_appended_messages
from rqprice.shop.planning.plan import CYCLE_DAYS, Plan
from rqprice.shop.planning.supplier_terms import SupplierTerms
from rqprice.solvers import methods
from rqprice.solvers.engine import percent_change
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import take

# Candidate review periods, as multiples of the optimal order cycle under deterministic demand.
REVIEW_MULTIPLES = (1, 0.55, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5)
UNDER_MINIMUM = (
    "caution: orders from this item's supplier are expected to fall short of min_order_value, so "
    "relax the order limits on that supplier's items or ask for a lower minimum"
)
WHOLE_WEEKS_FROM = 28  # Days. Shorter review periods are rounded to whole days instead.
PROFIT_COLUMNS = (
    "profit", "realized_profit", "current_profit",
    "sequential_profit", "sequential_realized_profit",
)  # fmt: skip


def common_reviews(plan: Plan, stated: Array) -> Array:
    """Return each row's review period at the prices in `plan`, in the row's time unit (`period`).

    `stated` holds the user's review periods, with NaN for none. Only stocked items whose supplier
    has a shared order cost or minimum order value are changed. If none of a supplier's items states
    a period, the most profitable candidate is chosen. A stated period is raised to its smallest
    multiple over which expected purchases reach the supplier's minimum order value.
    """
    rows = np.flatnonzero(plan.terms.joint & (plan.rules.order_quantity > 0))
    rules = plan.rules.take(rows)
    spending = rules.terms.total(rules.at_order_quantity.unit_cost * rules.daily_rate)
    to_minimum = (rules.terms.minimum / spending).clip(1, CYCLE_DAYS[-1])
    stated_days = np.where(stated[rows] > 0, stated[rows] * rules.period_days, np.nan)
    stated_days = np.where(np.isnan(stated_days), rules.terms.least(stated_days), stated_days)
    days = np.ceil(to_minimum / stated_days - 1e-9) * stated_days
    if (unstated := np.isnan(days)).any():
        days[unstated] = _best_review_days(plan, rows[unstated], to_minimum[unstated])
    reviews = stated.copy()
    reviews[rows] = days / rules.period_days
    return reviews


def _best_review_days(plan: Plan, rows: Array, least: Array) -> Array:
    """Return, for each of `rows`, the candidate review period in days that maximises profit.

    Profit is summed over each supplier's items. `least` is each row's lower bound, in days.
    """
    rules = plan.rules.take(rows)
    centre = rules.cycles(review_days=np.ones(len(rows))).of_supplier
    unit = np.where(centre < WHOLE_WEEKS_FROM, 1, 7)
    units = np.maximum(
        np.rint(np.outer(REVIEW_MULTIPLES, centre / unit)), np.ceil(least / unit - 1e-9)
    )
    profits = [_suppliers_profit(plan, rows, each * unit / rules.period_days) for each in units]
    return np.choose(np.argmax(profits, axis=0), units) * unit


def with_shared_charges(plan: Plan) -> Plan:
    """Return `plan` with each row's share of its supplier's order cost deducted from profits.

    Adds the columns `review_period` and `shared_charge`, and a caution where a supplier's expected
    order is below 90% of its minimum order value.
    """
    results = dict(plan.results)
    rows = np.flatnonzero(plan.terms.joint & (plan.rules.order_quantity > 0))
    rules = plan.rules.take(rows)
    usage = np.zeros((3, len(rows)))
    policy = Policy(rules.price, rules.reorder_point, rules.order_quantity)
    for at, items in _planned_items(plan, rows):
        usage[:, at] = _purchase_statistics(items, take(policy, at))
    charge = np.where(np.isnan(plan.rules.order_quantity), np.nan, 0.0)
    charge[rows] = _shared_charges(rules.terms, rules.items.review_period, *usage)
    for name in results.keys() & PROFIT_COLUMNS:
        results[name] = results[name] - charge
    if "delta_profit_pct" in results:
        results["delta_profit_pct"] = percent_change(
            results["profit"], results["sequential_profit"]
        )
    results |= {"review_period": plan.checked.parsed["review_period"], "shared_charge": charge}

    bought = rules.terms.total(usage[0] * np.where(rules.lost, rules.fill_rate, 1))
    short = np.zeros(len(charge), bool)
    short[rows] = bought < 0.9 * rules.terms.minimum
    results["message"] = with_appended_messages(results["message"], {UNDER_MINIMUM: short})
    return replace(plan, results=results, needs_decision=plan.needs_decision | short)


def _planned_items(plan: Plan, rows: Array) -> Iterator[tuple[Array, Items]]:
    """Yield (positions within `rows`, `Items`) for each kind of demand model in the plan's `rows`.

    Demand is scaled to include the cross-price effects of the other items' planned prices.
    """
    for at, items in plan.checked.families(rows):
        yield at, items.scaled(plan.rate[rows[at]] / items.demand(plan.rules.price[rows[at]]).rate)


def _suppliers_profit(plan: Plan, rows: Array, review: Array) -> Array:
    """Return, for each of `rows`, its supplier's total daily profit at review period `review`.

    R and Q are re-optimised at the planned prices, and the shared order cost is deducted. The
    result is −∞ for a supplier with an item that cannot be solved.
    """
    profit = np.zeros(len(rows))
    usage = np.zeros((3, len(rows)))
    rules = plan.rules.take(rows)
    for at, items in _planned_items(plan, rows):
        items = items.replace(review_period=review[at])
        answer = methods.at_price(items, "realized", rules.price[at])
        profit[at] = answer.profit
        usage[:, at] = _purchase_statistics(items, answer.policy)
    terms = rules.terms
    net = (profit - _shared_charges(terms, review, *usage)) / rules.period_days
    return np.where(terms.total(np.isnan(net)) > 0, -np.inf, terms.total(net))


def _purchase_statistics(items: Items, policy: Policy) -> tuple[Array, Array, Array]:
    """Return the mean and variance of each item's purchase value per review, and P(order).

    P(order) is the probability that the item is ordered at a given review under `policy`.
    """
    demand = items.demand(policy.price)
    cost = items.unit_cost_at(policy.order_quantity)
    units = demand.rate * items.review_period
    variance = units * np.maximum(demand_size_of(demand), policy.order_quantity - units)
    chance = performance(items, policy)["orders_per_period"] * items.review_period
    return cost * units, cost**2 * variance, chance.clip(0, 1 - 1e-12)


def _shared_charges(
    terms: SupplierTerms, review: Array, value: Array, variance: Array, chance: Array
) -> Array:
    """Return each item's expected share of its supplier's shared order cost, per period.

    `value` and `variance` are the mean and variance of the item's purchase value per review, and
    `chance` is its probability of being ordered. The cost is paid at each review that places an
    order below the free-freight threshold, with the order's value approximated as normal. The cost
    is allocated in proportion to `value`.
    """
    whole = terms.total(value)
    nothing = np.exp(terms.total(np.log1p(-chance)))
    paying = ndtr((terms.free_from - whole) / np.sqrt(terms.total(variance)))
    return terms.shared_cost / review * np.minimum(1 - nothing, paying) * value / whole
