"""Open a plan's inputs: tables of items, and perhaps a sales history to fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rqprice.catalogue.catalogue import Catalogue
from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.catalogue.rows import CatalogueRows
from rqprice.errors import InputError, log
from rqprice.estimation.fitting import fit_history
from rqprice.estimation.options import FitOptions
from rqprice.files.cells import keys
from rqprice.files.headers import Meaning, plain
from rqprice.files.reading import Source
from rqprice.history.ledger import JOINER
from rqprice.history.observations import History, read_history
from rqprice.history.roles import usual_role
from rqprice.history.sources import Sales
from rqprice.inputs.quantities import Unit


@dataclass(frozen=True)
class Opened:
    """A catalogue, and the history and fit behind its demand, if any."""

    catalogue: Catalogue
    history: History | None = None
    fitted: pd.DataFrame | None = None


def open_catalogue(
    sources: Sequence[Source],
    layout: CatalogueOptions,
    sales: Sales | None = None,
    options: FitOptions | None = None,
) -> Opened:
    """Join the tables, with the fit of `sales` beneath them."""
    if not sources and sales is None:
        raise InputError(
            "nothing to plan; give a table of items, a sales history (--sales), or both"
        )
    tables = [ItemTable.open(source, layout) for source in sources]
    if sales is None:
        return Opened(Catalogue(tables, layout))
    options = options or FitOptions()
    history = read_history(sales, options, layout.reading, options.until)
    fitted = fit_history(history, options).table
    fit = fit_table(fitted, history)
    return Opened(
        Catalogue([keyed_like(table, history) for table in tables], layout, fit), history, fitted
    )


def fit_table(fitted: pd.DataFrame, history: History) -> ItemTable:
    """A fit as a table, which goes by its history's name in messages."""
    fit = ItemTable.open(fitted, CatalogueOptions())
    return replace(fit, sheet=replace(fit.sheet, name=history.name, place="item"))


def held_whole(table: ItemTable) -> ItemTable:
    """A table that is read to its end, so that it can be gone through again."""
    chunk = table.sheet.whole()
    return replace(table, sheet=replace(table.sheet.holding(chunk), streamed=False), first=chunk)


def whole_rows(
    table: ItemTable, layout: CatalogueOptions, policy: Mapping[str, object] = {}
) -> tuple[Catalogue, CatalogueRows]:
    """One table, all at once. `policy` fills the p, R and Q that it leaves empty."""
    catalogue = Catalogue(
        [held_whole(table)], replace(layout, defaults={**layout.defaults, **policy})
    )
    return catalogue, catalogue.whole()


def keyed_like(table: ItemTable, history: History) -> ItemTable:
    """A table under the history's names for items, if it has the columns that make them, or some.

    So a cost sheet with a row per item serves a history by item and store: its rows are repeated.
    """
    own = {plain(header): header for header in table.sheet.headers}
    shared = {
        f"part {number}": header
        for number, part in enumerate(history.key)
        if (
            header := own.get(plain(part))
            or (table.key if usual_role(part) in ("sku", "name") else None)
        )
    }
    named = (
        table.key
        and keys(table.first.table[table.key]).to_pandas().isin(history.items["sku"]).any()
    )
    if named or not len(table.first):
        return table
    # Odoo's sales name an item as "[code] name", and its products by the code.
    items = history.items.assign(code=history.items["sku"].str.extract(r"^\[(.+?)\] ")[0])
    if table.key and items["code"].notna().any():
        shared = {"code": table.key}
    if not shared:
        return table
    chunk = table.sheet.whole()
    rows = pd.DataFrame(
        {part: keys(chunk.table[header]).to_pandas() for part, header in shared.items()}
    )
    pairs = rows.reset_index().merge(items, "left", list(shared))
    unmatched = pairs[list(shared)].astype(object).fillna("").agg(JOINER.join, axis=1)
    chunk = chunk.take(np.asarray(pairs["index"]))
    headers = [f"input_{header}" if header == "sku" else header for header in table.sheet.headers]
    names = pa.array(pairs["sku"].fillna(unmatched), pa.string())
    chunk = replace(chunk, table=chunk.table.rename_columns(headers).add_column(0, "sku", names))
    log.info(
        f"{table.sheet.name}: matched to the sales by {', '.join(map(repr, shared.values()))}."
    )
    meanings = {h: m for h, m in table.meanings.items() if m.name != "sku"} | {
        "sku": Meaning("sku", Unit(), False)
    }
    return ItemTable(
        table.sheet.holding(chunk),
        chunk,
        meanings,
        table.decimal,
    )
