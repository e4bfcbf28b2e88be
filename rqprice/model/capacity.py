"""Service and stock under periodic review, when one order may bring at most C units.

A review that wants more than C leaves a shortfall V, which later reviews make up if they can:

    V′ = (V + D − C)⁺,    where D is what sold since the last review.

That is the waiting time of a queue (Tayur 1993), whose tail falls as exp(−θv). Stock is what it
would be with no limit, X, less V. So the figures of the unlimited policy are corrected by

    p = E[exp(−θ(X + a))],

in which X is taken to be gamma, and a allows for V moving in jumps, as in Siegmund's corrected
diffusion. With backorders, p is the chance that V uses up the stock. With lost sales V cannot pass
X, and a queue with so much room loses δ·p/(1 − p) at each review, where δ is C less mean sales.
If δ is far below 0 that is all of the excess, and the fill rate is C over demand.
The bounds on the cycle stock and on the scale of X are rules of thumb, and not derived.
docs/performance.md has the errors against simulation.
"""

import numpy as np

from rqprice.compiling import compilable
from rqprice.model.demand import COUNTS, Demand, demand_size_of
from rqprice.model.exposure import Process, grain_of, out_of_reach
from rqprice.model.record import Record
from rqprice.model.timing import Service

OVERSHOOT = 0.583  # Siegmund's mean overshoot of a normal random walk, in deviations of its step.
TIE_BREAK = 2e-3  # See `_tie_break`.


@compilable
def largest_order(item: Record, demand: Demand) -> float:
    """C: the most, in whole packs, that `max_order` and a stated `max_cover` allow one order."""
    cover_is_stated = item.cover_floor == 0  # Only the default of a year has a floor.
    cover = item.max_cover * demand.rate * (1 + 1e-9) if cover_is_stated else np.inf
    pack = 1.0 if item.form == COUNTS and item.pack_size == 0 else item.pack_size
    if pack > 0 and cover < np.inf:
        cover = np.floor(cover / pack) * pack
    return min(item.high_order, cover)


@compilable
def is_capped(item: Record, process: Process, Q: float) -> bool:
    """Whether a review could ever want more than one order may bring."""
    most = max(largest_order(item, process.demand), Q)
    T = item.review_period
    return T > 0 and most < np.inf and not out_of_reach(process, most, T, 0.0)


@compilable
def best_fill_rate(item: Record, demand: Demand) -> float:
    """The fill rate that the largest orders allow, however high R is."""
    share = min(largest_order(item, demand) / (demand.rate * item.review_period), 1.0)
    return share if item.lost or share == 1 else 0.0


@compilable
def capped(item: Record, process: Process, Q: float, unlimited: Service) -> Service:
    """What a policy does when its orders are cut to C, given what it would do otherwise."""
    demand = process.demand
    T = item.review_period
    most = max(largest_order(item, demand), Q)
    wanted = demand.rate * T
    demand_size = demand_size_of(demand)
    served = max(unlimited.fill_rate, 1e-9)
    sales = wanted * served if item.lost else wanted
    variance = (
        demand_size * wanted * (served**2 if item.lost else 1.0)
    )  # Sales vary less than demand.
    spare = most - sales
    spare = spare if abs(spare) > 1e-4 * np.sqrt(variance) else -1e-4 * np.sqrt(variance)

    # θ solves E[exp(θ(D − C))] = 1. This is its series, as far as the third moment of demand.
    # `skew` is that moment over the variance: twice the lump for a gamma, and one grain less for a
    # Poisson or negative binomial.
    skew = 2 * demand_size - grain_of(process)
    theta = 2 * spare / (variance + 2 / 3 * max(spare, 0.0) * skew)
    overshoot = OVERSHOOT * np.sqrt(variance) + skew / 3
    stock_variance = demand_size * demand.rate * (item.lead_time + T) + Q * Q / 12

    if item.lost:
        # Mean stock is the cycle stock, which sells between deliveries, and X just before one.
        cycle_stock = min(sales * served / 2, 0.9 * unlimited.stock)
        closing = max(unlimited.stock - cycle_stock, 1e-9 * wanted)
        room = _exponent(theta, closing, stock_variance) + 2 * theta * overshoot  # −log p
        lost = spare / np.expm1(room)
        fill_rate = max(served - lost / wanted, 0.0)
        stock = _left_of(closing, theta, overshoot) + cycle_stock * (fill_rate / served) ** 2
        sales = wanted * fill_rate
        backlog = 0.0
    elif spare > 0:
        on_hand = max(unlimited.stock / served, 1e-9 * wanted)
        waiting = np.exp(-theta * overshoot)
        used_up = waiting * np.exp(-_exponent(theta, on_hand, stock_variance + wanted**2 / 12))
        fill_rate = served * (1 - used_up)
        stock = unlimited.stock - served * (waiting - used_up) / theta
        # The mean shortfall is waiting/θ, and what does not come out of stock is backordered.
        backlog = unlimited.backlog + waiting / theta - (unlimited.stock - stock)
    else:  # The backlog grows for ever.
        fill_rate = stock = 0.0
        backlog = np.inf
    if item.lost or spare <= 0:
        stock += _tie_break(unlimited.stock, stock, wanted, most)
    return Service(fill_rate, stock, max(unlimited.orders, min(sales / most, 1.0) / T), backlog)


@compilable
def _tie_break(stock_asked: float, stock: float, wanted: float, most: float) -> float:
    """A trace of extra stock, whose holding cost steers the search to a sensible R.

    Once every review orders C, a higher R changes nothing in the long run. Yet R must be high
    enough that no delivery is skipped while stock runs down, since that can never be made up. So
    the aim is for R to ask for the stock that it gets, and up to a review's demand more: all of
    that once C is a tenth short of demand. Any miss is charged.
    """
    shortness = min(max(10 * (1 - most / wanted), 0.0), 1.0)
    return TIE_BREAK * abs(stock_asked - (stock + wanted * shortness))


@compilable
def _exponent(theta: float, mean: float, variance: float) -> float:
    """−log E[exp(−θX)] for a gamma X. Where θ is negative, only the mean of X counts."""
    scale = min(variance / mean, 2 * mean + np.sqrt(variance))
    return mean / scale * np.log1p(theta * scale) if theta > 0 else theta * mean


@compilable
def _left_of(stock: float, theta: float, overshoot: float) -> float:
    """E[(X − V)⁺] for a given X, where V + a is exponential, and cut off at X + 2a."""
    rate = abs(theta)
    beyond = np.exp(-rate * (stock + 2 * overshoot))
    inside = np.exp(-rate * overshoot) * -np.expm1(-rate * stock) / rate
    taken = (inside - stock * beyond) / (1 - beyond)
    return stock - taken if theta > 0 else taken
