"""One item's best allowed policy: over its counts of open orders, and its peaks in price."""

from typing import NamedTuple

import numpy as np

from rqprice.compiling import compilable
from rqprice.model import paper
from rqprice.model.demand import demand_at, spread_of
from rqprice.model.lost_sales import MANY
from rqprice.model.record import Record
from rqprice.model.timing import is_irregular
from rqprice.solvers.search.line_search import NOWHERE, Point
from rqprice.solvers.search.region import ANY, P, Q, R, Region, highest_price, most_cover
from rqprice.solvers.search.relaxation import relax
from rqprice.solvers.search.rounding import best_allowed, promising


class Optimum(NamedTuple):
    """The best allowed policy, and the best if there were no steps in p, R and Q."""

    allowed: Point
    relaxed: Point
    finished: bool


@compilable
def optimum(item: Record) -> Optimum:
    """Climb from the item's `price`, and then from any higher peak.

    A simple ceiling on profit rules out most prices. The others are sampled, doubling the
    markup each time, and a sample that beats those beside it starts another climb. So does the top
    price, if it could win.
    """
    prices = item.low_price, item.high_price
    top = highest_price(item, _region(item, prices, item.price, ANY))
    found = _climb(item, prices, item.price, Optimum(NOWHERE, NOWHERE, True))
    price, last, rising = item.price, found.relaxed, False
    while price < top:
        following, sample = min(price + max(price - item.unit_cost, price / 20), top), NOWHERE
        if _ceiling(item, following) > found.allowed.profit:
            sample = _peaks(item, (following, following), following)[1]
        if rising and sample.profit <= last.profit:
            found = _climb(item, prices, price, found)
        price, last, rising = following, sample, sample.profit > last.profit
    known = item.concave and found.relaxed.price == top and not promising(last, found.relaxed)
    if item.price < top and not known and (rising or promising(last, found.allowed)):
        found = _climb(item, prices, top, found)
    return found


@compilable
def _ceiling(item: Record, price: float) -> float:
    """The margin, less the cost of an economic order where only stock on hand can be sold."""
    rate = demand_at(item, price).rate
    margin = (price - item.unit_cost) * rate
    economic = np.sqrt(2 * item.order_cost * item.holding_cost * rate)
    economic *= item.review_period == 0
    return max(margin - economic, 0.0) if item.lost else margin


@compilable
def _climb(item: Record, prices: tuple[float, float], start: float, known: Optimum) -> Optimum:
    """Improve on what is known, in each region that could, walking outwards from the best."""
    best, relaxed, finished = known
    top, peak, peaks = _peaks(item, prices, start)
    for onwards in (1, -1):
        orders, near = top if onwards > 0 else top - 1, peak
        while orders == top or (top != ANY and ANY < orders <= MANY):
            region = _region(item, prices, start, orders)
            if not np.isnan(peaks[orders].profit):
                near = peaks[orders]
            if orders != top and promising(near, best):
                near = relax(item, region, near)
            if not promising(near, best):
                break
            best, done = best_allowed(item, region, near, best)
            orders, finished = orders + onwards, finished and done
    return Optimum(best, peak if peak.profit > relaxed.profit else relaxed, finished)


@compilable
def _peaks(
    item: Record, prices: tuple[float, float], start: float
) -> tuple[int, Point, list[Point]]:
    """The best count of open orders, its relaxed peak, and that of each count that was tried."""
    guess = _guess(item, start)
    jumps = item.lost and not (item.paper and item.min_fill_rate == 0) and not is_irregular(item)
    ratio = guess.reorder_point / guess.order_quantity
    top = first = (int(ratio) + 1 if ratio < MANY else MANY) if jumps else ANY
    peaks = [Point(np.nan, np.nan, np.nan, np.nan)] * (MANY + 1 if jumps else 1)
    peak = peaks[top] = relax(item, _region(item, prices, start, top), guess)
    sold = demand_at(item, start).rate * item.review_period
    if sold / 2 < guess.order_quantity < 3 * sold:
        # Ordering up to a level at every review is a second peak, beside the economic order.
        small = Point(np.nan, start, guess.reorder_point + sold / 3, sold / 20)
        other = relax(item, _region(item, prices, start, top), small)
        peak = peaks[top] = other if other.profit > peak.profit else peak
    for onwards in (1, -1):
        orders = first + onwards
        while (
            jumps and ANY < orders <= MANY and (top == orders - onwards or peak.profit == -np.inf)
        ):
            near = peak if peak.profit > -np.inf else guess
            peaks[orders] = _neighbour(item, _region(item, prices, start, orders), near)
            if peaks[orders].profit > peak.profit:
                top, peak = orders, peaks[orders]
            orders += onwards
    return top, peak, peaks


@compilable
def _region(item: Record, prices: tuple[float, float], start: float, orders: int) -> Region:
    """Where μ sells at any price there can be two peaks, and a climb must keep to its own."""
    least = min(demand_at(item, start).rate * item.review_period / 1000, item.high_order)
    low = prices[0], 0.0, item.low_order if item.low_order > 0 else max(least, 1e-150)
    high = prices[1], np.inf, item.high_order
    return Region(low, high, orders, np.nan if item.concave else start, True)


@compilable
def _guess(item: Record, price: float) -> Point:
    """The economic order, and R from the critical ratio."""
    demand = demand_at(item, price)
    spread = spread_of(demand, item.lead_time + item.review_period)
    spread = np.hypot(spread, demand.rate * item.lead_time_sd) if item.lead_time_sd else spread
    quantity = paper.best_quantity(item, demand, 0.0) + spread / 3
    quantity = max(min(quantity, item.high_order, most_cover(item, demand)), item.low_order)
    penalty = item.shortage_cost
    if item.lost and not item.paper:
        penalty += max(price - item.unit_cost - item.order_cost / quantity, 0.0)
    odds = penalty * demand.rate / (item.holding_cost * quantity)
    if item.min_fill_rate > 0:
        odds = max(odds, spread / (quantity * (1 - item.min_fill_rate)) / 2)
    cover = item.lead_time + 0.7 * item.review_period
    level = demand.rate * cover + paper.safety_factor(odds, item.lost) * spread
    return Point(np.nan, price, max(level, 0.0), quantity)


@compilable
def _neighbour(item: Record, region: Region, peak: Point) -> Point:
    """The peak of a region beside the one that holds `peak`, or a bound on it if it is far behind.

    Stock is what draws the price from the margin's own peak. One more or one fewer open order only
    changes that pull, so pricing anew cannot win back more than the pull has cost in margin. That
    fails near a limit on Q, where stock cannot follow the price, and the price must suit the stock.
    """
    low, high, orders, start, smooth = region
    if low[P] == high[P] or not peak.profit > -np.inf:
        return relax(item, region, peak)
    held = Region(
        (peak.price, low[R], low[Q]), (peak.price, high[R], high[Q]), orders, start, smooth
    )
    found = relax(item, held, peak)
    demand = demand_at(item, peak.price)
    if not 2 * low[Q] < found.order_quantity < min(high[Q], most_cover(item, demand)) / 2:
        return relax(item, region, peak)
    pull = item.most_margin - (peak.price - item.unit_cost) * demand.rate
    if found.profit + pull < peak.profit:
        return Point(found.profit + pull, found.price, found.reorder_point, found.order_quantity)
    return relax(item, region, found)
