"""Declarations of an item's input fields.

Command-line flags, range checks and the manual's table of fields are all generated from these
declarations. No numerical library is imported here, so that `--help` starts quickly.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from rqprice.errors import InputError, suggestion

Model = Literal["paper", "realized"]
Method = Literal["joint", "sequential", "both"]
Algorithm = Literal["fast", "paper"]
Pricing = Literal["constant", "two-price", "dynamic"]
Kind = Literal[
    "text",
    "choice",
    "number",
    "share",
    "duration",
    "rate",
    "breaks",
    "curve",
    "distribution",
    "parameters",
]

DAYS = {"day": 1.0, "week": 7.0, "month": 365 / 12, "year": 365.0}
OPTIONS = {
    "method": ("joint", "sequential", "both"),
    "model": ("paper", "realized"),
    "algorithm": ("fast", "paper"),
    "pricing": ("constant", "two-price", "dynamic"),
}


@dataclass(frozen=True)
class Field:
    """The declaration of one input: its help text, symbol, type and allowed values."""

    help: str
    symbol: str = ""
    kind: Kind = "number"
    choices: tuple[str, ...] = ()
    above: float | None = None
    at_least: float | None = None
    below: float | None = None

    @property
    def numeric(self) -> bool:
        """Whether the field's value is a single number, with or without a unit."""
        return self.kind in ("number", "share", "duration", "rate")

    @property
    def range(self) -> str:
        """The field's allowed values as text for help and errors, such as "above 0"."""
        if self.choices:
            return ", ".join(self.choices) + (", or your own" if self.kind == "curve" else "")
        ends = {"above": self.above, "at least": self.at_least, "below": self.below}
        return " and ".join(f"{word} {end:g}" for word, end in ends.items() if end is not None)


def _declare(help: str, symbol: str = "", **spec: Any) -> Any:
    kind = spec.pop("kind", "choice" if "choices" in spec else "number")
    return field(default=None, metadata={"field": Field(help, symbol, kind, **spec)})


