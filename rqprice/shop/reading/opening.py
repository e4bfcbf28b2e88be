"""`OpenFile`, a lazily read table, and `Origin`, which locates its rows for messages."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial

import numpy as np
import pyarrow as pa

from rqprice.errors import InputError, suggestion
from rqprice.files.cells import concatenated, number_in
from rqprice.files.sheets import Chunk, Sheet
from rqprice.inputs.headers import plain
from rqprice.parallel import ordered_map
from rqprice.shop.reading.description import Description

# When files are read together, file k's line numbers are offset by k times this value.
LINES_PER_FILE = 2**32


@dataclass(frozen=True)
class Origin:
    """The source files of a table, used to turn line numbers into locations for messages."""

    names: Sequence[str]
    places: Sequence[str]  # For each file, the word for a row, such as "line".

    @property
    def name(self) -> str:
        """A display name for the files, such as "a.csv" or "a.csv and 2 more files"."""
        more = len(self.names) - 1
        if not more:
            return self.names[0]
        return f"{self.names[0]} and {more} more {'file' if more == 1 else 'files'}"

    def line(self, line: int) -> str:
        """Return a row's position within its own file as text, such as "line 7"."""
        file, number = divmod(int(line), LINES_PER_FILE)
        return f"{self.places[file]} {number}"

    def locate(self, line: int, header: str | None = None) -> str:
        """Return a location for a message, such as "a.csv, line 7, column 'Qty'"."""
        place = f"{self.names[line // LINES_PER_FILE]}, {self.line(line)}"
        return f"{place}, column {header!r}" if header else place


class OpenFile:
    """A table from one file, or from several with the same headers, that is read lazily.

    Only the first chunk of each file is read on opening.
    """

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        peeked = [sheet.peek() for sheet in sheets]
        self.sheets = [sheet for _, sheet in peeked]
        self.first = max((chunk for chunk, _ in peeked), key=len)
        self.headers = sheets[0].headers
        self.origin = Origin([x.name for x in sheets], [x.place for x in sheets])
        self.name = self.origin.name
        self._whole: Chunk | None = None

    def parts(self) -> Iterator[Callable[[], Chunk]]:
        """Yield one callable per batch of consecutive rows, in file order.

        Each callable reads and returns its batch as a `Chunk`, and may run on any thread.
        """
        if (whole := self._whole) is not None:
            yield lambda: whole
            return
        for number, sheet in enumerate(self.sheets):
            for part in sheet.parts:
                yield partial(_renumbered, part, number) if number else part

    def whole(self, headers: Sequence[str] | None = None) -> Chunk:
        """Read and cache all rows as one chunk.

        If the first call gives `headers`, only those columns are cached, for later calls too.
        """
        if self._whole is None:
            kept = [x for x in self.headers if headers is None or x in headers] or self.headers[:1]
            chunks = ordered_map(lambda part: part().select(kept), self.parts())
            self._whole = concatenated(list(chunks))
        return self._whole

    @property
    def is_long(self) -> bool:
        """Whether the first file is long enough to be worth processing in batches of rows.

        That is so if the file is streamed, or has over twice as many rows as were read on opening.
        """
        return self.sheets[0].streamed or 2 * len(self.first) < self.sheets[0].rows

    def release(self) -> None:
        """Free the memory of the cached rows, leaving an empty table."""
        self._whole = self.first = self.first.take(np.zeros(0, int))
        pa.default_memory_pool().release_unused()

    def holding(self, chunk: Chunk) -> "OpenFile":
        """Return a new `OpenFile` whose contents are `chunk`, named after the first source file."""
        parts = iter([lambda: chunk])
        return OpenFile([replace(self.sheets[0], headers=chunk.table.column_names, parts=parts)])

    def matching(self, wanted: str) -> list[str]:
        """Return the headers that match `wanted`: exactly, ignoring case, or as a `*` pattern."""
        if wanted in self.headers:
            return [wanted]
        named = [header for header in self.headers if plain(header) == plain(wanted)]
        if named or "*" not in wanted:
            return named[:1]
        return [header for header in self.headers if fnmatchcase(plain(header), plain(wanted))]

    def find(self, wanted: str, who: str) -> list[str]:
        """Return the headers that match `wanted` by name, by pattern or by 1-based position.

        Raises `InputError` if none matches. `who` is the flag or setting to name in the error.
        """
        if found := self.matching(wanted):
            return found
        positions = self.sheets[0].positions or range(1, len(self.headers) + 1)
        if found := [
            x for x, at in zip(self.headers, positions, strict=False) if str(at) == wanted
        ]:
            return found
        hint = suggestion(wanted, self.headers)
        raise InputError(f"{self.name}: {who} names {wanted!r}, which is not a column; {hint}")

    def find_stated_columns(self, description: Description) -> None:
        """Replace the column references in `description` with the file's exact headers, in place.

        Raises `InputError` if a column is not in the file, or is named twice for one role.
        """
        where = description.shop_file

        def number_or_header(stated: str, key: str) -> str:
            with suppress(ValueError):
                if not self.matching(stated) and abs(number_in(stated, "auto")) < 1e15:
                    return stated
            return self.find(stated, f"{key} in {where}")[0]

        for role, spec in description.columns.items():
            who = f"{role} in {where}" if where else role
            headers = tuple(x for wanted in spec.headers for x in self.find(wanted, who))
            if twice := [header for header in headers if headers.count(header) > 1]:
                raise InputError(f"{self.name}: {who} names {twice[0]!r} twice; name it once")
            description.columns[role] = replace(
                spec,
                headers=headers,
                times=spec.times and number_or_header(spec.times, f"times for {role}"),
                otherwise=spec.otherwise and self.find(spec.otherwise, who)[0],
            )
        description.tax = description.tax and number_or_header(description.tax, "tax")
        description.values = description.values and {
            self.find(header, f"values in {where}")[0]: listed
            for header, listed in description.values.items()
        }


def _renumbered(part: Callable[[], Chunk], file: int) -> Chunk:
    chunk = part()
    offset = file * LINES_PER_FILE
    faults = {line + offset: why for line, why in chunk.faults.items()}
    return replace(chunk, lines=chunk.lines + offset, faults=faults)
