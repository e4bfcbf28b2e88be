"""Open a shop's files, and infer each file's header row and layout.

The layouts are plain rows, a grouped report, periods across the top, and items across the top.
"""

from copy import deepcopy
from dataclasses import replace

from rqprice.errors import InputError, log
from rqprice.files.cells import keys
from rqprice.files.options import Reading
from rqprice.files.reading import open_sheet
from rqprice.files.sheets import first_copy
from rqprice.inputs.headers import plain
from rqprice.shop.reading.dates import is_date
from rqprice.shop.reading.description import Description
from rqprice.shop.reading.flags import Flags
from rqprice.shop.reading.guessing.keys import is_transaction_header
from rqprice.shop.reading.guessing.money import products
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.sample import Sample
from rqprice.shop.reading.guessing.vocabulary import (
    MIN_COMMON_SCORE,
    expected_under,
    hints_at,
    only_hints_at,
)
from rqprice.shop.reading.layouts import as_rows, period_headers, report_rows
from rqprice.shop.reading.opening import OpenFile
from rqprice.shop.reading.sources import files_of, with_columns


def open_for_guessing(stated: Description, flags: Flags) -> list[Guess]:
    """Open the files that `stated` lists, and return one `Guess` per group of similar files.

    Files are grouped if they have the same headers, delimiter and layout. Every layout is reshaped
    to plain rows. `flags` holds the command-line overrides.

    `stated` is what the user has specified about the files. Each `Guess` holds a copy of `stated`,
    for inference to complete, and a sample of the group's rows.
    """
    groups: dict[object, list[Guess]] = {}
    for source, from_folders in files_of(stated.sources):
        description = deepcopy(replace(stated, sources=[]))
        description.sources = [source]
        flags.edit_reading(description)
        file = _open(description, from_folders, flags.named_headers(description))
        flags.edit_columns(description, file)
        guess = _as_rows(Guess(description, file), flags.sales.missing)
        if len(guess.sample) or stated.holds != "sales":
            alike = frozenset(guess.file.headers), file.sheets[0].how.delimiter, description.layout
            groups.setdefault(alike, []).append(guess)
        else:
            log.warning(f"{file.name}: has a header but no rows, so the file is skipped.")
    if not groups:
        raise InputError(f"{file.name}: has a header but no rows")

    guesses = list(map(_merge_guesses, groups.values()))
    if len(guesses) == 1:  # Keep a glob pattern unexpanded in the shop file.
        guesses[0].description.sources = stated.sources
    # The longest file comes first, since it may fix the date order for the others.
    if stated.holds == "sales":
        guesses.sort(key=lambda guess: -len(guess.sample))
    return guesses


def _merge_guesses(alike: list[Guess]) -> Guess:
    """Merge the guesses for files with the same headers, recording the read options they share."""
    description = alike[0].description
    description.sources = [source for each in alike for source in each.description.sources]
    sheets = [each.file.sheets[0] for each in alike]
    for key in ("encoding", "sheet", "delimiter", "header_row"):
        values = {getattr(sheet.how, key) for sheet in sheets}
        if len(values) == 1 and None not in values:
            description.reading = replace(description.reading, **{key: values.pop()})
    guess = Guess(description, OpenFile(sheets)) if len(sheets) > 1 else alike[0]
    guess.file.find_stated_columns(description)
    return guess


def _as_rows(guess: Guess, missing: str | None) -> Guess:
    """Infer the file's layout, and return a guess for the file reshaped to plain rows."""
    _guess_layout(guess)
    file = as_rows(guess.file, guess.description, missing)
    return guess if file is guess.file else Guess(guess.description, file)


