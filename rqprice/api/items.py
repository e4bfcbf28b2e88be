"""The public `Item` class, and its conversion to the solvers' columnar input."""

import os
from collections.abc import Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

from rqprice.errors import InputError, log
from rqprice.inputs.columns import Column, from_records
from rqprice.inputs.fields import BASES, FIELDS, ItemFields, field_named, given
from rqprice.inputs.parameters import CustomModelUsage, with_flat_parameters, with_nested_parameters
from rqprice.inputs.settings import named


class Item(ItemFields):
    """The demand model, costs and constraints of one item.

    A field may also be given by the paper's symbol, as in ``K=45``. `load` reads an item from a
    file or one of the paper's base cases, and `replace` changes some of its fields.

    A number may be text with a unit, as in ``lead_time="10 days"``, if `period` is set. Nothing is
    checked until the item is used. docs/reference/fields.md gives each field's range and default.

    Parameters
    ----------
    sku, name : str, optional
        The item's code, and a description to show beside the code.
    demand : {"additive", "multiplicative", "counts"}
        Demand per period is y(p) + ε, or y(p)·ε, or whole units at the mean rate y(p).
    curve, alpha, beta
        The demand curve y(p), its scale and its price sensitivity. `curve` is "linear", "power" or
        "exponential"; a formula in p; a mapping from price to demand; or a function of an array of
        prices. Any further required arguments of a function name fields or `parameters`.
    parameters : mapping, optional
        Named constants for use in a custom `curve` or `lead_time_noise`.
    noise, mu, sigma, dispersion, forecast_sd
        The distribution, mean and standard deviation of the noise ε per period; the
        variance-to-mean ratio of counts demand; and the relative standard error of the forecast.
    lead_time_noise : optional
        The distribution of ε summed over the lead time, in place of `noise` and `sigma`: text such
        as "lognorm(s=0.3, scale=mu * L)", a mapping from value to probability, or a frozen SciPy
        distribution. It needs the paper's model.
    diversion : optional
        The share of the sales lost to a price rise that moves to other items in the same group.
    order_cost, unit_cost, price_breaks, holding_cost, shortage_cost
        The fixed cost per order, the purchase cost per unit, all-units quantity discounts, the
        holding cost per unit per period, and the penalty per unit short.
    write_off : optional
        The share of the unit cost that is lost on stock that never sells. It is 50% by default, and
        applies only where demand is estimated from sales.
    backorder_cost : optional
        The cost of a backordered unit for each period that it waits. It needs the realized model.
    lead_time, lead_time_sd, review_period
        The mean and standard deviation of the lead time, and the time between reviews of stock (0
        for continuous review).
    period : {"day", "week", "month", "year"}, optional
        The time unit of demand.
    unmet : {"lost", "backordered"}, optional
        Whether demand during a stockout is lost or backordered.
    current_price, paid_share : optional
        Today's list price, and the mean price paid as a share of the list price.
    fixed_price, min_price, max_price, max_price_change, price_step, price_ending : optional
        Constraints on the selling price.
    fixed_z : optional
        A fixed value for z, the part of the reorder point that covers the noise over the lead time.
        It needs the paper's model.
    min_order, max_order, max_cover, pack_size, min_fill_rate : optional
        Constraints on the quantity of each order, and the minimum share of demand met from stock.
    shelf_life : optional
        How long the item keeps. Stock is limited to what will sell in that time.
    supplier, shared_order_cost, min_order_value, free_freight_value : optional
        The supplier, its fixed charge per order, its minimum order value, and the order value at
        which the charge is waived. Used only by `plan`, `order` and `backtest`.
    on_hand, reserved, on_order, discontinued : optional
        Units in stock, promised to customers and awaiting delivery, and whether the item is
        discontinued. Used only by `order`.

    Examples
    --------
    >>> import rqprice
    >>> rqprice.Item(sku="tea", unit_cost=3, lead_time="10 days", period="week")
    Item(sku='tea', unit_cost=3, lead_time='10 days', period='week')
    """

    if not TYPE_CHECKING:  # Type checkers and editors see the full names.

        @wraps(ItemFields.__init__)
        def __init__(self, **fields: Any) -> None:
            names = {key: key if key in FIELDS else field_named(key) or key for key in fields}
            if len(set(names.values())) < len(names):
                named(fields)  # Raises the error for a field given by both name and symbol.
            super().__init__(**{names[key]: value for key, value in fields.items()})

    @classmethod
    def load(cls, source: "ItemSource") -> "Item":
        """Create an `Item` from one of the paper's base cases, a YAML file or a mapping.

        Parameters
        ----------
        source : str, path, mapping or Item
            "p0" or "p0-multiplicative", a YAML file of one item, or a mapping such as that file
            would hold. Keys are the fields' names or symbols, and `base` starts from a base case.

        Examples
        --------
        >>> import rqprice
        >>> rqprice.Item.load({"base": "p0", "K": 55}).order_cost
        55.0
        """
        item, options = item_and_options(source)
        if options:
            log.warning(
                f"An Item does not store solver options; pass {' and '.join(options)} to solve."
            )
        return item

    def replace(self, **changes: Any) -> "Item":
        """Return a copy with the given fields or parameters changed. None clears a field.

        Examples
        --------
        >>> import rqprice
        >>> rqprice.Item(K=45, c=3).replace(K=55, unit_cost=None, lead_time=2)
        Item(order_cost=55, lead_time=2)
        """
        fields = given(self)
        parameters = dict(changes.pop("parameters", self.parameters) or {})
        known = [*parameters, *CustomModelUsage.of_item(fields | changes).parameters]
        for name, value in named(changes, parameters=known).items():
            (parameters if name in known else fields)[name] = value
        parameters = {name: value for name, value in parameters.items() if value is not None}
        return type(self)(**fields | {"parameters": parameters or None})


ItemSource = Item | str | os.PathLike[str] | Mapping[str, Any]


def item_and_options(source: ItemSource) -> tuple[Item, dict[str, Any]]:
    """Return the `Item` that `source` describes, and any solver options that `source` sets."""
    if isinstance(source, Item):
        return source, {}
    if isinstance(source, str) and source in BASES:
        return Item(**BASES[source]), {}
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(
            f"expected an Item, a base case, a file or a mapping, not {type(source).__name__}; "
            "for a DataFrame, use a batch function such as solve_many"
        )

    from rqprice.files.items import item_in, read_item
    from rqprice.files.text.documents import as_document

    if isinstance(source, Mapping):
        values, options = item_in(as_document(source, 100_000))
    else:
        values, options = read_item(os.fspath(source))
    return Item(**with_nested_parameters(values)), options


class _Default(str):
    """A string that is an option's default; its type tells it from an explicit argument."""


DEFAULT_MODEL: Any = _Default("paper")
DEFAULT_METHOD: Any = _Default("both")
DEFAULT_ALGORITHM: Any = _Default("fast")
DEFAULT_PRICING: Any = _Default("constant")


def chosen_options(stated: Mapping[str, Any], **keywords: str) -> dict[str, Any]:
    """Resolve each option in `keywords`: an explicit argument, else `stated`, else the default.

    `stated` holds the options that were set in the item's file or mapping.
    """
    return {
        name: stated.get(name, str(value)) if isinstance(value, _Default) else value
        for name, value in keywords.items()
    }


def item_inputs(item: Item, **more: object) -> dict[str, list[Column]]:
    """Convert `item`, and the extra fields in `more`, to the solvers' input: a one-row table.

    The table is a mapping from each field or parameter name to a list of columns of its values.
    """
    return from_records([with_flat_parameters(given(item)) | more])
