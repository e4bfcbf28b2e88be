"""Normalise Arrow's many column types to the basic numeric, date and string types."""

import json
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.errors import InputError

FLOAT_DIGITS = 15
# Frequencies as pandas wrote them before version 2.2.
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def plain_column(column: Any, field: pa.Field | None = None, code: bool | None = None) -> Any:
    """Convert an Arrow column of a specialised type to basic numbers, dates or strings.

    Dictionary, extension, decimal, half-precision and binary columns are converted. `field`
    supplies the metadata of an unregistered extension type. `code` says whether decimals become
    strings, so that all batches of a column agree; None decides from the values given.
    """
    if isinstance(column, pa.ChunkedArray):
        chunks = column.chunks or [pa.nulls(0, column.type)]
        code = is_long_code(column) if code is None else code
        return pa.chunked_array([plain_column(chunk, field, code) for chunk in chunks])
    kind = column.type
    if pa.types.is_dictionary(kind):
        return plain_column(column.dictionary, field, code).take(column.indices)
    extension, details = _extension(kind, field)
    if isinstance(kind, pa.BaseExtensionType):
        column = column.storage
        kind = kind.storage_type
    if extension == "pandas.period":
        return _period_starts(column, json.loads(details)["freq"])
    if extension == "pandas.interval":
        closed = json.loads(details)["closed"]
        return _as_text(column, lambda ends: _interval(ends["left"], ends["right"], closed))
    if extension == "arrow.uuid":
        return _as_text(column, lambda raw: str(UUID(bytes=raw)))
    if extension == "arrow.bool8":
        return column.cast(pa.bool_())
    if pa.types.is_decimal(kind):
        if is_long_code(column) if code is None else code:
            return _as_text(column, _decimal_text)
        # Cast through a string, because a direct cast does not give the nearest float.
        return column.cast(pa.string()).cast(pa.float64() if kind.scale else pa.int64())
    if pa.types.is_float16(kind):  # Convert through a string, so that 0.99 stays 0.99.
        halves = column.to_numpy(zero_copy_only=False).astype(np.float16)
        return pa.array(halves.astype(str).astype(float), from_pandas=True)
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()) or (
        pa.types.is_fixed_size_binary(kind)
    ):
        return _as_text(column, _bytes_text)
    if kind in (pa.large_string(), pa.string_view(), pa.null()):
        return column.cast(pa.string())
    return column


def is_long_code(column: Any) -> bool:
    """Return whether a decimal column has a value with more integer digits than a float keeps.

    Such values are assumed to be identifiers, not amounts.
    """
    if not pa.types.is_decimal(column.type):
        return False
    sizes = pc.abs(column.cast(pa.string()).cast(pa.float64()))
    return bool((pc.max(sizes).as_py() or 0) >= 10**FLOAT_DIGITS)


def _extension(kind: pa.DataType, field: pa.Field | None) -> tuple[str, bytes]:
    """Return the name and serialised metadata of an Arrow extension type, or empty values.

    For an extension type that is not registered, both are read from the metadata of `field`.
    """
    if isinstance(kind, pa.ExtensionType):
        return kind.extension_name, kind.__arrow_ext_serialize__()
    if isinstance(kind, pa.BaseExtensionType):
        return kind.extension_name, b""
    notes = (field.metadata if field is not None else None) or {}
    name = notes.get(b"ARROW:extension:name", b"")
    return name.decode(), notes.get(b"ARROW:extension:metadata", b"")


def _period_starts(ordinals: pa.Array, frequency: str) -> pa.Array:
    unit, dash, anchor = frequency.lstrip("0123456789").partition("-")
    counts = ordinals.fill_null(np.iinfo(np.int64).min).to_numpy()  # That number is pandas's NaT.
    try:
        periods = pd.PeriodIndex.from_ordinals(
            counts, freq=_RENAMED.get(unit, unit) + dash + anchor
        )
        return pa.array(periods.start_time, from_pandas=True)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"periods of frequency {frequency!r} cannot be read ({error}); save them as dates"
        ) from None


def _as_text(column: pa.Array, show: Callable[[Any], str]) -> pa.Array:
    return pa.array([None if x is None else show(x) for x in column.to_pylist()], pa.string())


def _interval(left: object, right: object, closed: str) -> str:
    opening = "[" if closed in ("left", "both") else "("
    return f"{opening}{left}, {right}{']' if closed in ('right', 'both') else ')'}"


def _decimal_text(number: Decimal) -> str:
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _bytes_text(raw: bytes) -> str:
    """Decode bytes as UTF-8 if the result is printable; otherwise return them in hexadecimal."""
    with suppress(UnicodeError):
        if "".join((text := raw.decode()).split()).isprintable():
            return text
    return f"0x{raw.hex()}"
