"""Share --keep and --drop out between the sales and an order's other tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from rqprice.errors import InputError, suggestion
from rqprice.files.cells import keys
from rqprice.files.headers import plain
from rqprice.files.reading import open_sheet
from rqprice.files.sheets import Chunk, Reading
from rqprice.shop.reading.catalogue.lines import has_statuses
from rqprice.shop.reading.history.options import HistoryOptions
from rqprice.shop.reading.history.roles import is_known
from rqprice.shop.reading.history.sources import Sales, sales_files, with_columns

T = TypeVar("T", bound=HistoryOptions)


def filters_for_sales(options: T, sales: Sales | None, others: Sequence[Chunk], how: Reading) -> T:
    """The options, less the filters that are only for the other tables.

    A filter applies to every table that has its column. But each has statuses of its own, so a
    status that another table has, and the first of the sales do not, is that table's.
    """
    headers = [header for chunk in others for header in chunk.table.column_names]
    filters = [(kind, *each) for kind in ("keep", "drop") for each in options.filters(kind)]
    shared = [each for each in filters if plain(each[1]) in map(plain, headers)]
    if sales is None:
        for kind, header, _ in set(filters) - set(shared):
            raise InputError(
                f"--{kind} names {header!r}, which is no column; {suggestion(header, headers)}"
            )
    if sales is None or not shared:
        return options
    source, from_folders = sales_files(sales)[0]
    first, _ = with_columns(open_sheet(source, how, is_known), from_folders).peek()
    for kind, header, value in shared:
        absent = plain(header) not in map(plain, first.table.column_names)
        theirs = not _holds(first, header, value) and any(_holds(x, header, value) for x in others)
        if absent or (has_statuses(header) and theirs):
            filters.remove((kind, header, value))
    keep, drop = ([f"{x}={y}" for own, x, y in filters if own == kind] for kind in ("keep", "drop"))
    return replace(options, keep=keep, drop=drop)


def _holds(chunk: Chunk, header: str, value: str) -> bool:
    columns = (chunk.table[x] for x in chunk.table.column_names if plain(x) == plain(header))
    cells = (cell for column in columns for cell in keys(column).unique().drop_null().to_pylist())
    return value.strip().casefold() in map(str.casefold, cells)
