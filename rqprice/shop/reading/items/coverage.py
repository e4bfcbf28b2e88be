"""Check that a catalogue's files and flags give every needed field, and warn of overlaps."""

from collections.abc import Sequence

from rqprice.errors import InputError, log
from rqprice.inputs.checking import REQUIRED
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.items.reading import TEXTS
from rqprice.wording import as_flag

# A cost file commonly overrides these fields of a fit, so doing so causes no warning.
OFTEN_STATED = "unit_cost period current_price paid_share min_price max_price fixed_price".split()


class MissingFields(InputError):
    """Raised when no file, flag or demand fit supplies the required item `fields`."""

    def __init__(self, message: str, fields: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.fields = fields


def require_fields(items: CatalogueRows, with_stock: bool = False) -> None:
    """Raise `MissingFields` if no file, flag or fit supplies a field that planning requires.

    `on_hand` is also required if `with_stock` is True.
    """
    needed = (*REQUIRED, "on_hand") if with_stock else REQUIRED
    if missing := [name for name in needed if not items.gives(name)]:
        curve = " With a sales history, --sales estimates demand." if "alpha" in missing else ""
        raise MissingFields(
            f"{items.name}: nothing gives {', '.join(missing)}. Add a column, name your own with "
            f"--column {missing[-1]}=HEADER, or give one value for all items with "
            f"{as_flag(missing[-1])}.{curve}",
            missing,
        )


def warn_of_overlaps(items: CatalogueRows) -> None:
    """Warn of the fields in each file that an earlier file or a flag overrides."""
    for part in items.parts:
        file = part.file
        expected = [*TEXTS, *(OFTEN_STATED if file.from_fit else ())]
        overridden = [
            x for x in file.fields if x not in expected and items.sources(x)[0] is not part
        ]
        if names := ", ".join(overridden):
            log.warning(
                f"{file.name}: {names} will be used only where an earlier file or a flag gives "
                "no value."
            )
