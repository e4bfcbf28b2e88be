"""What a first pass over an .xls or .ods sheet finds, before its values are loaded."""

from dataclasses import dataclass, field

# A cell that a plain reading may get wrong: its row and column from 1, and either the text to put
# in its place or, with None there, its number format.
ShownCell = tuple[int, int, str | None, str]


class PasswordProtected(Exception):
    """The workbook is encrypted."""


@dataclass
class SheetSurvey:
    """How far a sheet's values reach, how many there are, and which need their format."""

    rows: int = 0
    columns: int = 0
    values: int = 0
    shown: list[ShownCell] = field(default_factory=list)

    @property
    def span(self) -> int:
        """The number of cells in the rectangle that holds every value."""
        return self.rows * self.columns

    def count(self, row: int, column: int, values: int = 1) -> None:
        """Record some values, the furthest of which is at this row and column."""
        self.rows = max(self.rows, row)
        self.columns = max(self.columns, column)
        self.values += values
