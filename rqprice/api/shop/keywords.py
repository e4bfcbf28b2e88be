"""Typed dictionaries of the planner's keyword arguments, for editors and type checkers.

Each keyword is a command-line flag with underscores for hyphens. A test checks that the keywords
match the declared fields and options.
"""

import datetime as dt
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from rqprice.inputs.fields import Value
from rqprice.shop.reading.options import Filters

Columns = Mapping[str, str | Sequence[str]]  # By field, the user's header, or one for each file.
Date = str | int | dt.date | None  # A date in any usual spelling, or a period's number.


class FitKeywords(TypedDict, total=False):
    """Keyword arguments for reading a sales history and fitting demand; see `rqprice.fit`."""

    sku: str | Sequence[str] | None
    date: str | None
    price: str | None
    revenue: str | None
    discount: str | None
    units: str | None
    control: str | Sequence[str] | None
    group: str | None
    keep: Filters | None
    drop: Filters | None
    exclude: str | Sequence[str] | None
    period: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    missing: Literal["zero", "unknown"] | None
    until: Date
    curve: Literal["power", "exponential", "linear"] | None
    estimator: Literal["ppml", "ols"] | None
    pooling: bool | None
    trend: bool | None
    season: bool | None
    instrument: str | None
    promotions: Literal["usual", "none"] | None
    plain: bool | None
    widen: Value
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    sheet: str | None


class PlanKeywords(FitKeywords, total=False):
    """The `FitKeywords`, plus default values for item fields that the tables leave blank."""

    demand: Literal["additive", "multiplicative", "counts"] | None
    alpha: Value
    beta: Value
    noise: Literal["poisson", "normal", "gamma", "negative-binomial"] | None
    mu: Value
    sigma: Value
    dispersion: Value
    forecast_sd: Value
    diversion: Value
    order_cost: Value
    unit_cost: Value
    lead_time: Value
    lead_time_sd: Value
    review_period: Value
    price_breaks: str | None
    holding_cost: Value
    shortage_cost: Value
    write_off: Value
    unmet: Literal["lost", "backordered"] | None
    fixed_price: Value
    min_price: Value
    max_price: Value
    current_price: Value
    paid_share: Value
    max_price_change: Value
    price_step: Value
    price_ending: Value
    min_order: Value
    max_order: Value
    max_cover: Value
    pack_size: Value
    min_fill_rate: Value
    shelf_life: Value
    name: str | None
    supplier: str | None
    shared_order_cost: Value
    min_order_value: Value
    free_freight_value: Value
    on_hand: Value
    reserved: Value
    on_order: Value
    discontinued: str | bool | None


def unless_default(function: Callable[..., Any], **keywords: Any) -> dict[str, Any]:
    """Return the `keywords` whose values differ from their defaults in `function`'s signature.

    Only these keywords override the settings in a shop file.
    """
    parameters = inspect.signature(function).parameters
    return {name: x for name, x in keywords.items() if str(x) != str(parameters[name].default)}
