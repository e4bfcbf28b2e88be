"""Open a file, and guess where its header is and how its rows are laid out."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

from rqprice.errors import InputError, log
from rqprice.files.cells import keys, number_in
from rqprice.files.reading import FRAME, Source, open_sheet
from rqprice.files.sheets import first_copy
from rqprice.inputs.headers import plain
from rqprice.shop.reading.dates import is_date
from rqprice.shop.reading.description import ColumnSpec, Description
from rqprice.shop.reading.flags import Flags
from rqprice.shop.reading.guessing.keys import of_the_sale
from rqprice.shop.reading.guessing.money import products
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.sample import Sample
from rqprice.shop.reading.guessing.vocabulary import (
    USUAL,
    expected_under,
    hints_at,
    only_hints_at,
)
from rqprice.shop.reading.layouts import as_rows, period_headers, report_rows
from rqprice.shop.reading.opening import OpenFile
from rqprice.shop.reading.sources import files_of, with_columns


def open_for_guessing(stated: Description, flags: Flags) -> list[Guess]:
    """Open a description's files, as rows. Those with the same headers are guessed and read together."""
    groups: dict[object, list[tuple[Source, Guess]]] = {}
    sources = files_of(stated.sources)
    for source, from_folders in sources:
        description = deepcopy(replace(stated, sources=[]))
        flags.edit_reading(description)
        named = flags.named_headers(description)
        file = _open(source, from_folders if stated.holds == "sales" else {}, description, named)
        if not len(file.first) and stated.holds == "sales" and len(sources) > 1:
            log.warning(f"{file.name}: has a header but no rows.")
            continue
        flags.edit_columns(description, file)
        guess = _as_rows(Guess(description, file), flags.sales.missing)
        alike = frozenset(guess.file.headers), file.sheets[0].how.delimiter, description.layout
        groups.setdefault(alike, []).append((source, guess))
    if not groups:
        raise InputError(f"{file.name}: has a header but no rows")

    guesses = []
    for members in groups.values():
        guess = members[0][1]
        sheets = [each.file.sheets[0] for _, each in members]
        if len(sheets) > 1:
            guess = Guess(guess.description, OpenFile(sheets))
        description = guess.description
        description.sources = (
            stated.sources if len(groups) == 1 else [source for source, _ in members]
        )
        for key in ("encoding", "sheet", "delimiter", "header_row"):
            values = {getattr(sheet.how, key) for sheet in sheets}
            if len(values) == 1 and None not in values:
                description.reading = replace(description.reading, **{key: values.pop()})
        _find_stated_columns(description, guess.file)
        guesses.append(guess)
    return (
        sorted(guesses, key=lambda guess: -len(guess.sample))
        if stated.holds == "sales"
        else guesses
    )


def _as_rows(guess: Guess, missing: str | None) -> Guess:
    description = guess.description
    _guess_layout(guess)
    file, roles = as_rows(guess.file, description, missing)
    for role, header in roles.items():
        earlier = description.columns.get(role, ColumnSpec())
        description.columns[role] = replace(earlier, headers=(header,))
        description.from_layout.append(role)
    is_frame = file.name == FRAME and description.holds == "items"
    needs_rows = description.holds in ("sales", "items") and not is_frame
    if needs_rows and not len(file.first) and not file.is_long and not _lists_suppliers(guess):
        raise InputError(f"{file.name}: has a header but no rows")
    return guess if file is guess.file else Guess(description, file)


def _lists_suppliers(guess: Guess) -> bool:
    return bool(guess.claims(["supplier"])) and not guess.claims(["sku"])


def _find_stated_columns(description: Description, file: OpenFile) -> None:
    """Put the file's own headers in place of those stated. One that has gone stops the run."""
    where = description.shop_file or "a flag"

    def number_or_header(stated: str, key: str) -> str:
        with suppress(ValueError):
            if not file.matching(stated) and 0 < abs(number_in(stated, "auto")) < 1e15:
                return stated
        return file.find(stated, f"{key} in {where}")[0]

    for role, spec in description.columns.items():
        headers = tuple(
            x for wanted in spec.headers for x in file.find(wanted, f"{role} in {where}")
        )
        times = spec.times and number_or_header(spec.times, f"times for {role}")
        description.columns[role] = replace(spec, headers=headers, times=times)
    if description.tax and description.tax.strip("%") != "0":
        description.tax = number_or_header(description.tax, "tax")
    if description.values:
        description.values = {
            file.find(header, f"values in {where}")[0]: listed
            for header, listed in description.values.items()
        }


