"""The NumPy record layout in which compiled code receives one item's parameters."""

from typing import Protocol, get_type_hints

import numpy as np

from rqprice.arrays import Array

Decisions = tuple[float, float, float]  # p, R and Q.


class Record(Protocol):
    """The fields of one item in compiled code: a row of `Items.records`.

    `form`, `curve` and `noise` are indices into `FORMS`, `CURVES` and `NOISES`.
    """

    form: int
    curve: int
    noise: int
    lost: bool
    paper: bool  # Whether to use the paper's profit (equation 1) instead of the realized model.
    concave: bool  # Whether the margin is concave in demand, and so has one local maximum.
    to_beat: float  # The incumbent: the best profit that the search has found so far.
    unfinished: bool  # Set by a search that runs out of steps.
    alpha: float
    beta: float
    mu: float
    variance: float
    dispersion: float
    order_cost: float
    unit_cost: float
    lead_time: float
    holding_cost: float
    shortage_cost: float
    backorder_cost: float
    review_period: float
    lead_time_sd: float
    # Constraints on the decisions. A step of 0 allows any value.
    low_price: float
    high_price: float
    price_step: float
    price_offset: float
    low_order: float
    high_order: float
    order_step: float
    pack_size: float
    reorder_step: float
    low_reorder_point: float
    max_cover: float
    cover_floor: float
    min_fill_rate: float
    # The policy to evaluate. A search starts from this price.
    price: float
    reorder_point: float
    order_quantity: float
    # Cache of recent tail evaluations, because a search revisits the same integer z. For each of
    # three time intervals it holds rows of (z, mean, density, survival, variance).
    tails: Array


_FIELDS = list((get_type_hints(Record) | {"tails": (float, (3, 8, 5))}).items())
RECORD = np.dtype(_FIELDS, align=True)
STORED = np.dtype(_FIELDS[:-1], align=True)  # Without `tails`, which would take most of the memory.


def with_tails(stored: Array) -> Array:
    """Convert an array of `STORED` records to the `RECORD` dtype, with empty `tails` caches.

    A record's `tails` field caches recent densities and survival probabilities of its noise.
    """
    records = np.zeros(len(stored), RECORD)
    whole, start = (each.view(np.uint8).reshape(-1, each.itemsize) for each in (records, stored))
    whole[:, : stored.itemsize] = start  # Copying bytes is far quicker than copying each field.
    return records
