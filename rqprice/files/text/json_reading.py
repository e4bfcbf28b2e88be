"""Read a JSON or JSON Lines file of records as a table, with a column for each key."""

import json
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rqprice.errors import InputError
from rqprice.files.sheets import Chunk, header_names, is_mostly_empty, tidy, typed_chunk
from rqprice.files.text.encoding import NAME_THE_ENCODING, decode

MAX_KEYS = 5000


def read_json(path: Path, encoding: str | None) -> Chunk:
    """Read a JSON array of objects, or JSON Lines, into a chunk with a row per object."""
    records = _loaded(path, encoding)
    if not (isinstance(records, list) and records and all(isinstance(x, dict) for x in records)):
        example = '[{"sku": "A", "unit_cost": 3}]'
        raise InputError(f"{path}: must hold a list of records, as in {example}")
    keys = list(dict.fromkeys(key for record in records for key in record))
    _check_size(path, len(records), len(keys), sum(map(len, records)))
    columns = [[record.get(key) for record in records] for key in keys]
    try:
        headers = header_names([key.strip() or "unnamed" for key in keys])
        chunk = typed_chunk(headers, columns, np.arange(1, len(records) + 1))
    except UnicodeError:
        raise InputError(
            f"{path}: contains an unpaired Unicode surrogate, such as \\ud800; remove it"
        ) from None
    return tidy(chunk, str(path), last=False) if keys else chunk


def _loaded(path: Path, encoding: str | None) -> Any:
    """Parse a JSON or JSON Lines file, reading NaN as null and rejecting duplicate keys."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: a record repeats the key {key!r}; keep one")
        return record

    data = path.read_bytes()
    text = data.decode(encoding) if encoding else decode(data, path, NAME_THE_ENCODING)
    load = partial(
        json.loads,
        object_pairs_hook=once_each,
        parse_constant=lambda word: None if word == "NaN" else word,
    )
    try:
        if path.suffix.lower() == ".json":
            return load(text)
        return [load(line) for line in text.split("\n") if line.strip()]
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid JSON ({error}); correct the file or export it again"
        ) from None


def _check_size(path: Path, records: int, keys: int, values: int) -> None:
    """Raise InputError if the JSON records have too many distinct keys or too sparse a table.

    If every record has different keys, the table grows quadratically with the size of the file.
    """
    if keys > MAX_KEYS:
        fault = f"past the limit of {MAX_KEYS:,}"
    elif is_mostly_empty(records * keys, values):
        fault = f"so its table of {records * keys:,} cells would be nearly empty"
    else:
        return
    raise InputError(
        f"{path}: has {keys:,} different keys, {fault}; give every record the same keys, as in "
        '{"sku": "A", "unit_cost": 3}'
    )