def _open(
    source: Source, from_folders: dict[str, str], description: Description, named: set[str]
) -> OpenFile:
    """Open a source. Its header is the row with the most usual headers, and `named` ones."""
    codes = set(map(plain, description.headers("sku")))
    named = set(map(plain, [*named, *description.used_headers()]))

    def known(header: str) -> str | None:
        if plain(header) in codes:
            return "codes"
        return expected_under(description.holds, header) or (
            "amounts" if plain(header) in named else None
        )

    file = OpenFile([with_columns(open_sheet(source, description.reading, known), from_folders)])
    unsettled = description.reading.header_row is None and file.sheets[0].how.header_row
    if unsettled and not any(map(known, file.headers)):
        if sum(first_copy(header) != header for header in file.headers) > len(file.headers) / 2:
            raise InputError(
                f"{file.name}: its header spans several rows, as a pivot table's does, and that "
                "layout cannot be read; export a row for each sale, or a single row of headers"
            )
        if _header_is_data(file):
            how = replace(file.sheets[0].how, header_row="none")
            file = OpenFile([with_columns(open_sheet(source, how, known), from_folders)])
    return file


def _guess_layout(guess: Guess) -> None:
    """Whether a file is a report in groups, or has periods or items across the top."""
    description = guess.description
    of_sales = description.holds == "sales" and len(guess.sample) > 0
    if description.layout is None:
        description.layout = "rows"
        if description.holds in ("sales", "open_orders") and _is_grouped(guess):
            description.layout = "grouped"
        elif of_sales and _has_items_across(guess):
            description.layout = "items_across"
        elif of_sales and not guess.header("date") and "units" not in description.columns:
            description.layout = "periods_across" if period_headers(guess.file.headers) else "rows"
    if description.layout == "items_across" and description.ignore is None:
        items = _item_columns(guess)
        description.ignore = [header for header in guess.free if header not in items]


def _header_is_data(file: OpenFile) -> bool:
    """Whether the first row has a date or a number just where the others have them."""
    sample = Sample(file.first, None)
    dates = any(is_date(header) and sample.holds_dates(header) for header in file.headers)
    numeric = [header for header in file.headers if sample.holds_numbers(header)]
    numbers = numeric and all(first_copy(x).replace(".", "").isdecimal() for x in numeric)
    dated = any(map(sample.holds_dates, file.headers))
    return dates or bool(numbers and not dated and not period_headers(file.headers))


def _is_grouped(guess: Guess) -> bool:
    """Whether there are headings or subtotals; or items named once, as a pivot table names them."""
    chunk = guess.sample.chunk
    if not len(chunk):
        return False
    heading, subtotal, _ = report_rows(chunk)
    if subtotal.any() or (heading[0] and not heading.all()):
        return True
    first, *others = guess.file.headers
    names = keys(chunk.table[first])
    return (
        max(guess.role(role).score(first) for role in ("sku", "name")) > USUAL - 1
        and not any(map(guess.role("name").score, others))
        and names[0].is_valid
        and len(names.drop_null().unique()) == len(names) - names.null_count < len(names) / 2
    )


def _beside_items(guess: Guess, header: str) -> bool:
    """Whether a column applies to every item across the top: a date, a flag or a place."""
    dates = any(guess.role(role).score(header) for role in ("date", "year"))
    return bool(
        dates
        or guess.sample.holds_dates(header)
        or guess.role("control").score(header)
        or only_hints_at("places", header)
    )


def _item_columns(guess: Guess) -> list[str]:
    return [
        header
        for header in guess.free
        if not (only_hints_at("summary", header) or only_hints_at("asides", header))
        and not _beside_items(guess, header)
        and (guess.sample.holds_numbers(header) or not guess.sample.labels(header))
    ]


def _has_items_across(guess: Guess) -> bool:
    """It needs dates that never repeat, and columns of numbers with headers that say nothing."""
    sample = guess.sample
    headers = [x for x in guess.file.headers if not only_hints_at("summary", x)]
    roles = ("sku", "name", "units", "price", "revenue", "discount", "cost", "order", "group")
    if any(
        role in guess.description.columns or any(map(guess.role(role).score, headers))
        for role in roles
    ):
        return False
    shared = [x for x in headers if x not in guess.free or _beside_items(guess, x)]
    items = _item_columns(guess)
    if len(items) < 2 or not shared or sample.count(shared) < len(sample):
        return False
    others = [x for x in headers if x not in {*items, *shared} and not hints_at("asides", x)]
    if not all(map(of_the_sale, others)) or products(sample, items):
        return False  # A column of words may name the items.
    if len(items) <= 3 and any(map(sample.holds_fractions, items)):
        why = "cannot tell whether its columns are items, or one item's units and price"
        guess.ask("layout", why, ["items_across", "rows"], "--sku headers, or --units and --price")
    return True
