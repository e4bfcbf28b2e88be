"""Checked items of one family, as columns, and the demand that they see at a price."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.model.curves import CURVES, Curve, Linear
from rqprice.model.custom_curve import CustomCurve
from rqprice.model.demand import FORMS, TINY, Demand, demand_of, reorder_point_of, z_of
from rqprice.model.grid import Grid
from rqprice.model.loss_table import LossTable
from rqprice.model.noise import NOISES, Noise
from rqprice.model.record import STORED

COSTS = ("unit_cost", "break_cost", "order_cost", "holding_cost", "shortage_cost", "backorder_cost")
CURVE_ARGUMENT = "curve_argument_{}"  # The column of a value that a custom curve refers to.


class Family(NamedTuple):
    """The choices that items must share to go through the same formulae together."""

    demand: str
    curve: type[Curve] | CustomCurve
    noise: type[Noise] | LossTable
    unmet: str

    @property
    def is_proved(self) -> bool:
        """Whether the curve and the noise declare what the proof of a global optimum needs."""
        return self.curve.concave_margin and self.noise.single_minimum

    @property
    def has_process(self) -> bool:
        """Whether the arrival of demand over time is known, as the realized model requires."""
        return self.noise.process is not None

    @property
    def in_units(self) -> list[str]:
        """The columns that grow in proportion to demand."""
        columns = ["alpha", "beta"] if self.curve.linear else ["alpha"]
        return [*columns, "mu", "variance"] if self.demand == "additive" else columns


class Policy(NamedTuple):
    """The three decisions for each item: its price p, reorder point R and order quantity Q."""

    price: Array
    reorder_point: Array
    order_quantity: Array


class Items:
    """Columns of valid items. A subset gathers a column only when it is first used."""

    alpha: Array
    beta: Array
    mu: Array
    variance: Array  # Of ε per period.
    dispersion: Array
    order_cost: Array
    unit_cost: Array
    lead_time: Array
    holding_cost: Array  # Including the `expected_write_off`.
    expected_write_off: Array  # Per unit held per period, from the risk of obsolescence.
    shortage_cost: Array
    backorder_cost: Array
    review_period: Array
    lead_time_sd: Array
    # Only if `has_breaks`. The first two have a column per break.
    break_quantity: Array
    break_cost: Array
    holding_is_share: Array
    paid_share: Array  # Only if `has_paid_share`.
    shelf_life: Array  # Only if `has_shelf_life`.
    loss_table_row: Array  # Only if the family's noise is a `LossTable`.
    surge_share: Array
    shared_charge: Array
    # Limits, resolved by inputs.limits. A step of 0 allows any value.
    low_price: Array
    high_price: Array
    low_cause: Array
    high_cause: Array
    price_step: Array
    price_offset: Array
    low_order: Array
    high_order: Array
    order_step: Array
    reorder_step: Array
    # `low_order` and `order_step` include a plan's whole units. These two are the item's own.
    least_order: Array
    pack_size: Array
    max_cover: Array
    cover_floor: Array  # An order of this size is allowed, however long it lasts.
    min_fill_rate: Array
    fixed_z: Array  # NaN where z is free.

    def __init__(self, family: Family, columns: Mapping[str, Array], rows: Array | slice) -> None:
        self.family = family
        self.lost = family.unmet == "lost"
        self._columns = columns
        self._rows = rows

    def _gather(self, name: str) -> Array:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(name)
        column = vars(self)[name] = self._columns[name][self._rows]
        return column

    if not TYPE_CHECKING:
        __getattr__ = _gather

    def __len__(self) -> int:
        return len(self.alpha)

    def take(self, rows: Array) -> "Items":
        """The items at these positions, which may repeat."""
        own = self._rows
        chosen = rows + own.start if isinstance(own, slice) else own[rows]
        return Items(self.family, self._columns, chosen)

    def replace(self, without: str = "", **columns: Array) -> "Items":
        """The same items with some columns replaced, and perhaps `without` one."""
        kept = {name: getattr(self, name) for name in self._columns.keys() - {without, *columns}}
        return Items(self.family, kept | columns, slice(0, len(self)))

    @property
    def has_breaks(self) -> bool:
        """Whether the unit cost may depend on Q."""
        return "break_cost" in self._columns

    def unit_cost_at(self, quantity: Array) -> Array:
        """What a unit costs in an order of this size."""
        if not self.has_breaks:
            return self.unit_cost
        reached = self.break_quantity <= quantity[:, None] * (1 + 1e-9)
        return np.minimum(self.unit_cost, np.where(reached, self.break_cost, np.inf).min(axis=1))

    def at_order_quantity(self, quantity: Array) -> "Items":
        """The items with no breaks, at the costs that orders of this size bring."""
        if not self.has_breaks:
            return self
        cost = self.unit_cost_at(quantity)
        holding = self.holding_cost * np.where(self.holding_is_share, cost / self.unit_cost, 1)
        return self.replace(without="break_cost", unit_cost=cost, holding_cost=holding)

    def without_write_off(self) -> "Items":
        """The items with only the holding cost that is really paid in each period."""
        paid = self.holding_cost - self.expected_write_off
        return self.replace(holding_cost=paid, expected_write_off=np.zeros(len(self)))

    @property
    def order_grid(self) -> Grid:
        """The quantities that may be ordered."""
        return Grid(self.order_step)

    @property
    def price_grid(self) -> Grid:
        """The prices that may be charged."""
        return Grid(self.price_step, self.price_offset)

    @property
    def lowest_reorder_point(self) -> Array:
        """0, or −∞ where `backorder_cost` is charged and a planned backlog can be optimal."""
        return np.where(self.backorder_cost > 0, -np.inf, 0.0)

    def price_ladder(self, count: int) -> Array:
        """So many allowed prices, in even proportions from the lowest up, as price × item."""
        prices = np.geomspace(self.low_price, self.high_price, count)
        return self.price_grid.nearest(prices).clip(self.low_price, self.high_price)

    def allows(self, price: Array) -> Array:
        """Whether each item's limits allow this price."""
        return self.price_grid.nearest(price).clip(self.low_price, self.high_price) == price

    @property
    def has_shelf_life(self) -> bool:
        """Whether any of them may spoil."""
        return "shelf_life" in self._columns

    @property
    def has_paid_share(self) -> bool:
        """Whether customers may pay another price than the one on the list."""
        return "paid_share" in self._columns

    def price_paid(self, price: Array) -> Array:
        """The mean price that customers pay for a unit with this list price."""
        return price * self.paid_share if self.has_paid_share else price

    def paid_in_full(self) -> "Items":
        """Items that are paid their whole price, and have the same best policies as these.

        With a paid share s, the margin is sp − c = s(p − c/s). So every cost is divided by s, and
        every profit of the result must be multiplied by it.
        """
        if not self.has_paid_share:
            return self
        given = [name for name in COSTS if name in self._columns]
        costs = {name: (getattr(self, name).T / self.paid_share).T for name in given}
        return self.replace("paid_share", **costs)

    @cached_property
    def curve(self) -> Curve:
        """The items' built-in demand curves, for what needs their closed forms."""
        assert not isinstance(self.family.curve, CustomCurve), "a custom curve has no closed forms"
        return self.family.curve(self.alpha, self.beta)

    def curve_at(self, price: Array) -> Array:
        """y(p): the part of demand that price decides, for a built-in or a custom curve."""
        if not isinstance(curve := self.family.curve, CustomCurve):
            return self.curve(price)
        arguments = {name: getattr(self, CURVE_ARGUMENT.format(name)) for name in curve.names}
        return np.maximum(curve(price, arguments), 0.0)

    def with_built_in_curve(self, price: Array) -> "Items":
        """Items with a built-in curve and the fixed `price`, at which they have the same demand.

        At a fixed price the stock problem sees only the number y(p). So a custom curve is replaced
        by a horizontal line, and no compiled code ever has to call it.
        """
        if not isinstance(self.family.curve, CustomCurve):
            return self
        zero = np.zeros(len(self))
        flat = self.replace(
            alpha=self.curve_at(price),
            beta=zero,
            low_price=price,
            high_price=price,
            price_step=zero,
        )
        return Items(self.family._replace(curve=Linear), flat._columns, flat._rows)

    def records(self, **columns: Array | float) -> Array:
        """A `STORED` record per item, with some of its figures replaced."""
        form, curve, noise, _ = self.family
        kinds = {
            "form": FORMS.index(form),
            "curve": list(CURVES).index(curve.name),
            "noise": list(NOISES).index(noise.name),
        }
        records = np.zeros(len(self), STORED)
        given = kinds | {"lost": self.lost, "low_reorder_point": self.lowest_reorder_point}
        given |= columns
        for name in STORED.names or ():
            if name in given or name in self._columns:
                records[name] = given[name] if name in given else getattr(self, name)
        return records

    def demand(self, price: Array) -> Demand:
        """The rate and the noise of each item's demand at its price."""
        return demand_of(FORMS.index(self.family.demand), self, self.curve_at(price))

    def elasticity(self, price: Array) -> Array:
        """The percentage change in mean demand for 1% on the price."""
        from_curve = self.curve(price) / self.demand(price).rate
        return self.curve.elasticity(price) * (
            from_curve if self.family.demand == "additive" else 1
        )

    def scaled(self, factor: Array | float) -> "Items":
        """The same items with so many times the demand at every price."""
        return self.replace(**{name: getattr(self, name) * factor for name in self.family.in_units})

    def noise(self) -> Noise:
        """ε_L, but not under `counts`, where it would depend on the price."""
        span = np.maximum(self.lead_time, TINY)
        assert not isinstance(self.family.noise, LossTable), "a loss table has no closed forms"
        return self.family.noise(self.mu * span, self.variance * span)

    def loss(self, demand: Demand, z: Array) -> Array:
        """The loss function S(z) = E[(ε_L − z)⁺], at any z and for any noise."""
        if isinstance(family := self.family.noise, LossTable):
            return family.loss_at(self.loss_table_row, z)
        span = np.maximum(self.lead_time, TINY)
        noise = family(demand.mean * span, demand.variance * span)
        point = np.floor(z + 1e-9) if family.discrete else z
        if family.signed:
            return noise.loss(z, noise.tail(point))
        return np.where(point < 0, noise.mean - z, noise.loss(z, noise.tail(np.maximum(point, 0))))

    def z(self, demand: Demand, reorder_point: Array) -> Array:
        """The part of R that is there for ε_L, in the units of ε."""
        return z_of(demand, self.lead_time, reorder_point)

    def reorder_point(self, demand: Demand, z: Array) -> Array:
        """The reorder point that holds z units of noise above the lead time's steady demand."""
        return reorder_point_of(demand, self.lead_time, z)

    def margin(self, price: Array) -> Array:
        """(p − c)·ν(p), with p the price paid."""
        return (self.price_paid(price) - self.unit_cost) * self.demand(price).rate
