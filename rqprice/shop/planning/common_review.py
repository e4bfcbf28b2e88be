"""In a plan, the review period that a supplier's items share, and each one's part of its cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from rqprice.arrays import Array
from rqprice.model.demand import demand_size_of
from rqprice.model.items import Items, Policy
from rqprice.shop.per_item import with_remarks
from rqprice.shop.planning.plan import CYCLE_DAYS, Plan
from rqprice.shop.planning.supplier_terms import SupplierTerms
from rqprice.solvers import methods
from rqprice.solvers.engine import percent_change
from rqprice.solvers.performance import performance
from rqprice.solvers.row_operations import take

# The reviews that are tried, as multiples of the one that certain demand would call for.
MULTIPLES = (1, 0.55, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5)
UNDER_MINIMUM = "caution: within their limits, its supplier's items fall short of min_order_value"
WHOLE_WEEKS_FROM = 28  # Days. A shorter review is in whole days.
PROFITS = (
    "profit", "realized_profit", "current_profit",
    "sequential_profit", "sequential_realized_profit",
)  # fmt: skip


def common_reviews(plan: Plan, stated: Array) -> Array:
    """Each row's review period, given the prices of an earlier plan. It is NaN where it has none.

    A supplier whose items state no review period gets the one that earns most. A stated one is only
    lengthened, to the first multiple of it that sells the supplier's minimum.
    """
    rows = np.flatnonzero(plan.terms.joint & (plan.rules.order_quantity > 0))
    rules = plan.rules.take(rows)
    spending = rules.terms.total(rules.at_order_quantity.unit_cost * rules.daily_rate)
    to_minimum = (rules.terms.minimum / spending).clip(1, CYCLE_DAYS[-1])
    stated_days = np.where(stated[rows] > 0, stated[rows] * rules.period_days, np.nan)
    stated_days = np.where(np.isnan(stated_days), rules.terms.least(stated_days), stated_days)
    days = np.ceil(to_minimum / stated_days - 1e-9) * stated_days
    if (unstated := np.isnan(days)).any():
        days[unstated] = _best_days(plan, rows[unstated], to_minimum[unstated])
    reviews = stated.copy()
    reviews[rows] = days / rules.period_days
    return reviews


def _best_days(plan: Plan, rows: Array, least: Array) -> Array:
    """For each of these rows, the days between reviews at which its supplier earns most."""
    rules = plan.rules.take(rows)
    centre = rules.cycles(review_days=np.ones(len(rows))).of_supplier
    unit = np.where(centre < WHOLE_WEEKS_FROM, 1, 7)
    units = np.maximum(np.rint(np.outer(MULTIPLES, centre / unit)), np.ceil(least / unit - 1e-9))
    profits = [_suppliers_profit(plan, rows, each * unit / rules.period_days) for each in units]
    return np.choose(np.argmax(profits, axis=0), units) * unit


def with_shared_charges(plan: Plan) -> Plan:
    """The plan with each row's `shared_charge` off its profits, and any caution on the minimum."""
    results = dict(plan.results)
    rows = np.flatnonzero(plan.terms.joint & (plan.rules.order_quantity > 0))
    rules = plan.rules.take(rows)
    usage = np.zeros((3, len(rows)))
    policy = Policy(rules.price, rules.reorder_point, rules.order_quantity)
    for at, items in _planned_items(plan, rows):
        usage[:, at] = _usage(items, take(policy, at))
    charge = np.where(np.isnan(plan.rules.order_quantity), np.nan, 0.0)
    charge[rows] = _shared_charges(rules.terms, rules.items.review_period, *usage)
    for name in results.keys() & PROFITS:
        results[name] = results[name] - charge
    if "delta_profit_pct" in results:
        results["delta_profit_pct"] = percent_change(
            results["profit"], results["sequential_profit"]
        )
    results |= {"review_period": plan.checked.parsed["review_period"], "shared_charge": charge}

    bought = rules.terms.total(usage[0] * np.where(rules.lost, rules.fill_rate, 1))
    short = np.zeros(len(charge), bool)
    short[rows] = bought < 0.9 * rules.terms.minimum
    results["message"] = with_remarks(results["message"], {UNDER_MINIMUM: short})
    return replace(plan, results=results, needs_a_look=plan.needs_a_look | short)


def _planned_items(plan: Plan, rows: Array) -> Iterator[tuple[Array, Items]]:
    """As `ValidatedItems.families`, with demand taken at the other items' planned prices."""
    for at, items in plan.checked.families(rows):
        yield at, items.scaled(plan.rate[rows[at]] / items.demand(plan.rules.price[rows[at]]).rate)


def _suppliers_profit(plan: Plan, rows: Array, review: Array) -> Array:
    """For each of these rows, what its supplier's items would earn a day under this review."""
    profit = np.zeros(len(rows))
    usage = np.zeros((3, len(rows)))
    rules = plan.rules.take(rows)
    for at, items in _planned_items(plan, rows):
        items = items.replace(review_period=review[at])
        answer = methods.at_price(items, "realized", rules.price[at])
        profit[at] = answer.profit
        usage[:, at] = _usage(items, answer.policy)
    terms = rules.terms
    net = (profit - _shared_charges(terms, review, *usage)) / rules.period_days
    return np.where(terms.total(np.isnan(net)) > 0, -np.inf, terms.total(net))


def _usage(items: Items, policy: Policy) -> tuple[Array, Array, Array]:
    """The mean and variance of the value of an item's line at a review, and its chance of one."""
    demand = items.demand(policy.price)
    cost = items.unit_cost_at(policy.order_quantity)
    units = demand.rate * items.review_period
    variance = units * np.maximum(demand_size_of(demand), policy.order_quantity - units)
    chance = performance(items, policy)["orders_per_period"] * items.review_period
    return cost * units, cost**2 * variance, chance.clip(0, 1 - 1e-12)


def _shared_charges(
    terms: SupplierTerms, review: Array, value: Array, variance: Array, chance: Array
) -> Array:
    """Each item's part of the shared cost per period, which goes by the value bought.

    It is paid at each review that orders anything, unless the order earns free freight. The order's
    value is taken to be normal.
    """
    whole = terms.total(value)
    nothing = np.exp(terms.total(np.log1p(-chance)))
    paying = ndtr((terms.free_from - whole) / np.sqrt(terms.total(variance)))
    return terms.shared_cost / review * np.minimum(1 - nothing, paying) * value / whole
