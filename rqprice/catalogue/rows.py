"""Consecutive items of a catalogue, with the cells that each table has for them."""

from dataclasses import dataclass

import pyarrow as pa

from rqprice.arrays import Array
from rqprice.catalogue.item_tables import ItemTable
from rqprice.files.cells import split_numbers
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Column
from rqprice.inputs.parsing import Problem


@dataclass(frozen=True)
class CatalogueRows:
    """Consecutive items: each table's cells for them, row for row."""

    parts: list[tuple[ItemTable, Chunk]]
    names: pa.ChunkedArray | None  # The keys.
    inputs: dict[str, list[Column]]
    faults: dict[int, str]

    def __len__(self) -> int:
        return len(self.parts[0][1])

    def label(self, row: int) -> str:
        """What to call a row."""
        table, chunk = self.parts[0]
        name = None if self.names is None else self.names[row].as_py()
        return name or f"{table.sheet.place} {chunk.lines[row]}"

    def numbers(self, header: str) -> Array | None:
        """The figures under a header that is no field, from the first table that has it."""
        for table, chunk in self.parts:
            if header in table.sheet.headers:
                return split_numbers(chunk, header, table.decimal)[0]
        return None

    def explain(self, row: int, problems: list[Problem]) -> str:
        """The problems, with where their row is, and which tables lack the item."""
        if row in self.faults:
            return self.faults[row]
        holders = [(table, chunk) for table, chunk in self.parts if chunk.lines[row]]
        absent = [table.sheet.name for table, chunk in self.parts if not chunk.lines[row]]
        text, located = "; ".join(each.text for each in problems), problems[0].located
        if absent and (missing := [each.text for each in problems if each.missing]):
            text, located = (
                f"the item is not in {' or '.join(absent)}, so it is {missing[0]}",
                False,
            )
        table, chunk = holders[0]
        return text if located else f"{table.locate(chunk, None, row)}: {text}"
