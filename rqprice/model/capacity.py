"""Fill rate and stock under periodic review with an order capacity of C units.

When a review needs more than C units, the shortfall V is carried over to later reviews:

    V′ = (V + D − C)⁺,    where D is the sales since the last review.

This is Lindley's recursion for the waiting time in a queue (Tayur 1993), whose tail decays as
exp(−θv). Stock is X − V, where X is the stock of the uncapacitated policy. The results of the
uncapacitated policy are therefore corrected using

    p = E[exp(−θ(X + a))],

where X is approximated by a gamma distribution and a is the overshoot term of Siegmund's corrected
diffusion approximation. With backorders, p is the probability that V exhausts the stock. With lost
sales V cannot exceed X, and the resulting finite-buffer queue loses δ·p/(1 − p) units per review,
where δ is C minus mean sales per review. When δ is far below 0, all demand above C is lost and the
fill rate is C divided by demand per review.

The bounds on the cycle stock and on the scale parameter of X are heuristic. docs/performance.md
reports the errors against simulation.
"""

import numpy as np

from rqprice.compiling import compilable
from rqprice.model.demand import COUNTS, Demand, demand_size_of
from rqprice.model.exposure import Process, is_shortage_negligible, smallest_demand_size
from rqprice.model.record import Record
from rqprice.model.timing import Service

# Siegmund's mean overshoot of a Gaussian random walk, in standard deviations of one step.
OVERSHOOT = 0.583
TIE_BREAK = 2e-3  # Weight of the penalty in `_tie_break`.


@compilable
def largest_order(item: Record, demand: Demand) -> float:
    """Return the order capacity C in units, from `max_order` and any user-set `max_cover`.

    The `max_cover` limit is rounded down to whole packs. C is infinite if neither limit applies.
    """
    cover_is_stated = item.cover_floor == 0  # Only the default `max_cover` has a floor.
    cover = item.max_cover * demand.rate * (1 + 1e-9) if cover_is_stated else np.inf
    pack = 1.0 if item.form == COUNTS and item.pack_size == 0 else item.pack_size
    if pack > 0 and cover < np.inf:
        cover = np.floor(cover / pack) * pack
    return min(item.high_order, cover)


@compilable
def is_capped(item: Record, process: Process, Q: float) -> bool:
    """Return whether the order capacity, the largest order allowed at one review, can bind.

    The capacity binds only under periodic review, and if one review period's demand may exceed it.
    It is taken to be at least the order quantity `Q`.
    """
    most = max(largest_order(item, process.demand), Q)
    T = item.review_period
    return T > 0 and most < np.inf and not is_shortage_negligible(process, most, T, 0.0)


@compilable
def best_fill_rate(item: Record, demand: Demand) -> float:
    """Return the upper bound that the order capacity puts on the fill rate, for any R.

    With backorders the bound is 0 if demand exceeds capacity, because the backlog grows forever.
    """
    share = min(largest_order(item, demand) / (demand.rate * item.review_period), 1.0)
    return share if item.lost or share == 1 else 0.0


