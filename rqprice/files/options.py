"""Options for reading a table file. This module imports no numerical library."""

from dataclasses import dataclass
from typing import Literal

from rqprice.errors import InputError
from rqprice.inputs.options import check_choices, option, options_of

HeaderRow = int | Literal["none"]  # From 1, as a spreadsheet numbers its rows.


@dataclass(frozen=True)
class Reading:
    """Format options for reading a table file. An option left as None is auto-detected."""

    decimal: Literal["point", "comma"] | None = option(
        "The file's decimal mark. Needed only if numbers such as 1,234 are ambiguous.",
        choices=("point", "comma"),
    )
    encoding: str | None = option("A text file's encoding, such as cp1250.", "NAME")
    sheet: str | None = option("Which sheet of a workbook to read.", "NAME")
    # These two options have no command-line flag; only a shop file can set them.
    delimiter: str | None = None
    header_row: HeaderRow | None = None

    def __post_init__(self) -> None:
        check_choices(self)
        try:
            "a".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"encoding is {self.encoding!r}, which is unknown; try cp1252 or utf-16"
            ) from None


OF_READING = tuple(options_of(Reading))