Value = float | str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class ItemFields:
    """The declaration of every field. `rqprice.Item` adds the methods that users call."""

    sku: str | None = _declare("The item's code (stock-keeping unit).", kind="text")
    name: str | None = _declare(
        "The item's description, shown beside its code on order lists.", kind="text"
    )
    demand: str | None = _declare(
        "Demand model: the curve y(p) plus noise ε (additive), y(p) times ε (multiplicative), or "
        "whole units with mean y(p) per period (counts).",
        choices=("additive", "multiplicative", "counts"),
    )
    curve: str | Mapping[Any, Any] | Callable[..., Any] | None = _declare(
        "Demand curve y(p): linear α − βp (default for additive demand), power αp^−β (default "
        "otherwise) or exponential αe^−βp. Or give a formula in the price p, or a table of price: "
        "demand such as '{4: 13, 6: 6, 8: 0}'.",
        kind="curve",
        choices=("linear", "power", "exponential"),
    )
    alpha: Value = _declare("Scale of the demand curve (the intercept, if linear).", "α", above=0)
    beta: Value = _declare(
        "Price sensitivity of the demand curve: minus the slope if linear, minus the elasticity "
        "if power.",
        "β",
        at_least=0,
    )
    parameters: Mapping[str, float] | None = _declare(
        "Named constants for use in a custom curve or lead_time_noise formula.", kind="parameters"
    )
    noise: str | None = _declare(
        "Distribution of the demand noise ε; poisson by default. Not used with counts demand.",
        choices=("poisson", "normal", "gamma", "negative-binomial"),
    )
    mu: Value = _declare("Mean of the demand noise ε per period.", "μ", at_least=0)
    sigma: Value = _declare(
        "Standard deviation of the demand noise ε per period. Not used with poisson noise.",
        "σ",
        above=0,
    )
    lead_time_noise: Any = _declare(
        "Distribution of the demand noise ε summed over the lead time, in place of noise, mu and "
        "sigma: a SciPy distribution such as 'uniform(0, 27)', or a table of probabilities. "
        "Paper's model only.",
        kind="distribution",
    )
    dispersion: Value = _declare(
        "Variance-to-mean ratio of counts demand; 1 (Poisson) by default.", at_least=1
    )
    forecast_sd: Value = _declare(
        "Standard error of the forecast as a fraction of the mean: the mean of the noise ε or, "
        "for counts, mean demand at current_price.",
        at_least=0,
    )
    diversion: Value = _declare(
        "Diversion ratio: the share of the sales lost to a price rise that moves to other items "
        "in the same group. Used only by `plan` and `order`.",
        kind="share",
        at_least=0,
        below=1,
    )
    order_cost: Value = _declare("Fixed cost of placing one order for the item.", "K", at_least=0)
    unit_cost: Value = _declare("Purchase cost per unit.", "c", above=0)
    lead_time: Value = _declare(
        "Time from order to delivery, in periods or with a unit, as '10 days'.",
        "L",
        kind="duration",
        at_least=0,
    )
    lead_time_sd: Value = _declare(
        "Standard deviation of the lead time; 0 by default.", kind="duration", at_least=0
    )
    review_period: Value = _declare(
        "Time between opportunities to order, as '1 week'. The default, 0, means continuous "
        "review.",
        kind="duration",
        at_least=0,
    )
    price_breaks: str | None = _declare(
        "All-units quantity discounts, as quantity: unit cost pairs such as '100: 4.50; 500: "
        "4.10'.",
        kind="breaks",
    )
    holding_cost: Value = _declare(
        "Cost of keeping one unit in stock for one period. May have a unit, as '0.10/month', or "
        "be a percentage of unit_cost, as '25%/year'.",
        "h",
        kind="rate",
        above=0,
    )
    shortage_cost: Value = _declare(
        "Penalty per unit of demand not met from stock. In the realized model it is charged on "
        "top of any lost margin, and is 0 by default.",
        "b",
        at_least=0,
    )
    backorder_cost: Value = _declare(
        "Cost per backordered unit per period of waiting, on top of shortage_cost. Realized model "
        "only.",
        kind="rate",
        at_least=0,
    )
    write_off: Value = _declare(
        "Share of unit_cost that is lost on stock that never sells; 50% by default. Applies only "
        "where demand is estimated from sales. Set 0 to ignore obsolescence.",
        kind="share",
        at_least=0,
        below=2,
    )
    period: str | None = _declare(
        "Time unit in which demand is measured. Required if any value has a time unit, as '10 "
        "days' does.",
        choices=tuple(DAYS),
    )
    unmet: str | None = _declare(
        "Whether demand during a stockout is lost (the default) or backordered.",
        choices=("lost", "backordered"),
    )
    fixed_price: Value = _declare(
        "Use this selling price, and optimise only the reorder point and order quantity.", above=0
    )
    fixed_z: Value = _declare(
        "Fix z, the part of the reorder point R that covers the demand noise over the lead time, "
        "at this value. Paper's model only.",
        at_least=0,
    )
    min_price: Value = _declare("Lowest allowed selling price.", at_least=0)
    max_price: Value = _declare("Highest allowed selling price.", above=0)
    current_price: Value = _declare("The item's list price today.", above=0)
    paid_share: Value = _declare(
        "Average price that customers pay after discounts and promotions, as a share of the list "
        "price; 1 by default.",
        kind="share",
        above=0,
        below=10,
    )
    max_price_change: Value = _declare(
        "Largest allowed change from current_price, up or down, as '10%' or 0.1.",
        kind="share",
        at_least=0,
    )
    price_step: Value = _declare(
        "Allow only prices that are multiples of this amount, such as 0.05.", above=0
    )
    price_ending: Value = _declare(
        "Allow only prices with this ending, such as .99.", at_least=0, below=1
    )
    min_order: Value = _declare("Minimum order quantity, in units.", at_least=0)
    max_order: Value = _declare("Maximum order quantity, in units.", above=0)
    max_cover: Value = _declare(
        "Limit each order to the demand expected in this length of time, as '8 weeks'.",
        kind="duration",
        above=0,
    )
    pack_size: Value = _declare("Units per pack. Orders are for whole packs.", above=0)
    min_fill_rate: Value = _declare(
        "Minimum fill rate: the share of demand that must be met from stock, as '98%' or 0.98.",
        kind="share",
        at_least=0,
        below=1,
    )
    shelf_life: Value = _declare(
        "How long the item keeps, as '10 days'. Stock is limited to what will sell in that time.",
        kind="duration",
        above=0,
    )
    supplier: str | None = _declare(
        "The item's supplier. Orders are grouped by supplier.", kind="text"
    )
    shared_order_cost: Value = _declare(
        "Fixed cost of each order to the supplier, such as freight, shared by all the items on "
        "the order.",
        at_least=0,
    )
    min_order_value: Value = _declare(
        "Minimum total value that the supplier accepts for an order.", at_least=0
    )
    free_freight_value: Value = _declare(
        "Total order value at or above which the supplier waives shared_order_cost.", at_least=0
    )
    on_hand: Value = _declare("Units in stock at the start of today. Used only by `order`.")
    reserved: Value = _declare(
        "Units of on_hand that are already promised to customers. Used only by `order`.", at_least=0
    )
    on_order: Value = _declare(
        "Units ordered but not yet delivered. Used only by `order`.", at_least=0
    )
    discontinued: str | bool | None = _declare(
        "Whether the item is discontinued, and so never ordered. Used only by `order`.",
        choices=("no", "yes"),
    )

    def __repr__(self) -> str:
        return f"Item({', '.join(f'{name}={value!r}' for name, value in given(self).items())})"


def given(item: ItemFields) -> dict[str, Any]:
    """Return the fields of `item` that are not None, by name."""
    return {name: value for name, value in vars(item).items() if value is not None}


