"""The decimal mark of each column, since one export can have `3,0` units at `$15.00`."""

from collections.abc import Sequence

import numpy as np

from rqprice.files.cells import coded, decimal_mark, texts
from rqprice.files.sheets import Chunk, Reading, Sheet
from rqprice.inputs.quantities import Decimal, decimal_marks

LEAST_CELLS = 3  # Fewer cells with a mark of their own are slips of the keyboard.
LOOKED_AT = 20_000  # Rows.


def column_marks(
    sheet: Sheet, chunk: Chunk, headers: Sequence[str], how: Reading
) -> dict[str, Decimal]:
    """The mark to read each of these columns with.

    That is one mark for all, unless some columns plainly have a point and others a comma. Then
    each keeps its own, and one that shows neither goes by `--decimal`, or trusts neither.
    """
    own = {header: decimal_mark(sheet, chunk, [header], Reading()) for header in headers}
    shown = {header: mark for header, mark in own.items() if mark in ("point", "comma")}
    if len(set(shown.values())) < 2:
        agreed: list[Decimal] = [*shown.values(), *own.values(), "auto"]
        return dict.fromkeys(headers, how.decimal or agreed[0])
    firm = {header: mark for header, mark in shown.items() if _is_firm(chunk, header, mark)}
    if len(set(firm.values())) < 2:
        return dict.fromkeys(headers, decimal_mark(sheet, chunk, headers, how))
    return {header: firm.get(header, how.decimal or "unknown") for header in headers}


def _is_firm(chunk: Chunk, header: str, mark: Decimal) -> bool:
    """Whether enough of a column's cells can be read with this mark only."""
    cells = coded(texts(chunk.table[header][:LOOKED_AT]))
    only = np.array([x is not None and decimal_marks(x) == [mark] for x in cells.labels])
    return bool(only[cells.codes].sum() >= min(LEAST_CELLS, len(chunk)))
