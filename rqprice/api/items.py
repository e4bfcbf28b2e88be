"""An item: how users make one, and how it becomes a batch of one row."""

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
    """One item's demand, costs and limits.

    A field may also be given by the paper's symbol, as in ``K=45``. `load` reads an item from a
    file or one of the paper's base cases, and `replace` changes some of its fields.

    A number may be text with a unit, as in ``lead_time="10 days"``, if `period` is set. Nothing is
    checked until the item is used. docs/reference/fields.md gives each field's range and default.

    Parameters
    ----------
    sku, name : str, optional
        The code that the item goes by, and some text to show beside it.
    demand : {"additive", "multiplicative", "counts"}
        Demand per period is y(p) + ε, or y(p)·ε, or whole units at the mean rate y(p).
    curve, alpha, beta
        The shape of y(p), its level and its slope. The curve is "linear", "power" or
        "exponential"; a formula in p; a mapping from price to demand; or a function of an array of
        prices. Any further required arguments of a function name fields or `parameters`.
    parameters : mapping, optional
        Extra numbers that formulas refer to, by name.
    noise, mu, sigma, dispersion, forecast_sd
        The distribution of ε, its mean and its standard deviation; the variance ÷ mean of counts;
        and the error in mean demand, as a share of it.
    lead_time_noise : optional
        The distribution of ε summed over the lead time, in place of `noise` and `sigma`: text such
        as "lognorm(s=0.3, scale=mu * L)", a mapping from value to probability, or a frozen SciPy
        distribution. It needs the paper's model.
    diversion : optional
        Of the sales that a higher price loses, the share that goes to the others in its group.
    order_cost, unit_cost, price_breaks, holding_cost, shortage_cost
        The cost of an order, of a unit, of a unit in larger orders, of holding one for a period,
        and of being one short.
    write_off : optional
        The share of the unit cost that is lost on stock that never sells. It is 50% by default, and
        applies only where demand is estimated from sales.
    backorder_cost : optional
        The cost of a backordered unit for each period that it waits. It needs the realized model.
    lead_time, lead_time_sd, review_period
        The time that an order takes, its standard deviation, and the time between chances to order.
    period : {"day", "week", "month", "year"}, optional
        The time unit of demand.
    unmet : {"lost", "backordered"}, optional
        What becomes of demand that finds no stock.
    current_price, paid_share : optional
        Today's list price, and the mean price paid as a share of the list price.
    fixed_price, min_price, max_price, max_price_change, price_step, price_ending : optional
        Limits on the price.
    fixed_z : optional
        Holds z, the part of the reorder point that covers the noise. It needs the paper's model.
    min_order, max_order, max_cover, pack_size, min_fill_rate : optional
        Limits on what the supplier receives in one order, and the least share of demand to meet.
    shelf_life : optional
        How long the item keeps. Stock is limited to what will sell in that time.
    supplier, shared_order_cost, min_order_value, free_freight_value : optional
        Who supplies it; their charge for a whole order, the least that they accept, and the value
        from which that charge is waived. Read only by `plan`, `order` and `backtest`.
    on_hand, reserved, on_order, discontinued : optional
        Read only by `order`.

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
        """Read an item.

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
            log.warning(f"An Item does not hold {' or '.join(options)}; pass that to solve.")
        return item

    def replace(self, **changes: Any) -> "Item":
        """A copy with some fields or parameters changed. A value of None clears a field.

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
    """The item that a source describes, and any `model`, `method` or other option that it sets."""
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
    """The default of an option, which can be told apart from the same word passed by a caller."""


DEFAULT_MODEL: Any = _Default("paper")
DEFAULT_METHOD: Any = _Default("both")
DEFAULT_ALGORITHM: Any = _Default("fast")
DEFAULT_PRICING: Any = _Default("constant")


def chosen_options(stated: Mapping[str, Any], **keywords: str) -> dict[str, Any]:
    """Each option's value: the caller's, or else the one `stated` in a file, or the default."""
    return {
        name: stated.get(name, str(value)) if isinstance(value, _Default) else value
        for name, value in keywords.items()
    }


def item_inputs(item: Item, **more: object) -> dict[str, list[Column]]:
    """An item as a batch of one."""
    return from_records([with_flat_parameters(given(item)) | more])
