"""The output of `describe`: how each of a shop's files was interpreted."""

from collections.abc import Sequence
from pathlib import Path

from rqprice.display.tables import Table
from rqprice.shop.ordering.preview import OrderPreview
from rqprice.shop.reading.accounts import Account
from rqprice.shop.reading.description import ASK, BLANK, OTHER, ROLES, USE, ColumnSpec
from rqprice.shop.reading.shop import Shop
from rqprice.wording import counted, first_few, shortened

SHOWN_KEYS = ("date_order", "dated_by", "discount_form", "repeated", "tax")
CELL_WIDTH = 18
SHOWN_VALUES = 12  # Of one column.


def describe_tables(
    preview: OrderPreview, review_period_is_set: bool, shop_file: Path | None
) -> list[Table]:
    """Return the tables that `describe` prints: one per input file, then whether `order` can run.

    A file's table says how each of its columns is interpreted.
    """
    shop = preview.shop
    notes = [*_matching(shop), *(f"Caution: {why}." for why in shop.cautions)]
    notes += _outcome(preview, shop_file)
    in_files = any(account.description.header("review_period") for account in shop.accounts)
    if not (review_period_is_set or in_files):
        notes.append(
            "Say how often you order, as in --review-period '1 week'. The default is daily."
        )
    return [*map(_file_table, shop.accounts), Table("Together", notes=notes)]


def sources_of(accounts: Sequence[Account]) -> list[dict[str, str]]:
    """List each input file of an order, with a summary of what was read and the columns used.

    Directories are left off the file names, since the order may be forwarded.
    """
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
    notes += _value_notes(account)
    summarised = account.value_totals.by_header if account.value_totals else ()
    if others := [header for header in account.unused if header not in summarised]:
        notes.append(f"Not used: {_listed(others)}.")
    for question in description.questions:
        flag = f" The flag {question.flag} also settles it." if question.flag else ""
        notes.append(f"Question on {question.key!r}: {question.text}{flag}")
    if account.problem and not description.questions:
        notes.append(f"Not read: {account.problem}")
    return Table(account.sentence, ["Role", "Column", "First values"], rows, notes, labels=3)


def _value_notes(account: Account) -> list[str]:
    """Return a note for each categorical column of an input file, listing the column's values.

    Each value is followed by its total in the file, if known, and by any special meaning that the
    file's description assigns to the value.
    """
    listings = account.description.values or {}
    totals = account.value_totals
    by_header = totals.by_header if totals else {}
    notes = []
    for header in dict.fromkeys([*listings, *by_header]):
        meanings = {BLANK: USE} | {x.casefold(): y for x, y in listings.get(header, {}).items()}
        counts = by_header.get(header, {})
        parts = []
        for value in counts or listings[header]:
            meant = meanings.get(value.casefold(), meanings.get(OTHER, USE))
            total = f" ({counted(counts[value], totals.unit)})" if totals and counts else ""
            parts.append(shortened(value, 30) + total + ("" if meant == USE else f" → {meant}"))
        label = header if header in listings else f"Not used: {header!r}"
        notes.append(f"{label}: {first_few(parts, SHOWN_VALUES) or 'it is empty'}.")
    return notes


def _column(spec: ColumnSpec) -> str:
    text = " + ".join(spec.headers)
    text += f", or else {spec.otherwise}" if spec.otherwise else ""
    text += f" × {spec.times}" if spec.times else ""
    return text + (f" (in {spec.unit})" if spec.unit else "")


def _listed(headers: Sequence[str]) -> str:
    return ", ".join(map(repr, headers))


def _matching(shop: Shop) -> list[str]:
    """Return notes on how many of each file's items match the sales, and on weeks of stock."""
    notes = []
    for account in shop.accounts:
        if account.sold is not None:
            own = counted(account.totals.items or 0, "item")
            notes.append(f"{account.totals.file}: the sales have {account.sold:,} of its {own}.")
    if shop.history and shop.items is not None and shop.items.files:
        listed = len(set(shop.items.history_item.tolist()) - {-1})
        sold = counted(len(shop.history.items), "item")
        notes.append(
            f"{shop.items.name} lists what to order, and has {listed:,} of the {sold} sold."
        )
    if (weeks := shop.weeks_of_stock) is not None:
        notes.append(f"The stock on hand equals {weeks:,.1f} weeks of sales.")
    return notes


def _outcome(preview: OrderPreview, shop_file: Path | None) -> list[str]:
    """Return notes that say whether `order` would run and, if not, what it still needs."""
    accounts = preview.shop.accounts
    if any(account.description.questions for account in accounts):
        how = (
            f"Answer each question under its name in {shop_file}, in place of any {ASK}."
            if shop_file
            else "Add `-o shop.yaml` to this command. In a terminal, it then asks the questions. "
            f"Otherwise it writes {ASK} in that file, for you to replace with each answer."
        )
        return [f"Still needed for an order: an answer to each question above. {how}"]
    if any(account.problem for account in accounts):
        return ["Still needed for an order: a correction to each file that was not read."]
    if preview.error:
        return [f"The order command would stop: {preview.error}."]
    if preview.missing:
        demand = ("demand", "alpha", "beta")
        needed = ["sales"] * ("alpha" in preview.missing)
        needed += [name for name in preview.missing if not (needed and name in demand)]
        return [
            *preview.rejections,
            f"Still needed for an order: {', '.join(needed)}.",
            "A field may be a column, a flag such as --lead-time 7days, or a setting.",
        ]
    if preview.rejected:
        rejected = counted(len(preview.rejected), "item")
        return [*preview.rejections, f"An order can be made, but would leave out {rejected}."]
    return ["Nothing more is needed for an order."]
