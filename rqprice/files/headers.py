"""Which field a column's header means: `lead_time`, `L`, `Lead time (days)`, `MOQ`."""

import re
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from rqprice.errors import InputError
from rqprice.model.fields import FIELDS, POLICY, field_named
from rqprice.model.text import Unit, read_unit, without_currency

KEY_WORDS = (
    "sku, sku id, sku code, sku number, item, item id, item code, item no, item number, product "
    "id, "
    "product code, product, article, article no, article number, part number, part no, unique id, "
    "stock code, upc, ean, gtin, asin, material"
).split(", ")
_SYNONYMS = {
    "sku": ", ".join(KEY_WORDS),
    "unit_cost": (
        "cost, cost per unit, cost price, purchase price, purchase cost, buy price, wholesale "
        "cost, landed cost, cogs"
    ),
    "order_cost": "ordering cost, cost per order, setup cost, fixed order cost, reorder cost",
    "holding_cost": "carrying cost, holding, storage cost",
    "shortage_cost": "stockout cost, penalty cost, goodwill cost, backorder cost",
    "lead_time": "supplier lead time, delivery time, lt, lead",
    "current_price": (
        "price, selling price, sell price, retail price, shelf price, unit price, list price, "
        "input price"
    ),
    "min_price": "minimum price, price floor, floor price, price min",
    "max_price": "maximum price, price cap, price ceiling, price max",
    "max_price_change": "maximum price change",
    "min_order": (
        "moq, minimum order, min order qty, min order quantity, minimum order quantity, min qty"
    ),
    "max_order": (
        "maximum order, max order qty, max order quantity, maximum order quantity, max qty"
    ),
    "pack_size": (
        "pack, case pack, case size, pack qty, pack quantity, order multiple, units per case"
    ),
    "min_fill_rate": "minimum fill rate, target fill rate, fill rate target",
}
_OTHER_NAMES = {
    each.replace(" ", ""): name for name, known in _SYNONYMS.items() for each in known.split(", ")
}
_HINTS = {
    "servicelevel": "min_fill_rate",
    "fillrate": "min_fill_rate",
    "holding": "holding_cost",
    "carrying": "holding_cost",
}  # Too loose to act on.

_OTHER_UNITS = set(
    "hour hours hr hrs minutes fortnight fortnights quarter quarters quarterly".split()
)


class Meaning(NamedTuple):
    """A field, the unit that the header gives it, and whether the header only has a like sense."""

    name: str
    unit: Unit
    synonym: bool


def plain(header: str) -> str:
    """A header without regard to case or padding."""
    return " ".join(header.casefold().split())


def words(header: str) -> list[str]:
    """A header's words, whatever their case and whatever stands between them."""
    return re.findall(
        r"%|[^\W_]+",
        without_currency(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).replace("p.a", "pa"),
    )


@lru_cache(maxsize=4096)
def meaning(header: str, policy: bool = False) -> Meaning | None:
    """The field that a header names. With `policy`, `price` is a decision and not today's price."""
    parts = words(header)
    for start in (0, 1):  # The unit may come first, as in "annual holding cost".
        for end in range(len(parts), start, -1):
            stem, unit = "".join(parts[start:end]), read_unit(" ".join(parts[:start] + parts[end:]))
            own = next(
                (name for name in POLICY if policy and name.replace("_", "") == stem),
                field_named(stem),
            )
            if unit is not None and (name := own or _OTHER_NAMES.get(stem)) and fits(name, unit):
                return Meaning(name, unit, own is None)
    return None


def fits(name: str, unit: Unit) -> bool:
    """Whether a field can take a unit."""
    kind = (FIELDS.get(name) or POLICY[name]).kind
    return (not unit.days or kind in ("duration", "rate")) and (
        not unit.percent or kind in ("share", "rate")
    )


def trailing_unit(header: str, name: str) -> Unit:
    """The unit with which a header of the user's own ends, if the field can take it."""
    parts = words(header)
    if fits(name, Unit(days=1)) and (odd := set(parts) & _OTHER_UNITS):
        raise InputError(
            f"column {header!r} is in {odd.pop()}; restate it in days, weeks, months or years"
        )
    units = (read_unit(" ".join(parts[start:])) for start in range(len(parts) + 1))
    return next(unit for unit in units if unit is not None and fits(name, unit))


def resembles(header: str) -> str | None:
    """The field that an unrecognised header may have been meant for."""
    stem = "".join(words(header))
    names = {name.replace("_", ""): name for name in FIELDS} | _HINTS
    inside = [known for known in names if len(known) > 6 and known in stem]
    first = (
        field_named(parts[0])
        if (parts := words(header)) and len(parts[0]) > 1 and parts[0] != "sku"
        else None
    )
    near = get_close_matches(stem, names, n=1, cutoff=0.8) or inside
    return names[near[0]] if near else first
