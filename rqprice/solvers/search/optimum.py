"""One item's best allowed policy. A climb finds one peak, and profit can have several:

- in price, since selling almost nothing is a peak of its own for an item that barely pays, and
  since μ sells at any price where demand is additive;
- in the count of open orders, since with lost sales the fill rate jumps wherever one more is open;
- under periodic review, since a line at every review competes with the economic order.

Each has a function here, which tries every such peak that could win.
"""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper
from rqprice.model.demand import demand_at, spread_of
from rqprice.model.lost_sales import MANY
from rqprice.model.record import Record
from rqprice.model.timing import is_irregular
from rqprice.solvers.search.line_search import NOWHERE, Point
from rqprice.solvers.search.region import ANY, Range, Region, highest_price, most_cover
from rqprice.solvers.search.relaxation import relax
from rqprice.solvers.search.rounding import best_allowed, promising


class Optimum(NamedTuple):
    """The best allowed policy, and the best if there were no steps in p, R and Q."""

    allowed: Point
    relaxed: Point


# No bound can beat this allowed policy, so a search that starts from it rounds nothing.
WITHOUT_ROUNDING = Optimum(Point(np.inf, np.nan, np.nan, np.nan), NOWHERE)


@compilable
def optimum(item: Record) -> Optimum:
    """The best over all prices: climb from the item's `price`, and then from any higher peak.

    The climb starts at the best margin, and stock costs only push a peak above that. A ceiling on
    profit rules out most higher prices. The others are sampled, doubling the markup each time, and
    a sample that beats those beside it starts another climb. So does the top price, if it could win
    and the first climb did not already end there.
    """
    prices = item.low_price, item.high_price
    top = highest_price(item, _region(item, prices, item.price, ANY))
    best = _over_open_orders(item, prices, item.price, Optimum(NOWHERE, NOWHERE))
    price = item.price
    last_sample = best.relaxed
    rising = False
    while price < top:
        higher = min(price + max(price - item.unit_cost, price / 20), top)
        sample = NOWHERE
        if _ceiling(item, higher, 1) > best.allowed.profit:
            sample = _over_open_orders(item, (higher, higher), higher, WITHOUT_ROUNDING).relaxed
        if rising and sample.profit <= last_sample.profit:
            best = _over_open_orders(item, prices, price, best)
        rising = sample.profit > last_sample.profit
        price, last_sample = higher, sample

    # The last sample is now that of the top price. With one peak, a climb that ended there stands.
    ended_at_top = item.concave and best.relaxed.price == top
    top_is_searched = ended_at_top and not promising(last_sample, best.relaxed)
    top_could_win = rising or promising(last_sample, best.allowed)
    if item.price < top and top_could_win and not top_is_searched:
        best = _over_open_orders(item, prices, top, best)
    return best


@compilable
def _ceiling(item: Record, price: float, orders: int) -> float:
    """The most that a price could earn, with so many open `orders` when the shelf is empty.

    Only stock on hand can be sold, and the mean stock is at least Q/2. It is also at least
    R + Q/2 − νL, where R ≥ (`orders` − 1)·Q. Either way, the best Q is an economic order.
    """
    rate = demand_at(item, price).rate
    margin = (price - item.unit_cost) * rate
    economic = np.sqrt(2 * item.order_cost * item.holding_cost * rate) * (item.review_period == 0)
    stocked = economic * np.sqrt(2 * orders - 1) - item.holding_cost * rate * item.lead_time
    return max(margin - max(economic, stocked), 0.0) if item.lost else margin


