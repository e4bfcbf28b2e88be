"""JSON records as a table, with a column for each key."""

import json
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rqprice.errors import InputError
from rqprice.files.sheets import Chunk, header_names, is_mostly_empty, tidy, typed_chunk
from rqprice.files.text.encoding import decode

MAX_KEYS = 5000


def read_json(path: Path, encoding: str | None) -> Chunk:
    """A list of records, or a record a line."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: a record repeats the key {key!r}; keep one")
        return record

    data = path.read_bytes()
    text = (
        data.decode(encoding)
        if encoding
        else decode(data, path, "name the right one with --encoding")
    )
    load = partial(
        json.loads,
        object_pairs_hook=once_each,
        parse_constant=lambda word: None if word == "NaN" else word,
    )
    try:
        records = (
            load(text)
            if path.suffix.lower() == ".json"
            else [load(line) for line in text.split("\n") if line.strip()]
        )
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}); mend it there") from None
    if (
        not records
        or not isinstance(records, list)
        or not all(isinstance(r, dict) for r in records)
    ):
        raise InputError(
            f'{path}: must hold a list of records, as in [{{"sku": "A", "unit_cost": 3}}]'
        )
    keys = list(dict.fromkeys(key for record in records for key in record))
    _check_size(path, len(records), len(keys), sum(map(len, records)))
    columns = [[record.get(key) for record in records] for key in keys]
    try:
        chunk = typed_chunk(
            header_names([key.strip() or "unnamed" for key in keys]),
            columns,
            np.arange(1, len(records) + 1),
        )
    except UnicodeError:
        raise InputError(
            f"{path}: holds half of a Unicode pair, such as \\ud800; remove it"
        ) from None
    return tidy(chunk, str(path), False) if keys else chunk


def _check_size(path: Path, records: int, keys: int, values: int) -> None:
    """Records whose keys differ make a table that grows as the square of the file."""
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
