"""In a plan, the review period that a supplier's items share, and each one's part of its cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from rqprice.arrays import Array
from rqprice.inputs.columns import Coded
from rqprice.model.demand import lump_of
from rqprice.model.items import Items, Policy
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.supplier_terms import CYCLE_DAYS, SupplierTerms, economic_cycles
from rqprice.solvers import methods
from rqprice.solvers.engine import percent_change
from rqprice.solvers.performance import performance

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
    reviews, rules = stated.copy(), plan.rules.take(rows)
    if not rows.size:
        return reviews
    terms, period_days, daily = rules.terms, rules.period_days, rules.rate / rules.period_days
    spending = terms.total(rules.items.paying(rules.order_quantity).unit_cost * daily)
    to_minimum = (terms.minimum / spending).clip(1, CYCLE_DAYS[-1])
    stated_days = np.where(stated[rows] > 0, stated[rows] * period_days, np.nan)
    stated_days = np.where(np.isnan(stated_days), terms.least(stated_days), stated_days)
    days = np.ceil(to_minimum / stated_days - 1e-9) * stated_days

    if (unstated := np.flatnonzero(np.isnan(days))).size:
        some = rules.take(unstated)
        ones = np.ones(len(unstated))
        centre = economic_cycles(
            some.terms, some.items, daily[unstated], some.period_days, ones
        ).of_supplier
        unit = np.where(centre < WHOLE_WEEKS_FROM, 1, 7)
        least = np.ceil(to_minimum[unstated] / unit - 1e-9)
        tried = np.maximum(np.rint(np.outer(MULTIPLES, centre / unit)), least) * unit
        profits = [
            _suppliers_profit(plan, rows[unstated], each / some.period_days) for each in tried
        ]
        days[unstated] = np.choose(np.argmax(profits, axis=0), tried)
    reviews[rows] = days / period_days
    return reviews


def with_shared_charges(plan: Plan) -> Plan:
    """The plan with each row's `shared_charge` off its profits, and any caution on the minimum."""
    rules, results = plan.rules, dict(plan.results)
    charge = np.where(np.isnan(rules.order_quantity), np.nan, 0.0)
    rows = np.flatnonzero(rules.terms.joint & (rules.order_quantity > 0))
    usage = np.zeros((3, len(rows)))
    for at, items in _planned_items(plan, rows):
        some = rules.take(rows[at])
        policy = Policy(some.price, some.reorder_point, some.order_quantity)
        usage[:, at] = _usage(items, policy)
    charge[rows] = _shared_charges(rules.terms.take(rows), rules.items.review_period[rows], *usage)
    results |= {name: np.asarray(results[name]) - charge for name in PROFITS if name in results}
    if "delta_profit_pct" in results:
        new, old = (np.asarray(results[name]) for name in ("profit", "sequential_profit"))
        results["delta_profit_pct"] = percent_change(new, old)
    bought, short = (
        usage[0] * np.where(rules.lost, rules.fill_rate, 1)[rows],
        np.zeros(len(charge), bool),
    )
    short[rows] = rules.terms.take(rows).total(bought) < 0.9 * rules.terms.minimum[rows]
    message = results["message"]
    assert isinstance(message, Coded)
    cautioned = ["; ".join(filter(None, [text, UNDER_MINIMUM])) for text in message.labels]
    results["message"] = Coded(
        message.codes + short * len(cautioned), [*message.labels, *cautioned]
    )
    results |= {"review_period": plan.checked.parsed["review_period"], "shared_charge": charge}
    return replace(plan, results=results, needs_a_look=plan.needs_a_look | short)


def _planned_items(plan: Plan, rows: Array) -> Iterator[tuple[Array, Items]]:
    """As `Checked.families`, with the demand that there is at the other items' planned prices."""
    for at, items in plan.checked.families(rows):
        yield at, items.scaled(plan.rate[rows[at]] / items.demand(plan.rules.price[rows[at]]).rate)


def _suppliers_profit(plan: Plan, rows: Array, review: Array) -> Array:
    """For each of these rows, what its supplier's items would earn a day under this review."""
    profit, usage, rules = np.zeros(len(rows)), np.zeros((3, len(rows))), plan.rules.take(rows)
    for at, items in _planned_items(plan, rows):
        items = items.having(review_period=review[at])
        answer = methods.at_price(items, "realized", rules.price[at])
        profit[at], usage[:, at] = answer.profit, _usage(items, answer.policy)
    terms = rules.terms
    net = (profit - _shared_charges(terms, review, *usage)) / rules.period_days
    return np.where(terms.total(np.isnan(net)) > 0, -np.inf, terms.total(net))


def _usage(items: Items, policy: Policy) -> tuple[Array, Array, Array]:
    """The mean and variance of the value of an item's line at a review, and its chance of one."""
    demand, cost = items.demand(policy.price), items.paying(policy.order_quantity).unit_cost
    units = demand.rate * items.review_period
    variance = units * np.maximum(lump_of(demand), policy.order_quantity - units)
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