def _open(description: Description, from_folders: dict[str, str], named: set[str]) -> OpenFile:
    """Open the description's single file, taking the row with most known headers as the header row.

    Known headers are those in the vocabulary, the description or `named`. `from_folders` holds
    constant columns, taken from the file's path, that are added to a sales file.
    """
    codes = set(map(plain, description.headers("sku")))
    named = set(map(plain, [*named, *description.used_headers()]))

    def known(header: str) -> str | None:
        if plain(header) in codes:
            return "codes"
        usual = expected_under(description.holds, header)
        return usual or ("amounts" if plain(header) in named else None)

    def opened(how: Reading) -> OpenFile:
        sheet = open_sheet(description.sources[0], how, known)
        return OpenFile(
            [with_columns(sheet, from_folders) if description.holds == "sales" else sheet]
        )

    file = opened(description.reading)
    how = file.sheets[0].how
    repeats = [first_copy(header) for header in file.headers if first_copy(header) != header]
    is_pivot_table = len(repeats) > len(file.headers) / 2 and not named
    recognised = (
        x for x in file.headers if known(x) and not (is_pivot_table and first_copy(x) in repeats)
    )
    if how.header_row == description.reading.header_row or any(recognised):
        return file
    if is_pivot_table:
        raise InputError(
            f"{file.name}: its header spans several rows, as a pivot table's does, and that layout "
            "cannot be read; export a row for each sale, or a single row of headers"
        )
    return opened(replace(how, header_row="none")) if _header_is_data(file) else file


def _guess_layout(guess: Guess) -> None:
    """Set the description's `layout` to "rows", "grouped", "periods_across" or "items_across".

    These mean, in order: a plain table; a report with group headings or subtotals; a column per
    period; and a column per item.
    """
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
    """Return whether the supposed header row holds dates or numbers, like a data row."""
    sample = Sample(file.first, None)
    dates = any(is_date(header) and sample.holds_dates(header) for header in file.headers)
    numeric = [header for header in file.headers if sample.holds_numbers(header)]
    numbers = numeric and all(first_copy(x).replace(".", "").isdecimal() for x in numeric)
    dated = any(map(sample.holds_dates, file.headers))
    return dates or bool(numbers and not dated and not period_headers(file.headers))


def _is_grouped(guess: Guess) -> bool:
    """Return whether the file is a grouped report.

    A grouped report has heading or subtotal rows, or names each item only on the first of its rows,
    as a pivot table does.
    """
    chunk = guess.sample.chunk
    if not len(chunk):
        return False
    heading, subtotal, _ = report_rows(chunk)
    if subtotal.any() or (heading[0] and not heading.all()):
        return True
    first, *others = guess.file.headers
    names = keys(chunk.table[first])
    return (
        max(guess.role(role).score(first) for role in ("sku", "name")) > MIN_COMMON_SCORE
        and not any(map(guess.role("name").score, others))
        and names[0].is_valid
        and len(names.drop_null().unique()) == len(names) - names.null_count < len(names) / 2
    )


def _applies_to_all_items(guess: Guess, header: str) -> bool:
    """Return whether a column is a date, flag or location, which applies to all item columns."""
    dates = any(guess.role(role).score(header) for role in ("date", "year"))
    return bool(
        dates
        or guess.sample.holds_dates(header)
        or guess.role("control").score(header)
        or only_hints_at("places", header)
    )


def _item_columns(guess: Guess) -> list[str]:
    """Return the headers that could each hold one item's sales in the "items_across" layout."""
    return [
        header
        for header in guess.free
        if not (only_hints_at("summary", header) or only_hints_at("asides", header))
        and not _applies_to_all_items(guess, header)
        and (guess.sample.holds_numbers(header) or not guess.sample.labels(header))
    ]


def _has_items_across(guess: Guess) -> bool:
    """Return whether a sales file is in wide format, with a row per date and a column per item.

    This requires rows with distinct dates (or dates and locations), and at least two numeric
    columns whose headers suggest no role. A borderline case also records a question for the user.
    """
    sample = guess.sample
    headers = [x for x in guess.file.headers if not only_hints_at("summary", x)]
    roles = ("sku", "name", "units", "price", "revenue", "discount", "cost", "order", "group")
    if any(
        role in guess.description.columns or any(map(guess.role(role).score, headers))
        for role in roles
    ):
        return False
    shared = [x for x in headers if x not in guess.free or _applies_to_all_items(guess, x)]
    items = _item_columns(guess)
    if len(items) < 2 or not shared or sample.count(shared) < len(sample):
        return False
    others = [x for x in headers if x not in {*items, *shared} and not hints_at("asides", x)]
    if not all(map(is_transaction_header, others)) or products(sample, items):
        return False  # A text column may name the items.
    if len(items) <= 3 and any(map(sample.holds_fractions, items)):
        why = (
            "cannot tell whether its columns are items, or one item's units and price; choose "
            "items_across if each column holds a different item's sales, and rows otherwise"
        )
        guess.ask("layout", why, ["items_across", "rows"], "--sku headers, or --units and --price")
    return True
