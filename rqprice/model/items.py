"""Column storage for a batch of validated items of one family, with their demand and costs."""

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
    """The model choices that all items in a vectorised batch share.

    They are the demand form, the demand curve, the noise distribution, and whether unmet demand is
    lost or backordered.
    """

    demand: str
    curve: type[Curve] | CustomCurve
    noise: type[Noise] | LossTable
    unmet: str

    @property
    def is_proved(self) -> bool:
        """Whether the curve and the noise meet the conditions of the global-optimality proof."""
        return self.curve.concave_margin and self.noise.single_minimum

    @property
    def has_process(self) -> bool:
        """Whether the noise defines a demand process over time, as the realized model requires.

        Only then can a policy's long-run profit and fill rate be computed or simulated.
        """
        return self.noise.process is not None

    @property
    def in_units(self) -> list[str]:
        """The names of the columns to multiply by a factor in order to scale demand by it."""
        columns = ["alpha", "beta"] if self.curve.linear else ["alpha"]
        return [*columns, "mu", "variance"] if self.demand == "additive" else columns


class Policy(NamedTuple):
    """The three decisions for each item: its price p, reorder point R and order quantity Q."""

    price: Array
    reorder_point: Array
    order_quantity: Array


class Items:
    """A batch of validated items of one `Family`, with one array attribute per field.

    The batch is the selection `rows` of `columns`. Each column is indexed lazily, on first access.
    """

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
    # Constraints on the decisions, set by inputs.limits. A step of 0 allows any value.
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
    # The item's own minimum order and pack size. `low_order` and `order_step` also include the
    # whole-unit constraint of a plan.
    least_order: Array
    pack_size: Array
    max_cover: Array
    cover_floor: Array  # Orders up to this size are exempt from `max_cover`.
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
        """Return the sub-batch of items at the indices `rows`, which may repeat."""
        own = self._rows
        chosen = rows + own.start if isinstance(own, slice) else own[rows]
        return Items(self.family, self._columns, chosen)

    def replace(self, without: str = "", **columns: Array) -> "Items":
        """Return a copy with the given `columns` replaced and the column `without` removed."""
        kept = {name: getattr(self, name) for name in self._columns.keys() - {without, *columns}}
        return Items(self.family, kept | columns, slice(0, len(self)))

    @property
    def has_breaks(self) -> bool:
        """Whether the batch has quantity discounts, so that unit cost may depend on Q."""
        return "break_cost" in self._columns

    def unit_cost_at(self, quantity: Array) -> Array:
        """Return each item's unit cost for an order of `quantity`, after all-units discounts."""
        if not self.has_breaks:
            return self.unit_cost
        reached = self.break_quantity <= quantity[:, None] * (1 + 1e-9)
        return np.minimum(self.unit_cost, np.where(reached, self.break_cost, np.inf).min(axis=1))

    def at_order_quantity(self, quantity: Array) -> "Items":
        """Return the items with unit and holding costs fixed at the discount for `quantity`."""
        if not self.has_breaks:
            return self
        cost = self.unit_cost_at(quantity)
        holding = self.holding_cost * np.where(self.holding_is_share, cost / self.unit_cost, 1)
        return self.replace(without="break_cost", unit_cost=cost, holding_cost=holding)

    def without_write_off(self) -> "Items":
        """Return the items with the expected obsolescence cost removed from the holding cost."""
        paid = self.holding_cost - self.expected_write_off
        return self.replace(holding_cost=paid, expected_write_off=np.zeros(len(self)))

    @property
    def order_grid(self) -> Grid:
        """The grid of allowed order quantities: multiples of each item's `order_step`."""
        return Grid(self.order_step)

    @property
    def price_grid(self) -> Grid:
        """The grid of allowed prices, from each item's `price_step` and `price_offset`."""
        return Grid(self.price_step, self.price_offset)

    @property
    def lowest_reorder_point(self) -> Array:
        """The lower bound on each item's R: 0, or −∞ where `backorder_cost` is positive."""
        return np.where(self.backorder_cost > 0, -np.inf, 0.0)

    def log_spaced_prices(self, count: int) -> Array:
        """Return `count` log-spaced feasible prices per item, with shape (count, items).

        The prices span each item's price range, and are rounded to its price grid.
        """
        prices = np.geomspace(self.low_price, self.high_price, count)
        return self.price_grid.nearest(prices).clip(self.low_price, self.high_price)

    def allows(self, price: Array) -> Array:
        """Return a mask of the items for which `price` is within bounds and on the price grid."""
        return self.price_grid.nearest(price).clip(self.low_price, self.high_price) == price

    @property
    def has_shelf_life(self) -> bool:
        """Whether the batch has a `shelf_life` column, so that some items may be perishable."""
        return "shelf_life" in self._columns

    @property
    def has_paid_share(self) -> bool:
        """Whether the batch has a `paid_share` column: the mean price paid over the list price."""
        return "paid_share" in self._columns

    def price_paid(self, price: Array) -> Array:
        """The mean price that customers pay for a unit with this list price."""
        return price * self.paid_share if self.has_paid_share else price

    def paid_in_full(self) -> "Items":
        """Return equivalent items that sell at the full list price, with the same optimal policy.

        With a paid share s, the unit margin is sp − c = s(p − c/s). Every cost is therefore divided
        by s, and the caller must multiply any profit computed from the result by s.
        """
        if not self.has_paid_share:
            return self
        given = [name for name in COSTS if name in self._columns]
        costs = {name: (getattr(self, name).T / self.paid_share).T for name in given}
        return self.replace("paid_share", **costs)

    @cached_property
    def curve(self) -> Curve:
        """The items' built-in demand `Curve`. Not available for a custom curve."""
        assert not isinstance(self.family.curve, CustomCurve), "a custom curve has no closed forms"
        return self.family.curve(self.alpha, self.beta)

    def curve_at(self, price: Array) -> Array:
        """Return y(p), each item's price-dependent demand, for a built-in or a custom curve."""
        if not isinstance(curve := self.family.curve, CustomCurve):
            return self.curve(price)
        arguments = {name: getattr(self, CURVE_ARGUMENT.format(name)) for name in curve.names}
        return np.maximum(curve(price, arguments), 0.0)

    def with_built_in_curve(self, price: Array) -> "Items":
        """Replace a custom curve by a constant built-in curve with the same demand at `price`.

        The price is then fixed at `price`. At a fixed price the inventory problem depends only on
        the value y(p), so compiled code never has to call the custom curve. Items that have a
        built-in curve are returned unchanged.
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
        """Return the items as a structured array of dtype `STORED`; `columns` override fields."""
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
        """Return the `Demand` per period (mean rate and noise) of each item at its `price`."""
        return demand_of(FORMS.index(self.family.demand), self, self.curve_at(price))

    def elasticity(self, price: Array) -> Array:
        """Return the price elasticity of each item's mean demand at `price`."""
        from_curve = self.curve(price) / self.demand(price).rate
        return self.curve.elasticity(price) * (
            from_curve if self.family.demand == "additive" else 1
        )

    def scaled(self, factor: Array | float) -> "Items":
        """Return the items with mean demand multiplied by `factor` at every price."""
        return self.replace(**{name: getattr(self, name) * factor for name in self.family.in_units})

    def noise(self) -> Noise:
        """Return the distribution of the lead-time noise ε_L. Not valid for `counts` demand."""
        span = np.maximum(self.lead_time, TINY)
        assert not isinstance(self.family.noise, LossTable), "a loss table has no closed forms"
        return self.family.noise(self.mu * span, self.variance * span)

    def loss(self, demand: Demand, z: Array) -> Array:
        """Return each item's loss function S(z) = E[(ε_L − z)⁺] of the lead-time noise ε_L."""
        if isinstance(family := self.family.noise, LossTable):
            return family.loss_at(self.loss_table_row, z)
        span = np.maximum(self.lead_time, TINY)
        noise = family(demand.mean * span, demand.variance * span)
        point = np.floor(z + 1e-9) if family.discrete else z
        if family.signed:
            return noise.loss(z, noise.tail(point))
        return np.where(point < 0, noise.mean - z, noise.loss(z, noise.tail(np.maximum(point, 0))))

    def z(self, demand: Demand, reorder_point: Array) -> Array:
        """Return z = (R − deterministic lead-time demand) / noise scale, for each item."""
        return z_of(demand, self.lead_time, reorder_point)

    def reorder_point(self, demand: Demand, z: Array) -> Array:
        """Return R = deterministic lead-time demand + z × noise scale, for each item."""
        return reorder_point_of(demand, self.lead_time, z)

    def margin(self, price: Array) -> Array:
        """Return the gross margin per period: (price paid − unit cost) × mean demand."""
        return (self.price_paid(price) - self.unit_cost) * self.demand(price).rate
