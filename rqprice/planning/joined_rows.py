"""Consecutive items of a catalogue, with the cells that each table has for them."""

from dataclasses import dataclass

import pyarrow as pa

from rqprice.arrays import Array
from rqprice.files.cells import split_numbers
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Column
from rqprice.planning.item_tables import Table


@dataclass(frozen=True)
class Rows:
    """Consecutive items: each table's cells for them, row for row."""

    parts: list[tuple[Table, Chunk]]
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

    def explain(self, row: int, problem: str) -> str:
        """A problem, with where its row is if it does not say, and which tables lack the item."""
        if row in self.faults:
            return self.faults[row]
        holders = [(table, chunk) for table, chunk in self.parts if chunk.lines[row]]
        absent = [table.sheet.name for table, chunk in self.parts if not chunk.lines[row]]
        if absent and "missing " in problem:
            problem = (
                f"the item is not in {' or '.join(absent)}, so it is "
                f"{problem[problem.index('missing ') :]}"
            )
        if not any(problem.startswith(table.sheet.name) for table, _ in holders):
            problem = f"{holders[0][0].locate(holders[0][1], None, row)}: {problem}"
        return problem
