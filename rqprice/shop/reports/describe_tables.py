"""How each of a shop's files was understood, on one screen."""

from collections.abc import Sequence
from pathlib import Path

from rqprice.display.tables import Table
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.fields import DEMAND
from rqprice.shop.reading.accounts import Account, counted
from rqprice.shop.reading.description import ROLES, USE, ColumnSpec
from rqprice.shop.reading.shop import Shop

SHOWN_KEYS = ("date_order", "dated_by", "discount_form", "repeated", "tax")
CELL_WIDTH = 14


def describe_tables(shop: Shop, flagged: Sequence[str]) -> list[Table]:
    """A table for each file, and then what they make together. Flags give the `flagged` fields."""
    return [*map(_file_table, shop.accounts), _together(shop, flagged)]


def sources_of(accounts: Sequence[Account]) -> list[dict[str, str]]:
    """Which files and columns an order came from. Folders are left off, since it will be forwarded."""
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
            cells = [
                x if len(x) <= CELL_WIDTH else x[: CELL_WIDTH - 1] + "…"
                for x in account.examples.get(header, ())
            ]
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
    more = f" and {len(headers) - 12:,} more" if len(headers) > 12 else ""
    return ", ".join(map(repr, headers[:12])) + more


def _together(shop: Shop, flagged: Sequence[str]) -> Table:
    notes = []
    for account in shop.accounts:
        if account.sold is not None and account.totals.items is not None:
            notes.append(
                f"{account.totals.file}: {account.sold:,} of its {counted(account.totals.items, 'item')} are in the sales."
            )
    if shop.history and shop.items is not None:
        sold = len(shop.history.items)
        listed = len(set(shop.items.history_item.tolist()) - {-1})
        notes.append(
            f"{listed:,} of the {counted(sold, 'item')} sold are in {shop.items.name}, which lists those to order."
        )
    if (weeks := shop.weeks_of_stock) is not None:
        notes.append(f"The stock makes {weeks:,.1f} weeks of sales.")
    notes += [f"Caution: {why}." for why in shop.cautions]

    given = {
        *flagged,
        *(
            role
            for x in shop.accounts
            if x.description.holds == "items"
            for role in x.description.columns
            if x.description.header(role)
        ),
    }
    given |= {"on_hand"} if "available" in given else set()
    for account in (x for x in shop.accounts if x.description.holds == "sales"):
        given |= set(DEMAND)
        given |= (
            {"unit_cost"} if any(map(account.description.header, ("cost", "line_cost"))) else set()
        )
    needed = [name for name in (*REQUIRED, "on_hand") if name not in given and name not in DEMAND]
    needed = needed if "alpha" in given else ["sales", *needed]
    if any(account.problem for account in shop.accounts):
        needed.insert(0, "an answer for each file that was not read")
    if shop.history and not shop.history.priced and "current_price" not in given:
        needed.append("current_price")
    if needed:
        notes.append(
            f"Still needed for an order: {', '.join(needed)}. A field may be a column, a flag or a setting."
        )
    else:
        notes.append("Nothing more is needed for an order.")
    if "review_period" not in given:
        notes.append(
            "Set review_period to how often you order, or the list expects you back tomorrow."
        )
    return Table("Together", notes=notes)
