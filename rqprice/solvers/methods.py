"""The joint and sequential optimisation methods, and the choice of a solver for each item.

The joint method optimises p, R and Q together. The sequential method first sets the price that
maximises gross margin, and then optimises R and Q at that price.
"""

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Algorithm, Method, Model
from rqprice.model.demand import NO_DEMAND
from rqprice.model.items import Items
from rqprice.model.pricing import best_price
from rqprice.solvers import search
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note
from rqprice.solvers.paper import branch_and_bound, published, whole_units
from rqprice.solvers.row_operations import choose, copy, put, take
from rqprice.solvers.shelf_life import within_shelf_life
from rqprice.solvers.tiers import best_tier, lowest_price


def solve(
    items: Items, model: Model, method: Method, algorithm: Algorithm = "fast"
) -> tuple[Answer, Answer | None]:
    """Optimise each item's policy by `method`, and return (chosen answer, sequential answer).

    The chosen answer is the joint optimum, unless `method` is "sequential". The sequential answer
    is always present under "both", and may be None otherwise. The joint optimum chooses price, R
    and Q together. The sequential policy sets the price to maximise gross margin, and then
    optimises R and Q.
    """
    if not items.has_shelf_life:
        return _solve_ignoring_shelf_life(items, model, method, algorithm)
    # The shelf-life constraint may cost the sequential policy less, so that it becomes the best.
    if method == "joint":
        return solve(items, model, "both", algorithm)[0], None
    chosen, sequential = _solve_ignoring_shelf_life(items, model, method, algorithm)
    chosen = within_shelf_life(items, model, chosen)
    if sequential is None:
        return chosen, None
    sequential = within_shelf_life(items, model, sequential)
    return choose(sequential.profit > chosen.profit, sequential, chosen), sequential


def _solve_ignoring_shelf_life(
    items: Items, model: Model, method: Method, algorithm: Algorithm
) -> tuple[Answer, Answer | None]:
    """The (chosen, sequential) answers of `solve`, before the shelf-life constraint is imposed."""
    if items.has_paid_share:
        full = items.paid_in_full()
        # With price breaks, `best_tier` sets this lower bound for each tier.
        if not full.has_breaks:
            full = full.replace(low_price=lowest_price(full))
        chosen, sequential = solve(full, model, method, algorithm)
        return _scale_by_paid_share(
            items, chosen
        ), None if sequential is None else _scale_by_paid_share(items, sequential)
    proved = _is_unconstrained(items, model) & branch_and_bound.is_proved(items)
    if method != "sequential" and algorithm == "fast" and proved.all() and not items.has_breaks:
        return branch_and_bound.solve(items)
    sequential = None if method == "joint" else at_price(items, model, base_price(items))
    if sequential is not None and method == "sequential":
        return sequential, None
    if algorithm == "paper" and not items.has_breaks:
        return published.solve(items), sequential

    if sequential is None and not items.has_breaks:
        return _joint(items, model), None

    # Where the price is fixed, the sequential and joint optima coincide.
    joint = Answer.blank(len(items)) if sequential is None else copy(sequential)
    rows = np.flatnonzero((items.low_price < items.high_price) | (sequential is None))
    if rows.size and items.has_breaks:
        tiers = best_tier(items.take(rows), lambda x, _: solve(x, model, "joint", algorithm)[0])
        put(joint, rows, tiers)
    elif rows.size:
        put(joint, rows, _joint(items.take(rows), model))
    return (joint if sequential is None else best_of(joint, sequential)), sequential


def _joint(items: Items, model: Model) -> Answer:
    """The joint optimum of items without price breaks, by the fastest solver for each row.

    Rows of the paper's unconstrained model use branch and bound, followed by rounding if they have
    price points and whole units. Other rows use the compiled local search or, where that does not
    apply, a grid search over price.
    """
    answer = Answer.blank(len(items))
    solved = _is_unconstrained(items, model) & branch_and_bound.is_proved(items)
    if (rows := np.flatnonzero(solved)).size:
        put(answer, rows, branch_and_bound.solve(items.take(rows))[0])
    if (rows := np.flatnonzero(_needs_price_search(items))).size:
        put(answer, rows, _by_price_search(items.take(rows), model))
        solved[rows] = True
    if (rows := np.flatnonzero(~solved & _roundable(items, model))).size:
        some = items.take(rows)
        exact = branch_and_bound.solve(some)[0]
        put(answer, rows, whole_units.rounded(some, exact, some.low_price, some.high_price))
        # An unprofitable item may lose less at another local maximum.
        solved[rows] = answer.profit[rows] > 0
    if (rows := np.flatnonzero(~solved)).size:
        put(answer, rows, _by_local_search(items.take(rows), model))
    return answer


def at_price(items: Items, model: Model, price: Array) -> Answer:
    """The optimal feasible R and Q of each item at the given price, with the resulting profit.

    The answer is NaN for an item whose price is NaN or leaves no demand.
    """
    if items.has_paid_share:
        return _scale_by_paid_share(items, at_price(items.paid_in_full(), model, price))
    if items.has_breaks:
        return best_tier(items, lambda tier, rows: at_price(tier, model, price[rows]))
    items = items.with_built_in_curve(price)
    answer = Answer.blank(len(items))
    closed_form = _is_unconstrained(items, model)
    selling = (items.demand(price).rate > NO_DEMAND) & ~np.isnan(price)
    held = ~np.isnan(items.fixed_z)
    if (rows := np.flatnonzero(selling & held)).size:
        from rqprice.solvers.paper.enumeration import at_price_and_z

        put(answer, rows, at_price_and_z(items.take(rows), price[rows], items.fixed_z[rows]))
        selling &= ~held
    if not items.family.has_process:
        from rqprice.solvers.paper import enumeration

        if (rows := np.flatnonzero(selling)).size:
            put(answer, rows, enumeration.at_price(items.take(rows), price[rows]))
        return within_shelf_life(items, model, answer)
    if (rows := np.flatnonzero(selling & closed_form)).size:
        put(answer, rows, branch_and_bound.at_price(items.take(rows), price[rows]))
    if (rows := np.flatnonzero(selling & _roundable(items, model))).size:
        some = items.take(rows)
        exact = branch_and_bound.at_price(some, price[rows])
        put(answer, rows, whole_units.rounded(some, exact, price[rows], price[rows]))
    if (rows := np.flatnonzero(selling & ~closed_form & np.isnan(answer.profit))).size:
        put(answer, rows, search.solve(items.take(rows), model, price[rows]))
    return within_shelf_life(items, model, answer)


