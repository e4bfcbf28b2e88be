"""One item's best feasible policy, by multi-start local search.

A local search finds one local maximum, but profit can have several:

- in price, because selling almost nothing is a local maximum for a barely profitable item, and
  because additive demand includes a mean μ that sells at any price;
- in the number of outstanding orders, because with lost sales the fill rate is discontinuous
  wherever that number changes;
- under periodic review, because an order-up-to policy competes with ordering in batches near the
  economic order quantity (EOQ).

Each case has a function here, which tries every such local maximum that could be the best.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper
from rqprice.model.demand import demand_at, reorder_point_scale
from rqprice.model.lost_sales import MANY_OUTSTANDING_ORDERS
from rqprice.model.record import Record
from rqprice.model.timing import has_review_or_random_lead_time
from rqprice.solvers.search.line_search import NOWHERE, Point
from rqprice.solvers.search.region import ANY, Range, Region, highest_price, max_cover_quantity
from rqprice.solvers.search.relaxation import relax
from rqprice.solvers.search.rounding import best_allowed, promising


class Optimum(NamedTuple):
    """The best feasible policy (`allowed`), and the optimum of the continuous relaxation.

    The relaxation ignores price points, pack sizes and integer R and Q.
    """

    allowed: Point
    relaxed: Point


# An incumbent with infinite profit prunes all rounding, so that only the relaxation is solved.
WITHOUT_ROUNDING = Optimum(Point(np.inf, np.nan, np.nan, np.nan), NOWHERE)


@compilable
def optimum(item: Record) -> Optimum:
    """One item's best feasible policy and best relaxed policy, by multi-start search over price.

    The first local search starts at `item.price`, which maximises the margin; inventory costs only
    move a local maximum upwards from there. Higher prices are then sampled, doubling the markup
    each time, unless an upper bound on profit rules them out. A sample that beats both of its
    neighbours starts another local search. So does the highest price, if it could be optimal and no
    earlier search ended there.
    """
    prices = item.low_price, item.high_price
    top = highest_price(item, _region(item, prices, item.price, ANY))
    best = _search_regions(item, prices, item.price, Optimum(NOWHERE, NOWHERE))
    price = item.price
    last_sample = best.relaxed
    rising = False
    while price < top:
        higher = min(price + max(price - item.unit_cost, price / 20), top)
        sample = NOWHERE
        if _profit_upper_bound(item, higher, 1) > best.allowed.profit:
            sample = _search_regions(item, (higher, higher), higher, WITHOUT_ROUNDING).relaxed
        if rising and sample.profit <= last_sample.profit:
            best = _search_regions(item, prices, price, best)
        rising = sample.profit > last_sample.profit
        price, last_sample = higher, sample

    # `last_sample` is at the highest price. If profit is unimodal, a local search that ended there
    # need not be repeated.
    ended_at_top = item.concave and best.relaxed.price == top
    top_is_searched = ended_at_top and not promising(last_sample, best.relaxed)
    top_could_win = rising or promising(last_sample, best.allowed)
    if item.price < top and top_could_win and not top_is_searched:
        best = _search_regions(item, prices, top, best)
    return best


@compilable
def _profit_upper_bound(item: Record, price: float, orders: int) -> float:
    """An upper bound on profit at `price`, given `orders` outstanding orders in a stock-out.

    That number implies R ≥ (`orders` − 1)·Q. With backorders the bound is the gross margin. With
    lost sales, mean stock is at least Q/2 and at least R + Q/2 − νL, and each of these gives an
    EOQ-type lower bound on the inventory cost.
    """
    rate = demand_at(item, price).rate
    margin = (price - item.unit_cost) * rate
    economic = np.sqrt(2 * item.order_cost * item.holding_cost * rate) * (item.review_period == 0)
    stocked = economic * np.sqrt(2 * orders - 1) - item.holding_cost * rate * item.lead_time
    return max(margin - max(economic, stocked), 0.0) if item.lost else margin


@compilable
def _search_regions(item: Record, prices: Range, start: float, known: Optimum) -> Optimum:
    """Improve the incumbent `known` by searching each number of outstanding orders in turn.

    Each number defines a `Region`, with prices in the interval `prices` and initial price `start`.
    The search begins with the EOQ policy's number, and moves up and then down. Each direction ends
    at a region whose maximum is below the previous region's and cannot beat the incumbent. If the
    fill rate is continuous there is only one region, `ANY`.

    `item.to_beat` is set to the incumbent's profit, so that the line searches spend few steps on a
    clearly inferior local maximum.
    """
    allowed, relaxed = known
    guess = _eoq_policy(item, start)
    jumps = (
        item.lost
        and not (item.paper and item.min_fill_rate == 0)
        and not has_review_or_random_lead_time(item)
    )
    fewest = first = most = ANY
    if jumps:
        fewest, most = 1, MANY_OUTSTANDING_ORDERS
        ratio = guess.reorder_point / guess.order_quantity
        first = int(ratio) + 1 if ratio < MANY_OUTSTANDING_ORDERS else MANY_OUTSTANDING_ORDERS
    first_peak = NOWHERE
    item.to_beat = -np.inf
    for direction in (1, -1):
        orders = first if direction > 0 else first - 1
        last = first_peak
        while fewest <= orders <= most:
            if orders > first and _profit_upper_bound(item, last.price, orders) < item.to_beat:
                break
            region = _region(item, prices, start, orders)
            near = guess
            if orders != first:
                border = orders - 1 if direction > 0 else orders  # R/Q at the regions' boundary.
                near = _on_region_boundary(last if last.profit > -np.inf else guess, border)
            peak = _best_of_batch_and_base_stock(item, region, near)
            first_peak = peak if orders == first else first_peak
            relaxed = peak if peak.profit > relaxed.profit else relaxed
            if promising(peak, allowed):
                allowed = best_allowed(item, region, peak, allowed)
            elif peak.profit <= last.profit and last.profit > -np.inf:
                break
            orders += direction
            last = peak
            item.to_beat = min(allowed.profit, relaxed.profit)
    return Optimum(allowed, relaxed)


@compilable
def _on_region_boundary(policy: Point, multiple: int) -> Point:
    """The policy with the same price and R + Q as `policy`, but with R = `multiple` × Q.

    That point is on the boundary between two regions, and starts the next region's local search.
    """
    quantity = (policy.reorder_point + policy.order_quantity) / (multiple + 1)
    return Point(np.nan, policy.price, multiple * quantity, quantity)


@compilable
def _best_of_batch_and_base_stock(item: Record, region: Region, near: Point) -> Point:
    """The better of two local maxima in `region`: batch ordering and a base-stock policy.

    The first local search starts at `near`. The second, which starts from a policy that orders at
    every review, runs only if `near`'s Q is comparable to the demand per review period.
    """
    peak = relax(item, region, near)
    sold = demand_at(item, near.price).rate * item.review_period
    if not sold / 2 < near.order_quantity < 3 * sold:
        return peak
    # A small Q and a higher R approximate a base-stock policy. The fractions are heuristic.
    other = relax(item, region, Point(np.nan, near.price, near.reorder_point + sold / 3, sold / 20))
    return other if other.profit > peak.profit else peak


@compilable
def _region(item: Record, prices: Range, start: float, orders: int) -> Region:
    """The `Region` with a price in `prices`, and `orders` outstanding orders in a stock-out.

    If the margin is not concave in price, every local search in the region begins at the price
    `start`, so that it stays with the same local maximum.
    """
    # Q must be positive, since costs are divided by it. Under periodic review, a tiny Q represents
    # an order-up-to policy with level R.
    tiny = min(demand_at(item, start).rate * item.review_period / 1000, item.high_order)
    low = (
        prices[0],
        item.low_reorder_point,
        item.low_order if item.low_order > 0 else max(tiny, 1e-150),
    )
    high = prices[1], np.inf, item.high_order
    return Region(low, high, orders, start=np.nan if item.concave else start, smooth=True)


@compilable
def _eoq_policy(item: Record, price: float) -> Point:
    """A starting policy for local search at `price`: Q near the EOQ, R from the critical ratio.

    Heuristic adjustments to both reduce the number of iterations. The profit field is NaN.
    """
    demand = demand_at(item, price)
    spread = reorder_point_scale(demand, item.lead_time + item.review_period)
    spread = np.hypot(spread, demand.rate * item.lead_time_sd)
    quantity = paper.best_quantity(item, demand, 0.0) + spread / 3
    quantity = max(min(quantity, item.high_order, max_cover_quantity(item, demand)), item.low_order)
    penalty = item.shortage_cost
    if item.lost and not item.paper:
        penalty += max(price - item.unit_cost - item.order_cost / quantity, 0.0)
    odds = (penalty * demand.rate / quantity + item.backorder_cost) / item.holding_cost
    if item.min_fill_rate > 0:
        odds = max(odds, spread / (quantity * (1 - item.min_fill_rate)) / 2)
    cover = item.lead_time + 0.7 * item.review_period
    level = demand.rate * cover + paper.safety_factor(odds, item.lost) * spread
    return Point(np.nan, price, max(level, 0.0), quantity)
