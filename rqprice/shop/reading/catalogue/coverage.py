"""Check that a catalogue's tables and flags give every needed field, and warn of overlaps."""

from collections.abc import Sequence

from rqprice.errors import InputError, log, suggestion
from rqprice.files.headers import is_group, is_plan, resembles
from rqprice.files.reading import FRAME
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.fields import LABELS
from rqprice.inputs.supply import TIMING
from rqprice.shop.reading.catalogue.column_roles import Named
from rqprice.shop.reading.catalogue.item_tables import CatalogueOptions, ItemTable
from rqprice.shop.reading.exports import matching

# For each field, the tables that give it, in order of precedence. None stands for its flag.
FieldSources = dict[str, list[ItemTable | None]]
# A cost sheet is expected to state these over a fit's, so that earns no warning.
OFTEN_STATED = "unit_cost period current_price paid_share min_price max_price fixed_price".split()


def check_coverage(
    tables: Sequence[ItemTable], options: CatalogueOptions, sources: FieldSources
) -> None:
    """Refuse what cannot work, and warn of what may not be meant."""
    check_named(options.columns, [header for table in tables for header in table.sheet.headers])
    for table in tables:
        file = table.sheet.name
        if file != FRAME and not (len(table.first) or table.sheet.streamed or table.of_suppliers):
            raise InputError(f"{file}: has a header but no rows")
        if len(tables) > 1 and not table.key:
            remedy = "name it with --column sku=HEADER"
            raise InputError(f"{file}: has no sku column to join on; {remedy}")
        _warn_of_unused(table, sources)
    if missing := [name for name in REQUIRED if name not in sources]:
        curve = " With a sales history, --sales estimates demand." if "alpha" in missing else ""
        raise InputError(
            f"{tables[0].sheet.name}: nothing gives {', '.join(missing)}. Add a column, name yours "
            f"with --column {missing[-1]}=HEADER, or give one value for all with "
            f"--{missing[-1].replace('_', '-')}.{curve}"
        )


def check_named(columns: Named, headers: Sequence[str]) -> None:
    """Refuse a --column whose header is none of these."""
    for name, header in ((name, x) for name, given in columns.items() for x in given):
        if header != "none" and not matching(header, headers):
            hint = suggestion(header, headers)
            raise InputError(f"--column {name}={header}: no file has that header; {hint}")


def _warn_of_unused(table: ItemTable, sources: FieldSources) -> None:
    """Say which of a table's columns are outranked, and which give no field at all."""
    file, fields = table.sheet.name, [name for name in table.headers if name not in LABELS]
    outranked = [name for name in fields if sources[name][0] is not table]
    if said := ", ".join(x for x in outranked if not (table.from_fit and x in OFTEN_STATED)):
        log.warning(f"{file}: {said} will only fill what an earlier file or a flag leaves empty.")
    if said := ", ".join(x for x in fields if x not in outranked and None in sources[x]):
        log.info(f"{file}: has {said}, so a flag fills only its empty cells.")

    timed = {meant.name for meant in table.meanings.values() if meant.unit.days}
    for bare in (name for name in TIMING if "lead_time" in timed and name in set(fields) - timed):
        log.warning(f"{file}: a bare number under {bare} is in periods, unlike lead_time.")

    unused = [header for header in table.sheet.headers if header not in table.meanings]
    if "diversion" in sources:
        unused = [header for header in unused if not is_group(header)]
    if is_plan(table.sheet.headers) or "fit_status" in unused:  # Our own results need no mention.
        unused = [header for header in unused if not header.islower() or " " in header]
    if said := ", ".join(map(repr, unused[:30])):
        log.info(f"{file}: kept, but not used: {said}{', …' * (len(unused) > 30)}.")
    for header in unused:
        if (meant := resembles(header)) and not any(sources.get(meant, ())):
            log.warning(f"{file}: if {header!r} is {meant}, say --column '{meant}={header}'.")
