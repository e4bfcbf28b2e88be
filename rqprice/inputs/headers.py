"""Match column headers, such as `L`, `Lead time (days)` or `MOQ`, to fields and units."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from rqprice.errors import InputError
from rqprice.inputs.fields import (
    CARRIED,
    INPUTS,
    LABELS,
    PLANNER_FIELDS,
    POLICY,
    QUANTITIES,
    RESEARCH_FIELDS,
    STOCK,
    field_named,
)
from rqprice.inputs.quantities import Unit, has_currency, read_unit, without_currency

# Headers are compared after removing spaces and punctuation.
_SYNONYMS = {
    "unit_cost": """cost cost_per_unit cost_price purchase_price purchase_cost buy_price
        wholesale_cost landed_cost cogs""",
    "order_cost": "ordering_cost cost_per_order setup_cost fixed_order_cost reorder_cost",
    "holding_cost": "carrying_cost holding storage_cost",
    "shortage_cost": "stockout_cost penalty_cost goodwill_cost backorder_cost",
    "lead_time": "supplier_lead_time vendor_lead_time delivery_time lt lead",
    "lead_time_sd": """lead_time_std lead_time_stdev lead_time_std_dev lead_time_deviation
        lead_time_sigma lead_time_standard_deviation lt_sd""",
    "review_period": "review_interval review_cycle order_cycle order_interval order_every",
    "price_breaks": "quantity_breaks qty_breaks quantity_discounts price_tiers cost_breaks",
    "current_price": """price selling_price sell_price retail_price shelf_price unit_price
        list_price input_price""",
    "min_price": "minimum_price price_floor floor_price price_min",
    "max_price": "maximum_price price_cap price_ceiling price_max",
    "max_price_change": "maximum_price_change",
    "min_order": """moq minimum_order min_order_qty min_order_quantity minimum_order_quantity
        min_qty supplier_moq vendor_moq""",
    "max_order": "maximum_order max_order_qty max_order_quantity maximum_order_quantity max_qty",
    "pack_size": """pack case_pack case_size case_qty case_quantity pack_qty pack_quantity
        order_multiple units_per_case""",
    "shelf_life": "shelf_life_time keeps_for product_life expiration_time",
    "supplier": """vendor supplier_name vendor_name preferred_vendor preferred_supplier
        default_supplier""",
    "shared_order_cost": """freight_per_order shipping_per_order delivery_per_order
        delivery_charge""",
    "min_order_value": """minimum_order_value min_order_amount minimum_order_amount minimum_spend
        min_spend mov""",
    "free_freight_value": """free_freight free_freight_threshold free_freight_over
        free_shipping_threshold free_shipping_over free_delivery_over carriage_paid_value""",
    "min_fill_rate": "minimum_fill_rate target_fill_rate fill_rate_target",
}
_OTHER_NAMES = {
    each: name for name, known in _SYNONYMS.items() for each in known.replace("_", "").split()
}
# Headers too ambiguous to match to a field. They only prompt a suggestion in a warning.
_HINTS = {
    "servicelevel": "min_fill_rate",
    "fillrate": "min_fill_rate",
    "freight": "shared_order_cost",
    "holding": "holding_cost",
    "carrying": "holding_cost",
}
_OTHER_UNITS = set(
    """hour hours hr hrs minutes fortnight fortnights quarter
    quarters quarterly""".split()
)
MAX_WORDS = 32  # Several times as many as the longest name of a field has, with its unit.


class Meaning(NamedTuple):
    """The field and unit that a header names, and whether it matched through a synonym."""

    name: str
    unit: Unit
    synonym: bool


@lru_cache(maxsize=4096)
def stem(header: str) -> str:
    """Return a header's lower-case words joined together: "Lead Time" gives "leadtime"."""
    return "".join(words(header))


def plain(header: str) -> str:
    """Return a header in lower case, with its whitespace trimmed and collapsed."""
    return " ".join(header.casefold().split())


