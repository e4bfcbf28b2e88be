"""Check that a catalogue's files and flags give every needed field, and warn of overlaps."""

from collections.abc import Sequence

from rqprice.errors import InputError, log
from rqprice.inputs.checking import REQUIRED
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.items.reading import TEXTS
from rqprice.wording import as_flag

# A cost sheet is expected to state these over a fit's, so that earns no warning.
OFTEN_STATED = "unit_cost period current_price paid_share min_price max_price fixed_price".split()


class MissingFields(InputError):
    """No file, flag or fit gives some of the fields that a command needs."""

    def __init__(self, message: str, fields: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.fields = fields


def require_fields(items: CatalogueRows, with_stock: bool = False) -> None:
    """Stop unless something gives each field that a plan needs and, for an order, the stock."""
    needed = (*REQUIRED, "on_hand") if with_stock else REQUIRED
    if missing := [name for name in needed if not items.gives(name)]:
        curve = " With a sales history, --sales estimates demand." if "alpha" in missing else ""
        raise MissingFields(
            f"{items.name}: nothing gives {', '.join(missing)}. Add a column, name yours with "
            f"--column {missing[-1]}=HEADER, or give one value for all with "
            f"{as_flag(missing[-1])}.{curve}",
            missing,
        )


def warn_of_overlaps(items: CatalogueRows) -> None:
    """Warn of the fields that a file gives, but that an earlier file or a flag overrides."""
    for part in items.parts:
        file = part.file
        expected = [*TEXTS, *(OFTEN_STATED if file.from_fit else ())]
        overridden = [
            x for x in file.fields if x not in expected and items.sources(x)[0] is not part
        ]
        if names := ", ".join(overridden):
            log.warning(
                f"{file.name}: {names} will only fill what an earlier file or a flag leaves empty."
            )
