"""One item, as the compiled formulae and the search see it."""

from typing import Protocol, get_type_hints

import numpy as np

from rqprice.arrays import Array

Decisions = tuple[float, float, float]  # p, R and Q.


class Record(Protocol):
    """A row of `Items.records`. A kind is a position in `FORMS`, `CURVES` or `NOISES`."""

    form: int
    curve: int
    noise: int
    lost: bool
    paper: bool  # Whether profit is by equation 1.
    concave: bool  # Whether the margin is, in demand, and so has a single peak.
    to_beat: float  # The profit of a policy that the search already has.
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
    # Limits. A step of 0 allows any value.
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
    # A search comes back to the same whole z again and again. So for each of three spans of time,
    # this holds the latest rows of z, mean, density, tail and variance.
    tails: Array


_FIELDS = list((get_type_hints(Record) | {"tails": (float, (3, 8, 5))}).items())
RECORD = np.dtype(_FIELDS, align=True)
STORED = np.dtype(_FIELDS[:-1], align=True)  # Without `tails`, which would take most of the memory.


def with_tails(stored: Array) -> Array:
    """`STORED` records as whole ones, which have remembered no tail yet."""
    records = np.zeros(len(stored), RECORD)
    whole, start = (each.view(np.uint8).reshape(-1, each.itemsize) for each in (records, stored))
    whole[:, : stored.itemsize] = start  # Copying bytes is far quicker than copying each field.
    return records