@compilable
def capped(item: Record, process: Process, Q: float, unlimited: Service) -> Service:
    """Return the fill rate, stock, orders and backlog of a policy whose order size is capped.

    The cap is the order capacity of `largest_order`. `unlimited` is the `Service` of the same
    policy without that cap.
    """
    demand = process.demand
    T = item.review_period
    most = max(largest_order(item, demand), Q)
    wanted = demand.rate * T
    demand_size = demand_size_of(demand)
    served = max(unlimited.fill_rate, 1e-9)
    sales = wanted * served if item.lost else wanted
    # With lost sales, sales vary less than demand.
    variance = demand_size * wanted * (served**2 if item.lost else 1.0)
    spare = most - sales
    spare = spare if abs(spare) > 1e-4 * np.sqrt(variance) else -1e-4 * np.sqrt(variance)

    # The decay rate θ solves E[exp(θ(D − C))] = 1, here by a series expansion up to the third
    # cumulant of demand. `skew` is that cumulant divided by the variance: twice the
    # variance-to-mean ratio for gamma demand, less one demand unit for Poisson or negative binomial
    # demand.
    skew = 2 * demand_size - smallest_demand_size(process)
    theta = 2 * spare / (variance + 2 / 3 * max(spare, 0.0) * skew)
    overshoot = OVERSHOOT * np.sqrt(variance) + skew / 3
    stock_variance = demand_size * demand.rate * (item.lead_time + T) + Q * Q / 12

    if item.lost:
        # Mean stock is the cycle stock plus X, the stock just before a delivery.
        cycle_stock = min(sales * served / 2, 0.9 * unlimited.stock)
        closing = max(unlimited.stock - cycle_stock, 1e-9 * wanted)
        room = (
            _gamma_laplace_exponent(theta, closing, stock_variance) + 2 * theta * overshoot
        )  # −log p
        lost = spare / np.expm1(room)
        fill_rate = max(served - lost / wanted, 0.0)
        stock = (
            _stock_after_shortfall(closing, theta, overshoot)
            + cycle_stock * (fill_rate / served) ** 2
        )
        sales = wanted * fill_rate
        backlog = 0.0
    elif spare > 0:
        on_hand = max(unlimited.stock / served, 1e-9 * wanted)
        waiting = np.exp(-theta * overshoot)
        used_up = waiting * np.exp(
            -_gamma_laplace_exponent(theta, on_hand, stock_variance + wanted**2 / 12)
        )
        fill_rate = served * (1 - used_up)
        stock = unlimited.stock - served * (waiting - used_up) / theta
        # The mean shortfall is waiting/θ. The part that stock does not cover is backordered.
        backlog = unlimited.backlog + waiting / theta - (unlimited.stock - stock)
    else:  # Demand exceeds capacity, so the backlog grows without bound.
        fill_rate = stock = 0.0
        backlog = np.inf
    if item.lost or spare <= 0:
        stock += _tie_break(unlimited.stock, stock, wanted, most)
    return Service(fill_rate, stock, max(unlimited.orders, min(sales / most, 1.0) / T), backlog)


@compilable
def _tie_break(stock_asked: float, stock: float, wanted: float, most: float) -> float:
    """Return a small penalty, in units of stock, that breaks ties in R when capacity binds.

    Once every review orders the capacity C (`most`), raising R has no long-run effect. But R must
    be high enough that no order is skipped while stock runs down, since a skipped order can never
    be made up. The penalty is proportional to the distance of the uncapacitated mean stock
    (`stock_asked`) from a target: the actual `stock` plus a fraction of the demand per review
    (`wanted`). The fraction rises from 0 to 1 as C falls from 100% to 90% of that demand.
    """
    shortness = min(max(10 * (1 - most / wanted), 0.0), 1.0)
    return TIE_BREAK * abs(stock_asked - (stock + wanted * shortness))


@compilable
def _gamma_laplace_exponent(theta: float, mean: float, variance: float) -> float:
    """Return −log E[exp(−θX)] for gamma X with the given moments, or θ·mean if θ ≤ 0."""
    scale = min(variance / mean, 2 * mean + np.sqrt(variance))
    return mean / scale * np.log1p(theta * scale) if theta > 0 else theta * mean


@compilable
def _stock_after_shortfall(stock: float, theta: float, overshoot: float) -> float:
    """Return E[(X − V)⁺], the mean stock left from X = `stock` after the shortfall V.

    With a = `overshoot`, V + a is exponential with rate `theta`, truncated at X + 2a. The shortfall
    is the amount by which capped orders leave the inventory position below its uncapped value.
    """
    rate = abs(theta)
    beyond = np.exp(-rate * (stock + 2 * overshoot))
    inside = np.exp(-rate * overshoot) * -np.expm1(-rate * stock) / rate
    taken = (inside - stock * beyond) / (1 - beyond)
    return stock - taken if theta > 0 else taken
