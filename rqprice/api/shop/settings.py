"""Share a planner function's keywords out among the catalogue, the history and the fit."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rqprice.api.shop.keywords import Columns, FitKeywords
from rqprice.errors import InputError, log, suggestion
from rqprice.files.cells import texts
from rqprice.files.reading import Source
from rqprice.files.sheets import Reading
from rqprice.inputs.fields import DEMAND, FIELDS, PRICE_LIMITS, field_named
from rqprice.inputs.settings import checked, item_values
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.reading.catalogue.column_roles import TableKind, roles_of
from rqprice.shop.reading.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.shop.reading.catalogue.lines import LineOptions
from rqprice.shop.reading.history.dates import is_endless

OF_A_PRICE = ("fixed_price", *PRICE_LIMITS, "widen")  # Keywords that bear only on a new price.
OF_LINES = ("date_order", "keep", "drop")
KINDS: tuple[TableKind, ...] = ("stock", "orders", "calendar", "forecast")


@dataclass(frozen=True)
class Settings:
    """A call's keywords, sorted."""

    given: Mapping[str, Any]  # Those that have a value.
    catalogue: CatalogueOptions
    lines: LineOptions
    fit: FitOptions
    sales_reading: Reading

    @classmethod
    def of(
        cls,
        keywords: Mapping[str, Any],
        columns: Columns | None,
        with_sales: bool,
        with_lines: bool = False,
    ) -> "Settings":
        """Refuse any keyword that is unknown, or that needs sales where there are none.

        `with_lines` says that stock, open orders or a calendar are read, which take `OF_LINES` too.
        """
        given = {
            name: x
            for name, x in keywords.items()
            if not (x is None or (isinstance(x, tuple) and not x))
        }
        flags, of_fit = dict(given), vars(FitOptions())
        reading = Reading(**{name: flags.pop(name, None) for name in vars(Reading())})
        allowed = of_fit if with_sales else OF_LINES * with_lines
        options = {name: flags.pop(name) for name in allowed if name in flags}
        if is_endless(str(options.get("until"))):
            del options["until"]
        if "period" in options:  # Of the history's demand, and of any item that has no history.
            flags["period"] = options["period"] = checked("period", [options["period"]])[0]
        for name in flags.keys() - (FIELDS.keys() - {"sku"}):
            hint = suggestion(name, [*FIELDS, *(of_fit if with_sales else ()), "columns"])
            hint = "it applies only to a fit of sales" if name in of_fit else hint
            raise InputError(f"{name} cannot be set here; {hint}")
        named = {
            field_named(name) or name: [headers] if isinstance(headers, str) else list(headers)
            for name, headers in (columns or {}).items()
        }
        # Columns that only other kinds of table have are not the catalogue's to look for.
        others = {role for kind in KINDS for role in roles_of(kind)} - FIELDS.keys()
        own = {name: x for name, x in named.items() if not (with_lines and name in others)}
        fit = FitOptions(**options)
        filters = {kind: fit.filters(kind) for kind in ("keep", "drop")}
        lines = LineOptions(reading, named, fit.date_order, filters)
        return cls(given, CatalogueOptions(own, item_values(flags), reading), lines, fit, reading)

    def open(self, sources: Sequence[Source], policy: bool = False) -> list[ItemTable]:
        """Open tables of items. With `policy`, their price, R and Q are to be used as they are."""
        return [ItemTable.open(each, replace(self.catalogue, policy=policy)) for each in sources]

    def recalling(self, tables: Sequence[ItemTable]) -> "Settings":
        """The settings, on top of those with which a plan among the tables had its history read."""
        for table in (each for each in tables if "read_with" in each.sheet.headers):
            for text in texts(table.first.table["read_with"]).drop_null()[:1].to_pylist():
                try:
                    earlier = dict(json.loads(text))
                except (ValueError, TypeError):
                    why = "its column 'read_with' is damaged; clear it, and give its flags again"
                    raise InputError(f"{table.sheet.name}: {why}") from None
                both = Settings.of({**earlier, **self.given}, self.catalogue.columns, True)
                return replace(both, given=self.given, lines=self.lines)
        return self

    def warn_of_unused(self, names: Collection[str], why: str) -> None:
        """Say so if any of these keywords was given, since here it has no effect."""
        if flags := [f"--{name.replace('_', '-')}" for name in names if name in self.given]:
            log.warning(f"{', '.join(flags)} {'are' if flags[1:] else 'is'} not used: {why}.")


def refuse_all_but_fit_keywords(options: Mapping[str, Any]) -> None:
    """For the functions that read sales alone."""
    for name in options.keys() - (known := FitKeywords.__optional_keys__):
        raise InputError(f"there is no option {name!r}; {suggestion(name, sorted(known))}")


def refuse_forecast_without_sales(forecast: Source | None, sales: object) -> None:
    """A user's forecast only replaces the means of the one that is made from the sales."""
    if forecast is not None and sales is None:
        raise InputError("a forecast needs --sales, which show its periods and its usual error")


def without_stored_demand(table: ItemTable) -> ItemTable:
    """A table less the demand of an earlier fit, which is about to give way to a new one."""
    if not table.from_fit:
        return table
    stale = {name for name in DEMAND if f"fitted_{name}" not in table.sheet.headers}
    kept = {header: x for header, x in table.meanings.items() if x.name not in stale}
    return replace(table, meanings=kept, from_fit=False)
