"""The vocabulary. Each input is declared once; flags, checks and the reference page derive from it.

Nothing numerical is imported here, so that `--help` stays quick.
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
    """One input: how it is written, what it means and which values it may take."""

    help: str
    symbol: str = ""
    kind: Kind = "number"
    choices: tuple[str, ...] = ()
    above: float | None = None
    at_least: float | None = None
    below: float | None = None

    @property
    def numeric(self) -> bool:
        """Whether a value is one number, perhaps with a unit."""
        return self.kind in ("number", "share", "duration", "rate")

    @property
    def range(self) -> str:
        """The allowed values, in words."""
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

    sku: str | None = _declare("The code that the item goes by.", kind="text")
    name: str | None = _declare("Text that an order shows beside that code.", kind="text")
    demand: str | None = _declare(
        "How noise ε meets the curve y(p): added, multiplied, or as whole units at that mean rate.",
        choices=("additive", "multiplicative", "counts"),
    )
    curve: str | Mapping[Any, Any] | Callable[..., Any] | None = _declare(
        "α − βp (default for additive), αp^−β (default otherwise), or αe^−βp. Or a formula in p, "
        "or a table such as '{4: 13, 6: 6, 8: 0}'.",
        kind="curve",
        choices=("linear", "power", "exponential"),
    )
    alpha: Value = _declare("The curve's level.", "α", above=0)
    beta: Value = _declare("The curve's response to price.", "β", at_least=0)
    parameters: Mapping[str, float] | None = _declare(
        "Extra numbers that formulas refer to, by name.", kind="parameters"
    )
    noise: str | None = _declare(
        "The distribution of ε; poisson by default. Not for counts.",
        choices=("poisson", "normal", "gamma", "negative-binomial"),
    )
    mu: Value = _declare("Mean of ε per period.", "μ", at_least=0)
    sigma: Value = _declare("Standard deviation of ε per period. Not for poisson.", "σ", above=0)
    lead_time_noise: Any = _declare(
        "The distribution of ε over a lead time, in place of noise and sigma: one of SciPy's, as "
        "'uniform(0, 27)', or a table of probabilities. For the paper's model.",
        kind="distribution",
    )
    dispersion: Value = _declare("For counts: variance ÷ mean; 1 by default.", at_least=1)
    forecast_sd: Value = _declare(
        "The error in the mean of ε, or of counts at current_price, as a share of it.",
        at_least=0,
    )
    diversion: Value = _declare(
        "Of the sales lost to a higher price, the share that goes to others in its group. Only "
        "`plan` and `order` read it.",
        kind="share",
        at_least=0,
        below=1,
    )
    order_cost: Value = _declare("Cost per order.", "K", at_least=0)
    unit_cost: Value = _declare("Cost per unit bought.", "c", above=0)
    lead_time: Value = _declare("In periods, or as '10 days'.", "L", kind="duration", at_least=0)
    lead_time_sd: Value = _declare(
        "Its standard deviation from order to order; 0 by default.", kind="duration", at_least=0
    )
    review_period: Value = _declare(
        "Time between chances to order; 0, the default, is continuous.", kind="duration", at_least=0
    )
    price_breaks: str | None = _declare(
        "All-units discounts, as '100: 4.50; 500: 4.10'.", kind="breaks"
    )
    holding_cost: Value = _declare(
        "Per unit per period, or as '25%/year' of unit cost or '0.10/month'.",
        "h",
        kind="rate",
        above=0,
    )
    shortage_cost: Value = _declare(
        "Per unit short. The realized model adds it to the lost margin, and defaults it to 0.",
        "b",
        at_least=0,
    )
    backorder_cost: Value = _declare(
        "Per backordered unit per period, on top of shortage_cost. For the realized model.",
        kind="rate",
        at_least=0,
    )
    write_off: Value = _declare(
        "The share of unit_cost that is lost on stock that never sells; 50% by default. It applies "
        "where demand is estimated from sales, and 0 switches it off.",
        kind="share",
        at_least=0,
        below=2,
    )
    period: str | None = _declare(
        "The time unit of demand, needed where a value carries a unit.", choices=tuple(DAYS)
    )
    unmet: str | None = _declare(
        "What becomes of demand that finds no stock; lost by default.",
        choices=("lost", "backordered"),
    )
    fixed_price: Value = _declare("Hold the price here.", above=0)
    fixed_z: Value = _declare(
        "Hold z, the part of R that covers the noise, here. For the paper's model.", at_least=0
    )
    min_price: Value = _declare("Lowest allowed price.", at_least=0)
    max_price: Value = _declare("Highest allowed price.", above=0)
    current_price: Value = _declare("Today's price.", above=0)
    paid_share: Value = _declare(
        "The mean price paid, after discounts and deals, as a share of the price; 1 by default.",
        kind="share",
        above=0,
        below=10,
    )
    max_price_change: Value = _declare(
        "How far to go from current_price, as '10%' or 0.1.", kind="share", at_least=0
    )
    price_step: Value = _declare("Prices are multiples of this, such as 0.05.", above=0)
    price_ending: Value = _declare("Prices end in this, such as .99.", at_least=0, below=1)
    min_order: Value = _declare("Smallest allowed order.", at_least=0)
    max_order: Value = _declare("Largest allowed order.", above=0)
    max_cover: Value = _declare(
        "The longest supply that one order may bring, as '8 weeks'.", kind="duration", above=0
    )
    pack_size: Value = _declare("Orders are multiples of this.", above=0)
    min_fill_rate: Value = _declare(
        "Least share of demand met from stock, as '98%' or 0.98.", kind="share", at_least=0, below=1
    )
    shelf_life: Value = _declare(
        "Stock after a delivery is at most the demand of so long, as '10 days'.",
        kind="duration",
        above=0,
    )
    supplier: str | None = _declare("Who supplies it, to group orders by.", kind="text")
    shared_order_cost: Value = _declare(
        "The supplier's cost for each order, whatever is on it, such as freight.", at_least=0
    )
    min_order_value: Value = _declare(
        "The least that the supplier accepts for a whole order.", at_least=0
    )
    free_freight_value: Value = _declare(
        "The value of an order from which shared_order_cost is waived.", at_least=0
    )
    on_hand: Value = _declare("Stock at the start of today. Only `order` reads it.")
    reserved: Value = _declare(
        "The part of it that is promised to customers. Only `order` reads it.", at_least=0
    )
    on_order: Value = _declare("Ordered but not yet here. Only `order` reads it.", at_least=0)
    discontinued: str | bool | None = _declare(
        "Whether it is never to be ordered. Only `order` reads it.", choices=("no", "yes")
    )

    def __repr__(self) -> str:
        return f"Item({', '.join(f'{name}={value!r}' for name, value in given(self).items())})"


def given(item: ItemFields) -> dict[str, Any]:
    """The fields that an item sets."""
    return {name: value for name, value in vars(item).items() if value is not None}


FIELDS: dict[str, Field] = {entry.name: entry.metadata["field"] for entry in fields(ItemFields)}
POLICY = {
    "price": Field("Selling price.", "p", above=0),
    "reorder_point": Field("Order when stock plus open orders is at or below this.", "R"),
    "order_quantity": Field("Units per order.", "Q", above=0),
}
# A fit or a plan writes these beside its fields. Whatever reads its table takes them from there.
CARRIED = {
    "switching_factor": Field("What the other items' planned prices do to demand.", above=0),
    "shared_charge": Field("The item's part of shared_order_cost, per period.", at_least=0),
    "surge_share": Field(
        "The share of demand that comes in surges which no stock meets.", at_least=0, below=1
    ),
    "obsolescence_rate": Field("The hazard, per period, that demand collapses.", at_least=0),
}
INPUTS = FIELDS | POLICY | CARRIED
PARAMETER = Field("A number that a formula refers to.")
# The planner takes none of these. In its files, "backorder cost" is a synonym of `shortage_cost`.
RESEARCH_FIELDS = ("parameters", "lead_time_noise", "backorder_cost", "fixed_z")
PLANNER_FIELDS = {name: spec for name, spec in FIELDS.items() if name not in RESEARCH_FIELDS}
PLANNER_INPUTS = PLANNER_FIELDS | POLICY | CARRIED
CUSTOM_MODEL_FIELDS = ("curve", "lead_time_noise")  # They may hold a formula, table or object.
STOCK = ("supplier", "on_hand", "reserved", "on_order", "discontinued")  # No part of a plan.
SUPPLIER_TERMS = ("shared_order_cost", "min_order_value", "free_freight_value")
LABELS = ("sku", "name")
QUANTITIES = ("min_order", "max_order", "pack_size", "on_hand", "reserved", "on_order")  # In units.
DEMAND = (  # What a fit says of demand. An earlier fit's values of these give way to a new one's.
    "demand", "curve", "alpha", "beta", "noise", "mu", "sigma", "dispersion", "forecast_sd",
    "paid_share", "surge_share", "obsolescence_rate", "diversion",
)  # fmt: skip
ORDER_LIMITS = ("min_order", "max_order", "max_cover", "pack_size")
PRICE_LIMITS = ("min_price", "max_price", "max_price_change", "price_step", "price_ending")

# How a formula may spell a numeric field. Letter case counts, so that `k` is never taken for K.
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
    """The field that a key spells, as a word or as the paper's symbol, in any letter case."""
    return _SPELLINGS.get("".join(key.casefold().replace("_", " ").replace("-", " ").split()))


def field_or_parameter(name: str) -> Field:
    """The declaration of a field. Any other name is a formula's parameter."""
    return INPUTS.get(name, PARAMETER)


def in_standard_order(names: Collection[str]) -> list[str]:
    """Fields in the order of `Item`, with any parameters in the place of `parameters`."""
    parameters = [name for name in names if name not in FIELDS]
    places = (parameters if name == "parameters" else [name] for name in FIELDS)
    return [name for place in places for name in place if name in names]


def fitted_fields(with_cost: bool) -> list[str]:
    """The fields that a fit gives. It gives a unit cost only if its history has costs."""
    cost = ["unit_cost"] if with_cost else []
    return [*DEMAND, *cost, "current_price", "min_price", "max_price", "fixed_price"]


def check_option(name: str, value: str, choices: tuple[str, ...] = ()) -> None:
    """Refuse a value that an option does not have."""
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
