"""Whether a catalogue's tables and flags give every field that is needed, and once."""

from collections.abc import Sequence

from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable, is_fit, is_plan
from rqprice.errors import InputError, log, suggestion
from rqprice.files.headers import plain, resembles
from rqprice.files.reading import FRAME
from rqprice.inputs.checking import REQUIRED
from rqprice.inputs.supply import TIMING

FieldSources = dict[
    str, list[ItemTable | None]
]  # By field, in order of precedence. None is a flag.
# What a cost sheet is expected to state over a fit.
_OVERRIDDEN = ("unit_cost", "period", "current_price", "min_price", "max_price", "fixed_price")


def field_sources(precedence: Sequence[ItemTable | None], layout: CatalogueOptions) -> FieldSources:
    """Where each field comes from."""
    sources: FieldSources = {}
    for table in precedence:
        for name in (each.name for each in table.meanings.values()) if table else layout.defaults:
            sources.setdefault(name, []).append(table)
    return sources


def check_coverage(
    tables: Sequence[ItemTable], layout: CatalogueOptions, sources: FieldSources
) -> None:
    """Refuse what cannot work, and warn of what may not be meant."""
    headers = [header for table in tables for header in table.sheet.headers]
    for name, header in layout.columns.items():
        if plain(header) not in map(plain, headers):
            raise InputError(
                f"--column {name}={header}: no file has that header; {suggestion(header, headers)}"
            )
    for table in tables:
        if table.sheet.name != FRAME and not len(table.first) and not table.sheet.streamed:
            raise InputError(f"{table.sheet.name}: has a header but no rows")
        if len(tables) > 1 and not table.key:
            raise InputError(
                f"{table.sheet.name}: has no sku column to join on; name it with --column "
                "sku=HEADER"
            )
        _warn_of_unused(table, sources)
    if missing := [name for name in REQUIRED if name not in sources]:
        curve = " With a sales history, --sales estimates demand." if "alpha" in missing else ""
        raise InputError(
            f"{tables[0].sheet.name}: nothing gives {', '.join(missing)}. Add a column, name yours "
            f"with --column {missing[-1]}=HEADER, or give one value for all with "
            f"--{missing[-1].replace('_', '-')}.{curve}"
        )


def _warn_of_unused(table: ItemTable, sources: FieldSources) -> None:
    name, headers = table.sheet.name, table.sheet.headers
    fields = [each.name for each in table.meanings.values() if each.name != "sku"]
    outranked = [each for each in fields if sources[each][0] is not table]
    if outranked := [each for each in outranked if not (is_fit(headers) and each in _OVERRIDDEN)]:
        log.warning(
            f"{name}: {', '.join(outranked)} will only fill what an earlier file or a flag leaves "
            "empty."
        )
    if flagged := [each for each in fields if sources[each][0] is table and None in sources[each]]:
        log.info(f"{name}: has {', '.join(flagged)}, so a flag fills only its empty cells.")

    timed = {meant.name for meant in table.meanings.values() if meant.unit.days}
    for bare in (each for each in TIMING if "lead_time" in timed and each in set(fields) - timed):
        log.warning(f"{name}: a bare number under {bare} is in periods, unlike lead_time.")

    ours = is_plan(headers) or is_fit(headers)
    unused = [
        h
        for h in headers
        if h not in table.meanings and not (ours and h.islower() and " " not in h)
    ]
    if unused:
        log.info(
            f"{name}: kept, but not used: "
            f"{', '.join(map(repr, unused[:30]))}{', …' * (len(unused) > 30)}."
        )
    for header in unused:
        if (meant := resembles(header)) and not any(sources.get(meant, ())):
            log.warning(f"{name}: if {header!r} is {meant}, say --column '{meant}={header}'.")