FIELDS: dict[str, Field] = {entry.name: entry.metadata["field"] for entry in fields(ItemFields)}
POLICY = {
    "price": Field("Selling price.", "p", above=0),
    "reorder_point": Field(
        "Order when the inventory position (stock plus open orders) is at or below this level.", "R"
    ),
    "order_quantity": Field("Units per order.", "Q", above=0),
}
# Extra columns that a fit or a plan writes, and that are read back when its table is an input.
CARRIED = {
    "switching_factor": Field(
        "Multiplier on the item's demand from the planned prices of its substitutes (the "
        "cross-price effect).",
        above=0,
    ),
    "shared_charge": Field("The item's share of shared_order_cost, per period.", at_least=0),
    "surge_share": Field(
        "Share of demand that arrives in surges too large to be met from stock.",
        at_least=0,
        below=1,
    ),
    "obsolescence_rate": Field(
        "Hazard rate, per period, of the item becoming obsolete and ceasing to sell.", at_least=0
    ),
}
INPUTS = FIELDS | POLICY | CARRIED
PARAMETER = Field("A number that a formula refers to.")
# Fields that the planner does not accept. In the planner's files, the header "backorder cost" is a
# synonym of `shortage_cost`.
RESEARCH_FIELDS = ("parameters", "lead_time_noise", "backorder_cost", "fixed_z")
PLANNER_FIELDS = {name: spec for name, spec in FIELDS.items() if name not in RESEARCH_FIELDS}
PLANNER_INPUTS = PLANNER_FIELDS | POLICY | CARRIED
CUSTOM_MODEL_FIELDS = ("curve", "lead_time_noise")  # May hold a formula, table or object.
# Fields that describe stock and ordering, and do not affect an item's optimal policy.
STOCK = ("supplier", "on_hand", "reserved", "on_order", "discontinued")
SUPPLIER_TERMS = ("shared_order_cost", "min_order_value", "free_freight_value")
LABELS = ("sku", "name")
QUANTITIES = ("min_order", "max_order", "pack_size", "on_hand", "reserved", "on_order")  # In units.
DEMAND = (  # Demand fields that a fit estimates. A new fit overrides a stored fit.
    "demand", "curve", "alpha", "beta", "noise", "mu", "sigma", "dispersion", "forecast_sd",
    "paid_share", "surge_share", "obsolescence_rate", "diversion",
)  # fmt: skip
ORDER_LIMITS = ("min_order", "max_order", "max_cover", "pack_size")
PRICE_LIMITS = ("min_price", "max_price", "max_price_change", "price_step", "price_ending")

# The names and symbols by which a formula may refer to a numeric field. They are case-sensitive, so
# that a parameter `k` is not mistaken for the order cost K.
FIELD_SPELLINGS = {
    spelling: name
    for name, spec in FIELDS.items()
    for spelling in (name, spec.symbol)
    if spelling and spec.numeric
}
_SPELLINGS = {name.replace("_", ""): name for name in FIELDS} | {
    spec.symbol.casefold(): name for name, spec in FIELDS.items() if spec.symbol
}


def field_named(key: str) -> str | None:
    """Return the name of the field that `key` refers to, or None if there is no such field.

    `key` may be a field's name or its symbol in the paper. Case, spaces, hyphens and underscores
    are ignored.
    """
    return _SPELLINGS.get("".join(key.casefold().replace("_", " ").replace("-", " ").split()))


def field_or_parameter(name: str) -> Field:
    """Return the declaration of the input `name`, or `PARAMETER` if no input has that name."""
    return INPUTS.get(name, PARAMETER)


def in_standard_order(names: Collection[str]) -> list[str]:
    """Sort field names into their order in `Item`.

    Names that are not fields are formula parameters, and take the position of `parameters`.
    """
    parameters = [name for name in names if name not in FIELDS]
    places = (parameters if name == "parameters" else [name] for name in FIELDS)
    return [name for place in places for name in place if name in names]


def fitted_fields(with_cost: bool) -> list[str]:
    """Return the names of the fields that are estimated from a sales history.

    `unit_cost` is included only if `with_cost` is true, meaning that the history records costs.
    """
    cost = ["unit_cost"] if with_cost else []
    return [*DEMAND, *cost, "current_price", "min_price", "max_price", "fixed_price"]


def check_option(name: str, value: str, choices: tuple[str, ...] = ()) -> None:
    """Raise `InputError` unless `value` is in `choices`, which defaults to `OPTIONS[name]`."""
    choices = choices or OPTIONS[name]
    if value not in choices:
        raise InputError(f"{name} is {value!r}; {suggestion(str(value), choices)}")


_P0 = ItemFields(
    demand="additive",
    alpha=27,
    beta=3.5,
    mu=4.5,
    order_cost=45,
    unit_cost=3,
    lead_time=3,
    holding_cost=0.2,
    shortage_cost=3.5,
)
BASES = {
    "p0": given(_P0),
    "p0-multiplicative": given(_P0) | {"demand": "multiplicative", "beta": 2, "mu": 35},
}
