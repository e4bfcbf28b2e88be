"""Notice repeated keys in a table that is too long to hold."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.sheets import Sheet

NAMED = 200_000  # Rows whose keys are kept in full, so that a warning can name them.


def items_are(names: Sequence[str | None], count: int) -> str:
    """The start of a sentence about some items."""
    shown = ", ".join("one with no sku" if name is None else repr(name) for name in names[:5])
    shown = f" ({shown}{', …' if count > len(names[:5]) else ''})" if shown else ""
    return f"1 item{shown} is" if count == 1 else f"{count:,} items{shown} are"


class RepeatedKeys:
    """Eight bytes a key."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._hashes: list[Array] = []
        self._named: list[tuple[Array, pa.ChunkedArray]] = []

    def add(self, names: pa.ChunkedArray, lines: Array) -> None:
        """Take in a chunk's keys."""
        names = names.drop_null()
        hashes = np.fromiter(map(hash, names.to_numpy()), np.int64, len(names))
        self._hashes.append(hashes)
        if len(lines) and lines[0] < NAMED:
            self._named.append((hashes, names))

    def report(self) -> None:
        """Warn of any repeats."""
        hashes = np.concatenate([np.empty(0, np.int64), *self._hashes])
        self._hashes.clear()
        hashes.sort()
        if (repeated := np.unique(hashes[1:][hashes[1:] == hashes[:-1]])).size:
            names = {
                name
                for some, own in self._named
                for name in own.filter(np.isin(some, repeated)).to_pylist()
            }
            log.warning(
                f"{self._sheet.name}: {items_are(sorted(names), len(repeated))} repeated. Each row "
                "is taken by itself."
            )