@lru_cache(maxsize=4096)
def words(header: str) -> list[str]:
    """Split a header into lower-case words, dropping accents, currencies and punctuation but %."""
    text = without_currency(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).replace("p.a", "pa")
    return re.findall(r"%|[^\W_]+", without_accents(text))


def without_accents(text: str) -> str:
    """Remove the accents from lower-case text, so that é becomes e and ß becomes ss."""
    if text.isascii():
        return text
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", letters).replace("ß", "ss")


@lru_cache(maxsize=4096)
def meaning(header: str, policy: bool = False, research: bool = False) -> Meaning | None:
    """Return the field and unit that a column header names, or None if it is not recognised.

    If `policy` is true, the columns price, reorder_point and order_quantity are recognised, so
    "price" means the price to evaluate rather than `current_price`. Fields that the shop's planner
    does not support (`RESEARCH_FIELDS`, such as `fixed_z`) are recognised only if `research` is
    true.
    """
    parts = words(header)
    others = [*CARRIED, *(POLICY if policy else ())]
    if len(parts) > MAX_WORDS:  # Data cells are tried as headers too, and the search is quadratic.
        return None
    for start in (0, 1):  # The unit may come first, as in "annual holding cost".
        for end in range(len(parts), start, -1):
            core = "".join(parts[start:end])
            unit = read_unit(" ".join(parts[:start] + parts[end:]))
            own = next(
                (name for name in others if name.replace("_", "") == core),
                field_named(core),
            )
            own = None if own in RESEARCH_FIELDS and not research else own
            if unit is not None and (name := own or _OTHER_NAMES.get(core)) and fits(name, unit):
                is_value = name in QUANTITIES and has_currency(header)
                if is_value and name == "min_order":
                    return Meaning("min_order_value", unit, True)
                return None if is_value else Meaning(name, unit, own is None)
    return None


def is_plan(headers: Iterable[str]) -> bool:
    """Return whether these headers are those of rqprice's own output of prices and policies."""
    return {"status", "message", "profit", *POLICY} <= set(headers)


def fits(name: str, unit: Unit) -> bool:
    """Return whether `unit` (a time unit, a percentage or both) is valid for the field `name`."""
    kind = INPUTS[name].kind
    return (not unit.days or kind in ("duration", "rate")) and (
        not unit.percent or kind in ("share", "rate")
    )


def trailing_unit(header: str, name: str) -> Unit:
    """Return the unit at the end of a header that the user has mapped to the field `name`.

    The result is `Unit()` if the header has no unit that is valid for the field. An unsupported
    time unit, such as hours, raises `InputError`.
    """
    parts = words(header)
    if fits(name, Unit(days=1)) and (odd := set(parts) & _OTHER_UNITS):
        raise InputError(
            f"column {header!r} has an unsupported time unit ({odd.pop()}); restate it in "
            "calendar days, weeks, months or years"
        )
    units = (read_unit(" ".join(parts[start:])) for start in range(len(parts) + 1))
    return next(unit for unit in units if unit is not None and fits(name, unit))


@lru_cache(maxsize=4096)
def resembles(header: str) -> str | None:
    """Return the field most similar to an unrecognised header, as a suggestion, or None."""
    parts = words(header)
    fields = [name for name in PLANNER_FIELDS if name not in (*LABELS, *STOCK)]
    if has_currency(header) or {"value", "amount"} & set(parts):
        fields = [name for name in fields if name not in QUANTITIES]
    names = {name.replace("_", ""): name for name in fields} | _HINTS
    near = get_close_matches(stem(header), names, n=1, cutoff=0.8)
    near += [known for known in names if len(known) > 6 and known in stem(header)]
    if near:
        return names[near[0]]
    named = (
        field_named(word) or (word in ("moq", "pack") and _OTHER_NAMES[word])
        for word in parts
        if len(word) > 1
    )
    return next((name for name in named if name in fields), None)
