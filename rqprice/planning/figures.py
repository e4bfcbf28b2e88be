"""A plan's figures: the policy, what it takes to run, and what it gains."""

from collections.abc import Sequence

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Results
from rqprice.inputs.fields import Model
from rqprice.inputs.limits import Grid
from rqprice.inputs.parsing import Parsed
from rqprice.model.items import Items
from rqprice.planning import price_moves
from rqprice.planning.price_moves import PriceEvidence
from rqprice.planning.price_tests import TEST_FIGURES, price_tests
from rqprice.solvers import methods
from rqprice.solvers.answer import Answer
from rqprice.solvers.batches import Figures, in_blocks
from rqprice.solvers.engine import Options, describe, percent_change
from rqprice.solvers.notes import Note, flag
from rqprice.solvers.row_operations import choose

POLICY_FIGURES = (
    "price", "reorder_point", "order_quantity", "safety_stock", "mean_stock", "stock_value",
    "orders_per_period", "fill_rate", "profit",
)  # fmt: skip
CURRENT_FIGURES = ("price_change_pct", "current_profit", "gain_over_current")
RANGE_FIGURES = ("price_low", "price_high", "gain_low", "gain_high")


def figure_names(options: Options, current: bool, doubted: bool) -> list[str]:
    """The columns that a plan adds, the ones to act on first."""
    names = [*POLICY_FIGURES, *(CURRENT_FIGURES if current else ())]
    names += (*RANGE_FIGURES, *TEST_FIGURES) if current and doubted else ()
    names += ["gain_over_sequential"] if options.method == "both" else []
    return list(dict.fromkeys([*names, *options.figures]))


ALL_FIGURES = figure_names(Options("realized", "both"), current=True, doubted=True)


def decide(
    checked: Checked, options: Options, names: Sequence[str], doubt: PriceEvidence | None
) -> Results:
    """Plan every row."""

    def compute(items: Items, rows: Array | slice) -> tuple[Figures, Array]:
        def paid(answer: Answer) -> Array:
            return items.paying(answer.order_quantity).unit_cost

        current = checked.parsed["current_price"][rows]
        unsure = doubt.take(rows) if doubt and "gain_low" in names else None
        allowed = items = price_moves.capped(items, current, unsure) if unsure else items
        if unsure:
            items, unsupported = price_moves.supported(allowed, current, unsure)
        chosen, sequential = methods.solve(items, options.model, options.method)
        if "current_profit" in names:
            held = _at_price(items, options.model, current, chosen)
            if options.method != "sequential":
                profit = np.where(_allowed(items, current), held.profit, np.nan)
                chosen = methods.best_of(chosen, held._replace(profit=profit))
        if unsure:
            least = price_moves.WORTHWHILE * np.abs(items.margin(current))
            stays = (
                unsupported | (chosen.profit < held.profit + least) | (chosen.price < paid(chosen))
            )
            stays &= (
                unsure.guarded & _in_range(checked.parsed, rows, current) & ~np.isnan(held.profit)
            )
            held = held._replace(
                notes=held.notes | flag(True, Note.no_evidence), unrounded_price=current * np.nan
            )
            chosen = choose(stays, held, chosen)
            sequential = sequential and choose(stays, held, sequential)
        found, notes = describe(items, chosen, sequential, options)
        found["safety_stock"] = (
            chosen.reorder_point - items.demand(chosen.price).rate * items.lead_time
        )
        found["stock_value"] = found["mean_stock"] * paid(chosen)
        if sequential:
            found["gain_over_sequential"] = chosen.profit - sequential.profit
        if "current_profit" in names:
            found["price_change_pct"] = percent_change(chosen.price, current)
            found["current_profit"] = held.profit
            found["gain_over_current"] = np.where(
                chosen.price == current, 0.0, chosen.profit - held.profit
            )
        if unsure:
            found |= _ranges(allowed, options, found, current, unsure)
            tests = price_tests(
                items,
                current,
                unsure,
                checked.parsed.period_days()[rows],
                Grid(items.price_step, items.price_offset),
            )
            # What deals add to sales owes nothing to the regular price.
            found |= {
                x: found[x] / unsure.deal_lift
                for x in ("gain_over_current", "gain_low", "gain_high")
            }
            proposed = unsure.testable & (chosen.price == current)
            found |= {name: np.where(proposed, x, np.nan) for name, x in tests.items()}
        return found, notes

    return in_blocks(checked, names, compute)


def _at_price(items: Items, model: Model, price: Array, known: Answer) -> Answer:
    """The best R and Q at a price, taken from an answer already `known` where it has that price."""
    same = known.price == price
    return choose(same, known, methods.at_price(items, model, np.where(same, np.nan, price)))


def _allowed(items: Items, price: Array) -> Array:
    inside = (price >= items.low_price) & (price <= items.high_price)
    return inside & (Grid(items.price_step, items.price_offset).nearest(price) == price)


def _in_range(parsed: Parsed, rows: Array | slice, price: Array) -> Array:
    return ~(price < parsed["min_price"][rows]) & ~(price > parsed["max_price"][rows])


def _ranges(
    items: Items, options: Options, found: Figures, current: Array, doubt: PriceEvidence
) -> Figures:
    """Turn the curve about today's price to each end of the interval, and look again.

    The price is the one that would then be best. The gain is that of the recommended price, with
    R and Q refitted to the demand that it would then meet.
    """
    price, gain = found["price"], found["gain_over_current"]
    ends = doubt.multiple(doubt.high), doubt.multiple(doubt.low)
    known = np.isfinite(ends[0] + ends[1] + gain)
    prices, gains = (np.tile(np.where(known, x, np.nan), (3, 1)) for x in (price, gain))
    if (rows := np.flatnonzero(known & (items.low_price < items.high_price))).size:
        twice, factor = np.tile(rows, 2), np.concatenate([end[rows] for end in ends])
        some = items.take(twice)
        curve = some.curve.turned(current[twice], factor)
        top = np.minimum(some.high_price, curve.price_at(np.zeros(len(twice))) * (1 - 1e-6))
        top = np.maximum(Grid(some.price_step, some.price_offset).floor(top), some.low_price)
        turned = some.having(alpha=curve.alpha, beta=curve.beta, high_price=top)
        best, _ = methods.solve(
            turned, options.model, "sequential" if options.method == "sequential" else "joint"
        )
        # A linear curve may now end below the price, and then nothing is earned.
        earned = np.nan_to_num(_at_price(turned, options.model, price[twice], best).profit)
        moved = np.where(price[twice] == current[twice], 0, earned - found["current_profit"][twice])
        prices[:2, rows], gains[:2, rows] = best.price.reshape(2, -1), moved.reshape(2, -1)
    extremes = (f.reduce(x) for x in (prices, gains) for f in (np.fmin, np.fmax))
    return dict(zip(RANGE_FIGURES, extremes, strict=True))
