"""Report how a shop's input files are interpreted, with control totals for each file."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from rqprice.api.shop.keywords import Columns, Date, PlanKeywords
from rqprice.api.shop.ordering import order_list, order_purpose
from rqprice.api.shop.settings import FILE_DESCRIPTION_KEYWORDS, CommandArguments
from rqprice.errors import InputError, log
from rqprice.files.reading import Source
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.ordering.preview import OrderPreview, rejected_cells
from rqprice.shop.reading.accounts import Totals
from rqprice.shop.reading.items.coverage import MissingFields
from rqprice.shop.reading.shop import Shop
from rqprice.shop.reading.shop_file import shop_file_text
from rqprice.shop.reading.sources import Sales


def describe(
    *items: Source,
    sales: Sales | None = None,
    open_orders: Source | None = None,
    calendar: Source | None = None,
    forecast: Source | None = None,
    today: Date = None,
    budget: float | None = None,
    columns: Columns | None = None,
    **settings: Unpack[PlanKeywords],
) -> pd.DataFrame:
    """Read a shop's files as `order` would, and return control totals for each file.

    Parameters
    ----------
    *items, sales, open_orders, calendar, forecast : DataFrame or path, optional
        As for `order`, but any one of them is enough. One may be a shop file.
    today, budget, columns, **settings
        As for `order`.

    Returns
    -------
    DataFrame
        A row per file: its name as `file`, what it `holds`, its `rows`, `rows_used` and `items`,
        its `units` sold, on hand or on order, and any `first_date` and `last_date`. A file that
        cannot be read has only the first three. Warnings say why, and name the items that `order`
        would reject.

    Examples
    --------
    >>> import pandas as pd, rqprice
    >>> stock = pd.DataFrame({"Code": "tea", "Location": ["Shop", "Depot"], "Qty": [5, 40]})
    >>> rqprice.describe(stock)[["holds", "rows", "items", "units"]]
       holds  rows  items  units
    0  items     2      1   45.0
    """
    keywords = {"today": today, "budget": budget, "columns": columns, **settings}
    files = {"sales": sales, "open_orders": open_orders, "calendar": calendar, "forecast": forecast}
    preview = preview_order(CommandArguments.of("order", keywords, items=items, **files))
    for problem in preview.problems:
        log.warning(problem)
    return totals_frame(preview.shop)


def read_recording_errors(
    call: CommandArguments, value_totals: bool = False
) -> tuple[Shop, FitOptions]:
    """Read the files of `call` as `order` does, but record a file's error instead of raising it.

    Each error is stored in that file's summary in `Shop.accounts`. With `value_totals`, units are
    also totalled by the values of each categorical column. Returns the shop's data and the options
    for fitting its sales.
    """
    if not call.files:
        raise InputError("nothing to describe; give a table of items, --sales, or a shop file")
    return call.read(replace(order_purpose(call), describe=True, value_totals=value_totals))


def preview_order(call: CommandArguments, value_totals: bool = False) -> OrderPreview:
    """Do a dry run of `order`, and return the rejected items, missing fields or fatal error.

    With `value_totals`, each file's units are also totalled by the values of each categorical
    column.
    """
    shop, options = read_recording_errors(call, value_totals)
    if any(account.problem for account in shop.accounts):
        return OrderPreview(shop)
    try:
        return OrderPreview.of(order_list(call, shop, options))
    except MissingFields as error:
        return OrderPreview(shop, missing=error.fields, rejected=rejected_cells(shop.items))
    except InputError as error:
        return OrderPreview(shop, error=str(error))


def totals_frame(shop: Shop) -> pd.DataFrame:
    """Return a DataFrame with one row per input file: its row, item and unit counts and dates."""
    rows = [asdict(x) for account in shop.accounts for x in account.by_file or [account.totals]]
    frame = pd.DataFrame(rows, columns=[each.name for each in fields(Totals)])
    kinds: dict[str, Any] = {
        "rows_used": "Int64",
        "items": "Int64",
        "units": float,
        "first_date": "str",
        "last_date": "str",
    }
    return frame.astype(kinds)


def shop_file_of(call: CommandArguments, shop: Shop, folder: Path) -> str:
    """Return YAML text that records the input files and settings of `call` (a shop file).

    `shop` is the data read from those files, and `folder` is where the text will be saved. Options
    for reading a file are written in that file's entry, not under `settings`. Weekly sales files in
    `shop.accounts` that have no `dated_by` are modified in place, to set it to "start".
    """
    settings = {
        name: value
        for name, value in call.settings.items()
        if name not in (*FILE_DESCRIPTION_KEYWORDS, "columns")
    }
    if (history := shop.history) and history.periods:
        settings.setdefault("missing", "unknown" if history.end is None else "zero")
        for account in shop.accounts:
            if account.description.holds == "sales" and history.periods.native == "week":
                account.description.dated_by = account.description.dated_by or "start"
    return shop_file_text(shop.accounts, settings, folder)
