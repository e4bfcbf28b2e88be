"""Decide which of a table's columns gives which field."""

from collections.abc import Collection, Mapping

from rqprice.errors import InputError, log
from rqprice.files.headers import (
    KEY_WORDS,
    NAME_WORDS,
    Meaning,
    is_plan,
    meaning,
    plain,
    stem,
    trailing_unit,
)
from rqprice.files.sheets import Sheet, first_copy
from rqprice.inputs.fields import FIELDS, STOCK, field_named
from rqprice.shop.reading.exports import first_of, recognised

UNIT_COLUMNS = ("leadtimeunit", "leadtimeunits", "leadtimeuom", "holdingcostunit")
PREFERRED = [*KEY_WORDS, *NAME_WORDS]  # Of two such headers for one field, the earlier wins.


def header_meanings(
    sheet: Sheet, named: Mapping[str, str], policy: bool, unwanted: Collection[str]
) -> dict[str, Meaning]:
    """The meaning of each header that gives a field. With `policy`, p, R and Q are fields too.

    Where several headers could give one field, the first of these wins: one that the user `named`
    or that a known export has, the field's own name, and then its synonyms. No header gives a field
    that is `unwanted`, unless it is named.
    """
    named, headers = _export_headers(sheet, named, unwanted) | dict(named), sheet.headers
    # Beside a W, L and H are sizes. Min Qty and Max Qty are stock levels, and no limits on orders.
    ignored = {"l", "h"} if {"l", "w", "h"} <= set(map(plain, headers)) else set()
    if {"minqty", "maxqty"} <= set(map(stem, headers)):
        ignored |= {plain(header) for header in headers if stem(header) in ("minqty", "maxqty")}
    rivals: dict[str, list[tuple[int, str, Meaning]]] = {}
    for header in headers:
        if stem(header) in UNIT_COLUMNS:
            remedy = "put the unit in the header or the cell, as in '10 days'"
            raise InputError(f"{sheet.name}: column {header!r} cannot be applied; {remedy}")
        if header == "price" and is_plan(headers) and not policy:  # A result, not today's price.
            continue
        text = first_copy(header)
        if name := named.get(plain(text)):
            meant = Meaning(name, trailing_unit(text, name), False)
            rivals.setdefault(name, []).append((0, header, meant))
        elif plain(header) not in ignored and (usual := meaning(text, policy)):
            rank = (
                1 + usual.synonym + (PREFERRED.index(stem(text)) if stem(text) in PREFERRED else 0)
            )
            if usual.name not in unwanted:
                rivals.setdefault(usual.name, []).append((rank, header, usual))

    meanings = {}
    for name, claims in rivals.items():
        (rank, header, meant), *others = sorted(claims, key=lambda claim: claim[0])
        if others and others[0][0] == rank and name not in (*STOCK, "name"):
            clash = f"{sheet.name}: columns {header!r} and {others[0][1]!r} both give {name}"
            raise InputError(f"{clash}; drop one, or choose with --column {name}=HEADER")
        meanings[header] = meant
        if name != "name" and (meant.synonym or (others and name != "sku")):
            passed = "".join(f", not {other!r}" for _, other, _ in others)
            log.info(f"{sheet.name}: {name} is read from {header!r}{passed}.")
    return meanings


def _export_headers(
    sheet: Sheet, named: Mapping[str, str], unwanted: Collection[str]
) -> dict[str, str]:
    """If the table is a system's product export, the fields that nothing gives more plainly."""
    if not (export := recognised(sheet.headers, "stock")):
        return {}
    settled = ({field_named(header) for header in sheet.headers} - {"sku"}) | set(named.values())
    settled |= {*STOCK, *unwanted} - {"supplier"}  # An order reads the stock in its own way.
    open_fields = {x: usual for x, usual in export.headers.items() if x in FIELDS.keys() - settled}
    fields = {h: x for x, usual in open_fields.items() if (h := first_of(usual, sheet.headers))}
    if fields:
        said = ", ".join(f"{name} from {header!r}" for header, name in fields.items())
        log.info(f"{sheet.name}: is an export of {export.system}, with {said}.")
    return {plain(header): name for header, name in fields.items()}
