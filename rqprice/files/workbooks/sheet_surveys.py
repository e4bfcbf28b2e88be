"""Results of pre-scanning an .xls or .ods worksheet before its values are loaded."""

from dataclasses import dataclass, field

# A cell that a plain reading may get wrong: its row and column from 1, and either the text to put
# in its place or, with None there, its number format.
ShownCell = tuple[int, int, str | None, str]


class PasswordProtected(Exception):
    """The workbook is encrypted."""


@dataclass
class SheetSurvey:
    """A worksheet's extent, its count of non-empty cells, and its specially formatted cells."""

    rows: int = 0
    columns: int = 0
    values: int = 0
    shown: list[ShownCell] = field(default_factory=list)

    @property
    def span(self) -> int:
        """The number of cells in the rectangle from A1 to the last used row and column."""
        return self.rows * self.columns

    def count(self, row: int, column: int, values: int = 1) -> None:
        """Add `values` to the count of non-empty cells, and grow `rows` and `columns` in place.

        The extent grows to include the cell at `row` and `column`, both numbered from 1.
        """
        self.rows = max(self.rows, row)
        self.columns = max(self.columns, column)
        self.values += values
