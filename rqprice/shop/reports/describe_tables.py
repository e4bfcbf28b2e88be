"""How each of a shop's files was understood, on one screen."""

from collections.abc import Sequence
from pathlib import Path

from rqprice.display.tables import Table
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.fields import DEMAND, FIELDS
from rqprice.shop.reading.accounts import Account
from rqprice.shop.reading.description import ROLES, USE, ColumnSpec
from rqprice.shop.reading.shop import Shop
from rqprice.wording import counted, first_few, shortened

SHOWN_KEYS = ("date_order", "dated_by", "discount_form", "repeated", "tax")
# The field that each of these roles in the sales gives.
OF_THE_SALES = dict.fromkeys(("cost", "line_cost"), "unit_cost")
OF_THE_SALES |= dict.fromkeys(("price", "revenue"), "current_price")
CELL_WIDTH = 18


def describe_tables(shop: Shop, flagged: Sequence[str]) -> list[Table]:
    """A table for each file, and then what they make together. Flags give the `flagged` fields."""
    return [*map(_file_table, shop.accounts), _together(shop, flagged)]


def sources_of(accounts: Sequence[Account]) -> list[dict[str, str]]:
    """Which files and columns an order came from. It may be forwarded, so folders are left off."""
    return [
        {
            "File": Path(account.totals.file).name,
            "Read": account.sentence.removeprefix(f"{account.totals.file}: "),
            "Columns": account.columns_sentence,
        }
        for account in accounts
    ]


def _file_table(account: Account) -> Table:
    description = account.description
    asked = {question.key for question in description.questions}
    rows = []
    for role in ROLES[description.holds]:
        if role in asked:
            rows.append([role, "?", ""])
        elif header := description.header(role):
            cells = [shortened(cell, CELL_WIDTH) for cell in account.examples.get(header, ())]
            rows.append([role, _column(description.columns[role]), ", ".join(cells)])

    notes = [] if description.layout in (None, "rows") else [f"layout: {description.layout}."]
    for key in SHOWN_KEYS:
        if value := getattr(description, key):
            reason = description.reasons.get(key)
            notes.append(f"{key}: {value}" + (f", since {reason}." if reason else "."))
    for role, others in description.runners_up.items():
        others = [header for header in others if header in account.unused]
        if others and description.header(role):
            chosen = f"{role} is {description.header(role)!r}, since {description.reasons[role]}"
            notes.append(f"{chosen}. It could also be {_listed(others)}.")
    for header, listed in (description.values or {}).items():
        if unusual := [f"{value} → {meant}" for value, meant in listed.items() if meant != USE]:
            notes.append(f"{header}: {', '.join(unusual)}.")
    if account.unused:
        notes.append(f"Not used: {_listed(account.unused)}.")
    if description.questions:
        notes += [f"Question: {description.asking(each)}" for each in description.questions]
    elif account.problem:
        notes.append(f"Not read: {account.problem}")
    return Table(account.sentence, ["Role", "Column", "First values"], rows, notes, labels=3)


def _column(spec: ColumnSpec) -> str:
    text = " + ".join(spec.headers)
    text += f" × {spec.times}" if spec.times else ""
    return text + (f" (in {spec.unit})" if spec.unit else "")


def _listed(headers: Sequence[str]) -> str:
    return first_few(list(map(repr, headers)), 12)


def _together(shop: Shop, flagged: Sequence[str]) -> Table:
    notes = []
    for account in shop.accounts:
        if account.sold is not None:
            own = counted(account.totals.items or 0, "item")
            notes.append(f"{account.totals.file}: the sales have {account.sold:,} of its {own}.")
    if shop.history and shop.items is not None:
        listed = len(set(shop.items.history_item.tolist()) - {-1})
        sold = counted(len(shop.history.items), "item")
        notes.append(
            f"{shop.items.name} lists what to order, and has {listed:,} of the {sold} sold."
        )
    if (weeks := shop.weeks_of_stock) is not None:
        notes.append(f"The stock makes {weeks:,.1f} weeks of sales.")
    notes += [f"Caution: {why}." for why in shop.cautions]

    given = _given_fields(shop, flagged)
    if needed := _still_needed(shop, given):
        notes.append(f"Still needed for an order: {', '.join(needed)}.")
        if FIELDS.keys() & needed:
            notes.append("A field may be a column, a flag such as --lead-time 7days, or a setting.")
    else:
        notes.append("Nothing more is needed for an order.")
    if "review_period" not in given:
        notes.append("Set review_period to how often you order, or the list expects you tomorrow.")
    return Table("Together", notes=notes)


def _given_fields(shop: Shop, flagged: Sequence[str]) -> set[str]:
    """The fields that flags or columns give, or will give once the questions are answered."""
    given = set(flagged)
    for description in (account.description for account in shop.accounts):
        roles = {role for role in description.columns if description.header(role)}
        roles.update(question.key for question in description.questions)
        if description.holds == "items":
            given |= {"on_hand" if role == "available" else role for role in roles}
        elif description.holds == "sales":
            given |= {*DEMAND, *(OF_THE_SALES[role] for role in roles & OF_THE_SALES.keys())}
    return given


def _still_needed(shop: Shop, given: set[str]) -> list[str]:
    needed = [name for name in (*REQUIRED, "on_hand") if name not in {*given, *DEMAND}]
    if "alpha" not in given:
        needed.insert(0, "sales")
    elif shop.history and "current_price" not in given:
        needed.append("current_price")
    if any(account.problem for account in shop.accounts):
        needed.insert(0, "an answer for each file that was not read")
    return needed
