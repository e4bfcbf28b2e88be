"""The warnings and diagnostics that make up a result's `message` column.

Solvers record them as `Note` bit flags. Each distinct combination is converted to text once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag, auto

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.columns import CategoricalColumn
from rqprice.inputs.limits import SEARCH_CEILING
from rqprice.model.items import Items


class Note(IntFlag):
    """Bit flags for the warnings and diagnostics on a result. `WORDS` maps each to its text."""

    no_solution = auto()
    overflow = auto()
    unprofitable = auto()
    unfinished = auto()
    search_ceiling = auto()
    end_of_demand = auto()
    fixed_price = auto()
    min_price = auto()
    max_price = auto()
    max_price_change = auto()
    price_step = auto()
    price_ending = auto()
    min_order = auto()
    max_order = auto()
    max_cover = auto()
    pack_size = auto()
    price_break = auto()
    min_fill_rate = auto()
    overlap = auto()
    all_backordered = auto()
    gamma_for_normal = auto()
    large_demand_sizes = auto()
    short_warm_up = auto()
    unused_noise = auto()
    evidence = auto()
    no_evidence = auto()
    too_large = auto()
    one_order_open = auto()
    one_price = auto()
    short_supply = auto()
    order_limited = auto()
    shelf_life = auto()
    shelf_life_limits_fill_rate = auto()
    rough_shortage = auto()
    up_to_a_level = auto()
    start_of_table = auto()
    end_of_custom_curve = auto()
    endless_backlog = auto()
    gamma_for_other = auto()
    no_process = auto()
    not_proved = auto()
    fixed_z = auto()
    local_optimum = auto()
    outside_surrogate_range = auto()
    by_simulation = auto()


# The largest R + Q, and the largest mean lead-time demand, that stock-dependent pricing accepts.
MAX_PRICED_STOCK, MAX_LEAD_TIME_DEMAND = 3000, 300
FAILED = Note.no_solution | Note.overflow | Note.too_large | Note.endless_backlog
WORDS = {
    Note.no_solution: "the backorder critical ratio has no solution, since hQ ≥ bν: backorders "
    "cost less than holding stock; raise shortage_cost or use the realized model",
    Note.overflow: "the numbers are too large or too small to compute with; restate the units",
    Note.unprofitable: "no allowed policy makes a profit; this one loses least",
    Note.unfinished: "the search reached its step limit, so a slightly better policy may exist",
    Note.search_ceiling: f"the price is at the search limit of {SEARCH_CEILING:,} times unit_cost, "
    "or where demand dies out; set max_price",
    Note.end_of_demand: "the price is at its cap α/β, where the curve ends",
    Note.start_of_table: "the price is the first in the curve's table, which may start too high",
    Note.end_of_custom_curve: "the price is at the end of the curve",
    Note.not_proved: "the optimum comes from a numerical search, and is not proved to be global",
    Note.fixed_z: "z is held at fixed_z",
    Note.local_optimum: "this is only a local optimum, at the critical ratio: with backorders the "
    "paper's formula counts a backlog as negative stock, and so gives more at R = 0; the realized "
    "model has no such flaw",
    Note.outside_surrogate_range: "caution: stock often runs out between reviews, and there the "
    "predicted profit and fill rate can be far off; rqprice simulate measures them",
    Note.by_simulation: "stock often runs out between reviews, where the model is unreliable, so "
    "the policy and its results come from simulation",
    Note.no_process: "there are no realized results, since lead_time_noise does not say how "
    "demand arrives over time",
    Note.gamma_for_other: "realized results use a gamma process with the noise's mean and variance",
    Note.endless_backlog: "the largest order that max_order and max_cover allow is less than the "
    "demand between reviews, so the backlog and its backorder_cost grow without end",
    Note.fixed_price: "the price is held at fixed_price",
    Note.min_price: "min_price binds",
    Note.max_price: "max_price binds",
    Note.max_price_change: "max_price_change binds",
    Note.price_step: "price_step binds",
    Note.price_ending: "price_ending binds",
    Note.min_order: "min_order binds",
    Note.max_order: "max_order binds",
    Note.max_cover: "max_cover binds",
    Note.shelf_life: "shelf_life binds",
    Note.shelf_life_limits_fill_rate: "caution: the stock that min_fill_rate needs would outlast "
    "shelf_life, so that fill rate is not met",
    Note.pack_size: "pack_size binds",
    Note.price_break: "the order is raised to a price break",
    Note.min_fill_rate: "min_fill_rate binds",
    Note.overlap: "R ≥ Q, so orders overlap, which the paper's model assumes away",
    Note.all_backordered: "R is held at 0, since backorders cost less than stock; "
    "check shortage_cost",
    Note.gamma_for_normal: "normal noise can go negative, so realized figures use a gamma process "
    "with the same mean and variance",
    Note.large_demand_sizes: "demand sizes are large relative to Q, so the realized model may be "
    "inaccurate here; check it by simulation",
    Note.rough_shortage: "shortages weigh on profit and are approximated here, so it may be over "
    "1% off: check it by simulation",
    Note.up_to_a_level: "a Q near 0 means that every review orders up to the level R + Q, so no "
    "ΔQ is given",
    Note.short_warm_up: "the simulation's warm-up may be too short, because many orders are "
    "outstanding at once; compare a run with more cycles",
    Note.evidence: "the price moves only as far as the evidence supports",
    Note.no_evidence: "the price stays, since the evidence favours no move",
    Note.too_large: "the item is too large for stock-dependent pricing: R + Q must be at most "
    f"{MAX_PRICED_STOCK:,}, and lead-time demand at most {MAX_LEAD_TIME_DEMAND}; use larger units",
    Note.one_order_open: "the best constant-price policy has R ≥ Q, but stock-dependent pricing "
    "allows only one outstanding order; the result is the more profitable of the two policies",
    Note.one_price: "a constant price is kept, since stock-dependent prices earn no more or the "
    "item makes no profit",
    Note.short_supply: "caution: the largest order that max_order and max_cover allow is less "
    "than the demand from one review to the next, so stock will keep running out",
    Note.order_limited: "order_quantity violates min_order, max_order, max_cover or pack_size, so "
    "the nearest allowed order is used",
    Note.unused_noise: "a noise field is not used: poisson takes no sigma, counts take no mu, "
    "sigma or noise, and only counts take dispersion",
}


def flag(rows: Array | bool, note: Note) -> Array:
    """An int64 array that holds the bits of `note` where the mask `rows` is true, and else 0."""
    return np.multiply(rows, note.value, dtype=np.int64)


def rounding_notes(items: Items, p: Array, Q: Array, free_p: Array, free_Q: Array) -> Array:
    """`Note` flags for the price-point, pack-size and order-size constraints that bind.

    `p` and `Q` are the final decisions, and `free_p` and `free_Q` are their values before rounding.
    A price change of at most 0.005, or a negligible change in Q, is not reported. `min_order` or
    `max_order` binds if Q is on that bound both before and after rounding.
    """
    notes = flag(np.abs(p - free_p) > 0.005, Note.price_step | Note.price_ending)
    notes |= flag(np.abs(Q - free_Q) > np.minimum(0.5, items.order_step / 100), Note.pack_size)
    for end, note in ((items.low_order, Note.min_order), (items.high_order, Note.max_order)):
        notes |= flag(np.maximum(np.abs(Q / end - 1), np.abs(free_Q / end - 1)) <= 1e-5, note)
    return notes


@dataclass(frozen=True)
class Messages(CategoricalColumn):
    """A categorical column of message texts, with each row's `Note` bit flags in `notes`."""

    notes: Array


def words(bits: int, reworded: Mapping[Note, str] = {}) -> str:
    """The message for the `Note` flags in `bits`: their texts, joined by semicolons.

    `reworded` overrides the default text in `WORDS` for particular notes.
    """
    return "; ".join(reworded.get(note, WORDS[note]) for note in Note(bits))


def messages(notes: Array, own: dict[int, str]) -> Messages:
    """Convert an array of `Note` bit flags to a column of message texts.

    `own` maps row positions to texts, such as input errors, that override those rows' notes.
    """
    codes = np.zeros(len(notes), np.int32)
    if not (noted := np.flatnonzero(notes)).size and not own:
        return Messages(codes, [""], notes)
    sets, which = np.unique(notes[noted], return_inverse=True)
    codes[noted] = which + 1
    codes[list(own)] = len(sets) + 1 + np.arange(len(own))
    return Messages(codes, ["", *map(words, sets.tolist()), *own.values()], notes)
