"""From the files that planners have to a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.errors import InputError, suggestion
from rqprice.estimation.fitting import fit_history
from rqprice.estimation.options import FitOptions
from rqprice.files.reading import Source
from rqprice.files.sheets import Reading
from rqprice.history.observations import History, read_history
from rqprice.history.options import HistoryOptions
from rqprice.history.sources import Sales
from rqprice.inputs.fields import FIELDS, Method, Model
from rqprice.planning.pipeline import plan_chunks
from rqprice.planning.sources import held_whole, open_catalogue
from rqprice.planning.stocking import recalled
from rqprice.solvers.engine import Options
from rqprice.studies.settings import item_values


def plan(
    *items: Source,
    sales: Sales | None = None,
    model: Model = "realized",
    method: Method = "both",
    columns: Mapping[str, str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A price and a reorder rule for each item, beside its input columns.

    `items` are frames or files, joined on `sku`. With `sales`, demand is fitted to that history.
    `columns` maps fields to headers of your own. `settings` are the flags of `rqprice plan`: a
    value for a field wherever the tables leave it empty (`order_cost=45`), and `fit`'s options.
    """
    options = Options(model, method, realized=True)
    layout, fitting = sort_settings(
        settings, columns or {}, FitOptions if sales is not None else None
    )
    catalogue = open_catalogue(items, layout, sales, fitting).catalogue
    typed = not all(isinstance(each, pd.DataFrame) for each in items)
    tables = list(
        plan_chunks(catalogue, options, lambda planned, _: planned.table, typed, whole=True)
    )
    frame: pd.DataFrame = pa.concat_tables(tables).to_pandas()
    if items and isinstance(items[0], pd.DataFrame) and len(items[0]) == len(frame):
        frame.index = items[0].index
    return frame


def fit(sales: Sales, **options: Any) -> pd.DataFrame:
    """A demand curve for each item of a sales history, as a catalogue that `plan` takes.

    The options are the flags of `rqprice fit`, such as `control=["promo"]` or `pooling=False`.
    `attrs["left_out"]` counts the rows that were not used, by reason.
    """
    history, fitted = fit_with_history(sales, options)
    fitted.attrs["left_out"] = dict(history.left_out)
    return fitted


def fit_with_history(sales: Sales, options: dict[str, Any]) -> tuple[History, pd.DataFrame]:
    """A fit, and the observations behind it."""
    reading = _reading(options)
    fitting = FitOptions.of(options)
    history = read_history(sales, fitting, reading, fitting.until)
    return history, fit_history(history, fitting).table


def open_with_history(
    items: Sequence[Source], settings: Mapping[str, Any], columns: Mapping[str, str], policy: bool
) -> tuple[list[ItemTable], CatalogueOptions, FitOptions, Reading]:
    """Whole tables; and how to read their history, by the settings or else as a plan's was read."""
    layout, _ = sort_settings(settings, columns, FitOptions, policy)
    tables = [held_whole(ItemTable.open(each, layout)) for each in items]
    given = {name: x for name, x in settings.items() if x is not None and x != ()}
    again, options = sort_settings({**recalled(tables), **given}, columns, FitOptions, policy)
    return tables, replace(again, reading=layout.reading), options, again.reading


def sort_settings(
    settings: Mapping[str, Any],
    columns: Mapping[str, str],
    kind: type[HistoryOptions] | None,
    policy: bool = False,
) -> tuple[CatalogueOptions, Any]:
    """Share keywords out between the catalogue and any `kind` of options for a history."""
    rest = {
        name: value
        for name, value in settings.items()
        if value is not None and not (isinstance(value, tuple) and not value)
    }
    reading, theirs = _reading(rest), vars(kind()) if kind else {}
    options = {name: rest.pop(name) for name in theirs if name in rest}
    if "period" in options:  # Of the history's demand, and of any item that has no history.
        rest["period"] = options["period"] = item_values({"period": options["period"]})["period"]
    for name in rest.keys() - (FIELDS.keys() - {"sku"}):
        hint = (
            "it applies only to a fit of sales"
            if name in vars(FitOptions())
            else suggestion(name, [*FIELDS, *theirs, "columns"])
        )
        raise InputError(f"{name} cannot be set here; {hint}")
    return CatalogueOptions(columns, item_values(rest), reading, policy), kind.of(
        options
    ) if kind else None


def _reading(settings: dict[str, Any]) -> Reading:
    return Reading(**{name: settings.pop(name, None) for name in vars(Reading())})
