"""Detect duplicate SKUs in a table that may be too large to hold in memory."""

import numpy as np
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.shop.reading.matching import items_are

# SKUs in chunks that start before this line are kept as text, so that a warning can name them.
NAMED_ROWS = 200_000


class RepeatedKeys:
    """Detect repeated SKUs by their hashes, which take eight bytes a row."""

    def __init__(self) -> None:
        self._hashes: list[Array] = []
        self._named: list[tuple[Array, pa.ChunkedArray]] = []

    def add(self, names: pa.ChunkedArray, lines: Array) -> None:
        """Record the SKUs (`names`) of one chunk, whose line numbers in the file are `lines`."""
        names = names.drop_null()
        hashes = np.fromiter(map(hash, names.to_numpy()), np.int64, len(names))
        self._hashes.append(hashes)
        if len(lines) and lines[0] < NAMED_ROWS:
            self._named.append((hashes, names))

    def report(self, file: str) -> None:
        """Warn of any duplicate SKUs in the file named `file`. Call this after the last chunk."""
        hashes = np.concatenate([np.empty(0, np.int64), *self._hashes])
        self._hashes.clear()
        hashes.sort()
        if (repeated := np.unique(hashes[1:][hashes[1:] == hashes[:-1]])).size:
            chunks = (names.filter(np.isin(own, repeated)) for own, names in self._named)
            names = sorted({name for chunk in chunks for name in chunk.to_pylist()})
            which = items_are(names, len(repeated))
            log.warning(f"{file}: {which} repeated. Each row is treated as a separate item.")
