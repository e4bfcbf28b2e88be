"""Check that a catalogue's files and flags give every needed field, and warn of overlaps."""

from rqprice.errors import InputError, log
from rqprice.inputs.checking import REQUIRED
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.items.reading import TEXTS
from rqprice.wording import as_flag

# A cost sheet is expected to state these over a fit's, so that earns no warning.
OFTEN_STATED = "unit_cost period current_price paid_share min_price max_price fixed_price".split()


def missing_fields(outline: CatalogueRows) -> list[str]:
    """The fields that a plan needs, and that nothing gives."""
    return [name for name in REQUIRED if not outline.gives(name)]


def check_coverage(outline: CatalogueRows) -> None:
    """Refuse what cannot work, and warn of what may not be meant."""
    for part in outline.parts:
        file = part.file
        expected = [*TEXTS, *(OFTEN_STATED if file.from_fit else ())]
        outranked = [
            x for x in file.fields if x not in expected and outline.sources(x)[0] is not part
        ]
        if said := ", ".join(outranked):
            log.warning(
                f"{file.name}: {said} will only fill what an earlier file or a flag leaves empty."
            )
    if missing := missing_fields(outline):
        curve = " With a sales history, --sales estimates demand." if "alpha" in missing else ""
        raise InputError(
            f"{outline.name}: nothing gives {', '.join(missing)}. Add a column, name yours with "
            f"--column {missing[-1]}=HEADER, or give one value for all with "
            f"{as_flag(missing[-1])}.{curve}"
        )
