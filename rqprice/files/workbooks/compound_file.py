"""Read streams from an OLE2 compound file, the container of .xls and encrypted .xlsx workbooks.

A compound file is a small file system. It is divided into sectors, and a file allocation table
gives the successor of each sector. Short streams are stored in 64-byte sectors inside the root
entry's stream.
"""

from collections.abc import Sequence
from struct import unpack_from

SIGNATURE = b"\xd0\xcf\x11\xe0"
_LAST_SECTOR = 0xFFFFFFFA  # Higher numbers mark the end of a chain, or a free sector.
_SHORT_STREAM, _SHORT_SECTOR, _ENTRY = 4096, 64, 128  # Bytes.


class CompoundFile:
    """An OLE2 compound file parsed from bytes, with its named streams listed in `streams`.

    Corrupt data raises ValueError, LookupError or `struct.error`.
    """

    def __init__(self, data: bytes) -> None:
        (shift,) = unpack_from("<H", data, 30)
        if shift not in (9, 12):
            raise ValueError("its header gives an invalid sector size")
        self._size = 1 << shift
        self._body = data[self._size :]
        directory, _, _, self._short_table, _, more = unpack_from("<6I", data, 48)
        listed = list(unpack_from("<109I", data, 76))
        sectors = len(self._body) // self._size + 1
        while more <= _LAST_SECTOR and len(listed) <= sectors:
            *further, more = _numbers(self._sector(more))
            listed += further
        self._table = _numbers(b"".join(self._sector(n) for n in listed if n <= _LAST_SECTOR))
        entries = _chain(self._body, self._size, self._table, directory)
        self._root = unpack_from("<I", entries, 116)[0]
        self.streams: dict[str, tuple[int, int]] = {}  # Each one's first sector and length.
        for start in range(0, len(entries), _ENTRY):
            name = entries[start : start + 64].decode("utf-16-le", "replace").partition("\0")[0]
            self.streams.setdefault(name, unpack_from("<2I", entries, start + 116))

    def read(self, name: str) -> bytes:
        """Return the contents of the stream called `name`."""
        first, length = self.streams[name]
        if length >= _SHORT_STREAM:
            return _chain(self._body, self._size, self._table, first)[:length]
        body, table = (
            _chain(self._body, self._size, self._table, n) for n in (self._root, self._short_table)
        )
        return _chain(body, _SHORT_SECTOR, _numbers(table), first)[:length]

    def _sector(self, number: int) -> bytes:
        return self._body[number * self._size : (number + 1) * self._size]


def _numbers(data: bytes) -> Sequence[int]:
    return unpack_from(f"<{len(data) // 4}I", data)


def _chain(body: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    """Concatenate the chain of sectors that starts at `sector` in the allocation `table`.

    `body` holds all the sectors, each of `size` bytes.
    """
    parts: list[bytes] = []
    while sector <= _LAST_SECTOR:
        if len(parts) * size > len(body):
            raise ValueError("its sectors form a loop")
        parts.append(body[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(parts)
