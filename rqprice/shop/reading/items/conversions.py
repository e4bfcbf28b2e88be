"""Convert per-pack costs and order limits to single units, and costs to the shop's currency."""

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.shop.reading.description import PACKS, PER_PACK, USE
from rqprice.shop.reading.rows import COST_ROLES, Faults, Rows


def needs_conversion(rows: Rows, name: str) -> bool:
    """Return whether the field `name` needs converting from packs or from another currency."""
    values = rows.description.values or {}
    listed = (values.get(rows.description.header(role) or "", {}) for role in COST_ROLES)
    by_row = any(meaning not in (USE, "1") for each in listed for meaning in each.values())
    return name in PER_PACK and (rows.spec(name).unit == PACKS or (name == "unit_cost" and by_row))


def converted(rows: Rows, name: str, pack_size: float, faults: Faults) -> Array:
    """Return the values of the field `name` in single units and the shop's currency.

    `pack_size` is the default for rows that give no pack size, or 0 for no default. Error messages
    for rows that cannot be converted are added to `faults`.
    """
    header = rows.description.header
    if name == "unit_cost" and rows.has("price_breaks"):
        raise InputError(
            f"{rows.name}: the costs need converting from packs or another currency, which "
            "cannot be done for the price breaks in "
            f"{header('price_breaks')!r}; convert both columns in the file"
        )
    numbers, unread = rows.numbers(name)
    faults |= unread
    size = rows.listed_numbers(header("cost_unit") if name == "unit_cost" else None)
    size = np.where(np.isnan(size), np.inf if rows.spec(name).unit == PACKS else 1, size)
    for stated in (rows.numbers("units_in_it")[0], rows.numbers("pack_size")[0], pack_size):
        size = np.where(np.isinf(size) & (stated > 0), stated, size)
    for row in np.flatnonzero(np.isinf(size) & (numbers > 0)).tolist():
        why = "is for whole packs, but this row has no pack_size; fill in the pack size"
        faults[row] = f"{rows.locate(row, header(name))}: {name} {why}"
    size[np.isinf(size)] = np.nan
    if name != "unit_cost":
        return numbers * size
    exchange_rate = np.nan_to_num(rows.listed_numbers(header("currency")), nan=1)
    return np.round(numbers * exchange_rate / size, 10)