def best_of(searched: Answer, known: Answer) -> Answer:
    """For each item, the more profitable of a search's answer and an already known answer.

    The notes and the unrounded price always come from `searched`.
    """
    better = _better(searched, known)
    return better._replace(unrounded_price=searched.unrounded_price, notes=searched.notes)


def _better(searched: Answer, known: Answer) -> Answer:
    """For each item, `searched` if it is more profitable than `known`, and otherwise `known`.

    A numerical search stops within a tolerance, so it can be slightly worse than a known policy.
    Near-ties go to `known`, and an answer with NaN profit loses to any other.
    """
    ahead = searched.profit > known.profit + 1e-9 * np.abs(known.profit)
    return choose(ahead | np.isnan(known.profit), searched, known)


def base_price(items: Items) -> Array:
    """Each item's feasible price that maximises the gross margin (p − c)·ν(p): the paper's p⁰."""
    if not items.family.curve.concave_margin:
        from rqprice.solvers.price_search import highest_margin_price

        return highest_margin_price(items)
    price = best_price(items, items.unit_cost, items.low_price, items.high_price)
    if not items.price_step.any():
        return price
    allowed = items.price_grid
    below, above = (
        np.clip(f(price), items.low_price, items.high_price) for f in (allowed.floor, allowed.ceil)
    )
    return np.where(items.margin(above) > items.margin(below), above, below)


def _scale_by_paid_share(items: Items, paid_in_full: Answer) -> Answer:
    """Convert an answer for `items.paid_in_full()` to one for `items`: profit × `paid_share`."""
    return paid_in_full._replace(profit=paid_in_full.profit * items.paid_share)


def _by_local_search(items: Items, model: Model) -> Answer:
    """The joint optimum by the compiled local search, compared with branch and bound if possible.

    Rows of the paper's unconstrained model take the more precise branch-and-bound answer unless the
    local search finds a higher profit.
    """
    answer = search.solve(items, model)
    if (rows := np.flatnonzero(_is_unconstrained(items, model))).size:
        closed_form, _ = branch_and_bound.solve(items.take(rows))
        put(answer, rows, _better(take(answer, rows), closed_form))
    return answer


def _needs_price_search(items: Items) -> Array:
    """A mask of the items that need a grid search over price instead of the compiled local search.

    The local search requires a demand curve with a concave margin, built-in noise and no `fixed_z`.
    It also requires a finite profit at its starting price, which can fail when an item has a
    `backorder_cost`, periodic review and an upper bound on the order.
    """
    if not (items.family.curve.concave_margin and items.family.has_process):
        return np.ones(len(items), bool)
    capped = (items.backorder_cost > 0) & (items.review_period > 0) & (items.high_order < np.inf)
    return capped | ~np.isnan(items.fixed_z)


def _by_price_search(items: Items, model: Model) -> Answer:
    """The joint optimum by a grid search over price, with R and Q optimised at each price."""
    from rqprice.solvers import price_search

    items = items.replace(without="shelf_life")
    closed_form = _is_unconstrained(items.replace(price_step=np.zeros(len(items))), model)
    exact = (closed_form | ~np.isnan(items.fixed_z)).all() or not items.family.has_process
    tolerance = price_search.EXACT_TOLERANCE if exact else price_search.SEARCHED_TOLERANCE
    answer = price_search.joint_optimum(items, lambda x, p: at_price(x, model, p), tolerance)
    if model == "paper" and not items.lost:
        # Profit that still rises where the critical ratio stops having a solution has no maximum.
        price = answer.unrounded_price
        higher = np.minimum(price * (1 + np.sqrt(tolerance)), items.high_price)
        unbounded = np.isnan(at_price(items, model, higher).profit)
        unbounded &= (items.max_cover == np.inf) & (items.min_fill_rate == 0)
        # A price just before a sudden drop in demand is a true maximum.
        unbounded &= items.demand(higher).rate > 0.9 * items.demand(price).rate
        answer.profit[unbounded], answer.notes[unbounded] = np.nan, Note.no_solution
    return answer


def _roundable(items: Items, model: Model) -> Array:
    """A mask of the items that can be solved by rounding the paper's proved continuous optimum.

    The rounding is to price points and whole units; see `paper.whole_units`.
    """
    if model != "paper" or not branch_and_bound.is_proved(items):
        return np.zeros(len(items), bool)
    return whole_units.applies(items)


def _is_unconstrained(items: Items, model: Model) -> Array:
    """A mask of the items that use the paper's model with no constraints except price bounds."""
    if model != "paper":
        return np.zeros(len(items), bool)
    limits = items.price_step + items.order_step + items.low_order + items.min_fill_rate
    return (
        (limits == 0)
        & np.isnan(items.fixed_z)
        & (np.minimum(items.high_order, items.max_cover) == np.inf)
    )
