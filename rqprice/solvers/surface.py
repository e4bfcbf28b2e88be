"""Profit as a surface over p, R and Q, for the searches that have no closed form to lean on."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Model
from rqprice.inputs.limits import Grid
from rqprice.model import paper, realized
from rqprice.model.items import Items, Policy


class Axis(IntEnum):
    """A decision, by its position in `Policy`."""

    p = 0
    R = 1
    Q = 2


class Point(NamedTuple):
    """A policy and its profit, which is −∞ where the policy is not allowed."""

    price: Array
    reorder_point: Array
    order_quantity: Array
    profit: Array

    @property
    def policy(self) -> Policy:
        """p, R and Q."""
        return Policy(self.price, self.reorder_point, self.order_quantity)


def bounds(items: Items, axis: Axis) -> tuple[Array, Array]:
    """The range of a decision."""
    if axis == Axis.R:
        return np.zeros(len(items)), np.full(len(items), np.inf)
    if axis == Axis.Q:
        return np.maximum(items.low_order, 1e-150), items.high_order
    return items.low_price, items.high_price


def within(items: Items, quantity: Array) -> Array:
    """The nearest Q in range."""
    low, high = bounds(items, Axis.Q)
    return np.minimum(np.maximum(quantity, low), high)


def grid(items: Items, axis: Axis) -> Grid:
    """The values that a decision may take."""
    if axis == Axis.p:
        return Grid(items.price_step, items.price_offset)
    return Grid(items.reorder_step if axis == Axis.R else items.order_step)


@dataclass(frozen=True)
class Ruler:
    """Distance along an axis from some point: in spreads for R, and in logs for p and Q."""

    origin: Array
    unit: Array | None
    low: Array
    high: Array

    @classmethod
    def at(cls, items: Items, policy: Policy, axis: Axis) -> "Ruler":
        """The ruler whose zero is at a policy."""
        unit = items.spread(items.demand(policy.price)) if axis == Axis.R else None
        return cls(policy[axis], unit, *bounds(items, axis))

    def value(self, distance: Array) -> Array:
        """The decision that lies so far away, within its range."""
        moved = (
            self.origin * np.exp(distance)
            if self.unit is None
            else self.origin + self.unit * distance
        )
        return np.minimum(np.maximum(moved, self.low), self.high)

    def distance(self, value: Array) -> Array:
        """The inverse of `value`."""
        return (
            np.log(value / self.origin) if self.unit is None else (value - self.origin) / self.unit
        )


@dataclass(frozen=True)
class Surface:
    """A model's profit over the decisions that are still free.

    On a `cliff`, R stays the whole multiple of Q that it is. With lost sales one more order may be
    open from there on, so the fill rate jumps.
    """

    model: Model
    free: tuple[Axis, ...]
    cliff: bool = False

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The directions to search in."""
        return tuple(axis for axis in self.free if not (self.cliff and axis == Axis.Q))

    def has_cliffs(self, items: Items) -> bool:
        """Whether profit jumps as R passes a multiple of Q."""
        return self.model == "realized" and items.lost and not self.cliff

    def without(self, *axes: Axis) -> "Surface":
        """The surface that is left once these decisions are made."""
        return Surface(self.model, tuple(axis for axis in self.free if axis not in axes))

    def moved(self, items: Items, policy: Policy, axis: Axis, value: Array) -> Policy:
        """A policy with one decision changed.

        A new price carries the free decisions with it, holding the safety factor and Q/√ν. That
        makes the axes nearly independent, so that searching one at a time is quick.
        """
        p, R, Q = (value if each == axis else policy[each] for each in Axis)
        on_cliff: Array | bool = self.cliff
        if axis == Axis.p and (Axis.R in self.free or Axis.Q in self.free):
            old, new = items.demand(policy.price), items.demand(p)
            if Axis.R in self.free:
                safety = (R - old.rate * items.lead_time) * (new.sd / old.sd)
                R = np.maximum(new.rate * items.lead_time + safety, 0) * (R > 0)
            if Axis.Q in self.free:
                inside = (items.low_order < Q) & (items.high_order > Q)
                Q = within(items, np.where(inside, Q * np.sqrt(new.rate / old.rate), Q))
            if self.has_cliffs(items):  # Nor is a policy carried over the edge of a cliff.
                ratio = policy.reorder_point / policy.order_quantity
                on_cliff = (ratio > 0.5) & (np.abs(ratio - np.rint(ratio)) < 1e-7)
        if np.any(on_cliff):
            multiple = policy.reorder_point / policy.order_quantity
            if Axis.Q in self.free:
                Q = np.where(on_cliff, within(items, R / multiple), Q)
            if Axis.R in self.free:
                R = np.where(on_cliff, multiple * Q, R)
        return Policy(p, R, Q)

    def point(self, items: Items, policy: Policy) -> Point:
        """A policy with its profit."""
        profit = (
            realized.profit(items, policy)
            if self.model == "realized"
            else paper.profit(items, policy)
        )
        allowed = np.isfinite(profit)
        if self.model == "paper" and not items.lost:
            allowed &= paper.backorder_ratio(items, policy) < 1
        return Point(*policy, np.where(allowed, profit, -np.inf))

    def step(self, items: Items, point: Point, axis: Axis, value: Array) -> Point:
        """Where changing one decision leads."""
        return self.point(items, self.moved(items, point.policy, axis, value))