@compilable
def _over_open_orders(item: Record, prices: Range, start: float, known: Optimum) -> Optimum:
    """Improve on what is known, from the economic order's count of open orders outwards.

    Each way, the walk ends at a region whose peak is below the last, and cannot beat the best.
    Where the fill rate has no jumps there is one region, `ANY`. The item's `to_beat` tells the line
    searches the best profit so far, so that they spend few steps on a peak that is far behind it.
    """
    allowed, relaxed = known
    guess = _economic_policy(item, start)
    jumps = item.lost and not (item.paper and item.min_fill_rate == 0) and not is_irregular(item)
    fewest = first = most = ANY
    if jumps:
        fewest, most = 1, MANY
        ratio = guess.reorder_point / guess.order_quantity
        first = int(ratio) + 1 if ratio < MANY else MANY
    first_peak = NOWHERE
    item.to_beat = -np.inf
    for onwards in (1, -1):
        orders = first if onwards > 0 else first - 1
        last = first_peak
        while fewest <= orders <= most:
            if orders > first and _ceiling(item, last.price, orders) < item.to_beat:
                break
            region = _region(item, prices, start, orders)
            near = guess
            if orders != first:
                border = orders - 1 if onwards > 0 else orders  # R/Q where the last region ends.
                near = _at_jump(last if last.profit > -np.inf else guess, border)
            peak = _over_review_habits(item, region, near)
            first_peak = peak if orders == first else first_peak
            relaxed = peak if peak.profit > relaxed.profit else relaxed
            if promising(peak, allowed):
                allowed = best_allowed(item, region, peak, allowed)
            elif peak.profit <= last.profit and last.profit > -np.inf:
                break
            orders += onwards
            last = peak
            item.to_beat = min(allowed.profit, relaxed.profit)
    return Optimum(allowed, relaxed)


@compilable
def _at_jump(policy: Point, multiple: int) -> Point:
    """The policy with the same R + Q whose R is this multiple of Q. A next region peaks near it."""
    quantity = (policy.reorder_point + policy.order_quantity) / (multiple + 1)
    return Point(np.nan, policy.price, multiple * quantity, quantity)


@compilable
def _over_review_habits(item: Record, region: Region, near: Point) -> Point:
    """A region's peak. If Q is about a review's demand, ordering at every review is tried too."""
    peak = relax(item, region, near)
    sold = demand_at(item, near.price).rate * item.review_period
    if not sold / 2 < near.order_quantity < 3 * sold:
        return peak
    # A small Q and a higher R start the climb near that peak. The fractions are rules of thumb.
    other = relax(item, region, Point(np.nan, near.price, near.reorder_point + sold / 3, sold / 20))
    return other if other.profit > peak.profit else peak


@compilable
def _region(item: Record, prices: Range, start: float, orders: int) -> Region:
    """The policies with so many open `orders`. With two peaks in price, climbs keep to `start`."""
    # Q stays above 0, since costs are divided by it. Under review, a tiny Q is "order up to R".
    tiny = min(demand_at(item, start).rate * item.review_period / 1000, item.high_order)
    low = (
        prices[0],
        item.low_reorder_point,
        item.low_order if item.low_order > 0 else max(tiny, 1e-150),
    )
    high = prices[1], np.inf, item.high_order
    return Region(low, high, orders, start=np.nan if item.concave else start, smooth=True)


@compilable
def _economic_policy(item: Record, price: float) -> Point:
    """Where a climb starts: the economic order, and R from the critical ratio.

    The fractions that adjust them are rules of thumb, which save steps.
    """
    demand = demand_at(item, price)
    spread = spread_of(demand, item.lead_time + item.review_period)
    spread = np.hypot(spread, demand.rate * item.lead_time_sd)
    quantity = paper.best_quantity(item, demand, 0.0) + spread / 3
    quantity = max(min(quantity, item.high_order, most_cover(item, demand)), item.low_order)
    penalty = item.shortage_cost
    if item.lost and not item.paper:
        penalty += max(price - item.unit_cost - item.order_cost / quantity, 0.0)
    odds = (penalty * demand.rate / quantity + item.backorder_cost) / item.holding_cost
    if item.min_fill_rate > 0:
        odds = max(odds, spread / (quantity * (1 - item.min_fill_rate)) / 2)
    cover = item.lead_time + 0.7 * item.review_period
    level = demand.rate * cover + paper.safety_factor(odds, item.lost) * spread
    return Point(np.nan, price, max(level, 0.0), quantity)
