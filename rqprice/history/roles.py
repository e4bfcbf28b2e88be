"""Which column of a sales history is which."""

import re
from dataclasses import dataclass

from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import SAMPLE, coded
from rqprice.files.headers import KEY_WORDS, plain, stem, words
from rqprice.files.sheets import Chunk, Sheet, first_copy
from rqprice.history.controls import FLAGS
from rqprice.history.options import HistoryOptions
from rqprice.inputs.quantities import BLANKS, decimal_marks

# In order of preference.
_USUAL = {
    "sku": " ".join(KEY_WORDS),
    "date": """date ds order_date invoice_date sale_date sales_date transaction_date week_ending
        week_start week_starting timestamp datetime datum week week_no week_number wk period day
        month time""",
    "price": """price unit_price sell_price selling_price sale_price sales_price price_each
        average_price avg_price retail_price preis""",
    "units": """units units_sold quantity qty quantity_sold qty_sold unit_sales sales_units
        sales_qty quantity_ordered volume total_volume menge weekly_sales daily_sales sold move
        demand sales y""",
    "revenue": "revenue turnover sales_value sales_amount net_sales line_total amount sales",
    "cost": "unit_cost cost cost_price wholesale_cost purchase_price",
    "stockout": "out_of_stock stockout oos sold_out is_out_of_stock",
    "in_stock": "in_stock is_in_stock",
    "group": "group category product_group product_category department",
    "year": "year yr",
}
USUAL = {role: names.replace("_", "").split() for role, names in _USUAL.items()}
_PROMOTION = re.compile(
    r"(is|on)?(promo|feat(ure|ured|mainpage)?$|display$|deal$|event|holiday$|coupon$|sale$)"
)
_PLACES = {"store", "location", "warehouse", "branch", "site", "outlet"}
_QUANTITIES = {"qty", "quantity", "units"}
_NOT_SOLD = {"price", "cost", "per", "hand", "stock", "returned", "pack", "case", "min"}


@dataclass(frozen=True)
class Roles:
    """Headers by role. With no key, the file is one item."""

    key: list[str]
    controls: list[str]
    single: dict[str, str]


def usual_role(header: str) -> str | None:
    """The role that a header usually has."""
    return next((role for role, names in USUAL.items() if stem(header) in names), None)


def assign(sheet: Sheet, first: Chunk, options: HistoryOptions) -> Roles:
    """Take the user's word, then the usual headers, and say what was taken."""
    named = {role: options.named(role) for role in (*USUAL, "control")}
    found = {
        role: [_find(sheet, role, name) for name in names if not _is_none(sheet, name)]
        for role, names in named.items()
        if names
    }
    _take_usual(sheet, found)
    free = _free(sheet, found)
    promotions = [
        h
        for h in free
        if _PROMOTION.match(stem(h)) and not {"price", "id", "date", "name"} & set(words(h))
    ]
    controls = found.pop("control", promotions)
    key = (
        found.pop("sku")
        if "sku" in found
        else [h for h in free if h not in promotions and _holds_names(first, h)]
    )
    single = {role: headers[0] for role, headers in found.items() if headers}
    if not key and "group" in single and not named["group"]:
        key = [single.pop("group")]

    for role in ("units", "price"):
        if role not in single and not (role == "price" and "revenue" in single):
            raise InputError(
                f"{sheet.name}: no column gives {role}; name one of "
                f"{', '.join(sheet.headers[:20])} with --{role}"
            )
    if "price" in single:
        single.pop("revenue", None)
    taken = {"sku": key, **{role: [header] for role, header in single.items()}, "control": controls}
    said = "; ".join(
        f"{role} from {', '.join(map(repr, headers))}" for role, headers in taken.items() if headers
    )
    unused = list(map(repr, _free(sheet, taken)))
    log.info(f"{sheet.name}: {said}." + (f" Not used: {', '.join(unused)}." if unused else ""))
    for place in (h for h in _free(sheet, taken) if _PLACES & set(words(h))):
        flags = " ".join(f"--sku '{header}'" for header in (*key, place))
        log.warning(
            f"{sheet.name}: sales are summed over {place!r}. To plan each apart, say {flags}."
        )
    return Roles(key, controls, single)


def _free(sheet: Sheet, found: dict[str, list[str]]) -> list[str]:
    return [
        header for header in sheet.headers if not any(header in each for each in found.values())
    ]


def _take_usual(sheet: Sheet, found: dict[str, list[str]]) -> None:
    """Give each role that is still open the free header that best suits it."""
    for role in (role for role in USUAL if role not in found):
        names, free = USUAL[role], _free(sheet, found)
        ranks = {
            h: float(names.index(each)) for h in free if (each := stem(first_copy(h))) in names
        }
        if role == "units":  # Any plain word for a quantity beats "sales", which may be money.
            counted = (
                h for h in free if _QUANTITIES & set(words(h)) and not _NOT_SOLD & set(words(h))
            )
            ranks = dict.fromkeys(counted, names.index("weeklysales") - 0.5) | ranks
        best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise InputError(
                f"{sheet.name}: {best[0]!r} and {best[1]!r} could both give {role}; name one with "
                f"--{role}, or drop one"
            )
        if best:
            found[role] = best


def _is_none(sheet: Sheet, name: str) -> bool:
    return plain(name) == "none" and "none" not in map(plain, sheet.headers)


def _find(sheet: Sheet, role: str, name: str) -> str:
    for header in sheet.headers:
        if plain(header) == plain(name):
            return header
    raise InputError(
        f"{sheet.name}: --{role} names {name!r}, which is no column; "
        f"{suggestion(name, sheet.headers)}"
    )


def _holds_names(chunk: Chunk, header: str) -> bool:
    labels = [
        x
        for x in coded(chunk.table[header][:SAMPLE]).labels
        if isinstance(x, str) and x.lower() not in BLANKS
    ]
    names = [x for x in labels if not decimal_marks(x) or x[0].isalpha()]
    return len(names) > len(labels) / 2 and not {x.lower() for x in names} <= set(FLAGS) - {"x"}
