"""For items that `chords` cannot solve alone: find the free optimum, then the best allowed."""

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Model
from rqprice.model import paper
from rqprice.model.items import Items
from rqprice.model.pricing import concave_margin
from rqprice.solvers.answer import Answer
from rqprice.solvers.climbing import better
from rqprice.solvers.lattice import best_allowed
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.paper.row_operations import put, take
from rqprice.solvers.relaxed import rival, summit
from rqprice.solvers.service import falls_short
from rqprice.solvers.surface import Axis, Point, Surface


def solve(items: Items, model: Model, price: Array, *, hold_price: bool) -> Answer:
    """The best allowed policy, at `price` or at any price. If not held, `price` is p⁰."""
    surface = Surface(model, (Axis.R, Axis.Q) if hold_price else (Axis.R, Axis.Q, Axis.p))
    peak = summit(surface, items, price)
    if model == "paper" and not items.lost:  # Profit rose all the way to where the model ends.
        peak.profit[paper.backorder_ratio(items, peak.policy) > 0.999] = -np.inf
    best, unfinished = best_allowed(surface, items, peak)
    if not hold_price and not concave_margin(items):
        _try_rival(surface, items, peak, best)

    notes = flag(unfinished, Note.unfinished) | _service_note(items, peak)
    # A rule is named when it moves a decision by more than cents or whole units would.
    notes |= flag(np.abs(best.price - peak.price) > 0.005, Note.price_step | Note.price_ending)
    notes |= flag(
        np.abs(best.order_quantity - peak.order_quantity) > np.minimum(0.5, items.order_step / 100),
        Note.pack_size,
    )
    missing = np.where(np.isfinite(best.profit), 0, np.nan)
    p, R, Q, profit = (column + missing for column in best)
    return Answer(p, R, Q, items.z(items.demand(p), R), profit, notes)


def _try_rival(surface: Surface, items: Items, peak: Point, best: Point) -> None:
    """The lower of two peaks may lose less to rounding. Improves `best` in place."""
    if (rows := np.flatnonzero(best.profit < peak.profit)).size:
        other = rival(surface, items.take(rows), take(peak, rows))
        apart = np.abs(np.log(other.price / peak.price[rows])) > 0.01
        close = np.flatnonzero(apart & (other.profit > best.profit[rows]))
        found, _ = best_allowed(surface, items.take(rows[close]), take(other, close))
        put(best, rows[close], better(take(best, rows[close]), found))


def _service_note(items: Items, peak: Point) -> Array:
    """The limit binds if a slightly lower R would break it."""
    binds = np.zeros(len(items), bool)
    if items.min_fill_rate.any():
        lower = np.maximum(peak.reorder_point - 1e-3 * items.spread(items.demand(peak.price)), 0)
        binds[falls_short(items, peak.policy._replace(reorder_point=lower))] = True
    return flag(binds, Note.min_fill_rate)
