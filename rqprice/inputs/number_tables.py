"""Tables from one number to another: a demand curve's points, or a distribution's probabilities.

A table is a mapping, or text such as `{4: 13, 6: 6}` or `4: 13; 6: 6`. The message of a
`ValueError` continues the phrase "curve is '…',".
"""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

MAX_ENTRIES = 10_000
Entries = list[tuple[float, float]]


def is_table(cell: object) -> bool:
    """Return whether `cell` is a mapping, a pandas Series, or text like `{4: 13, 6: 6}`."""
    if isinstance(cell, str):
        return bool(re.match(r"\s*(\{|[-+.\deE]+\s*:)", cell))
    return hasattr(cell, "items")


def read_table(cell: Any) -> Entries:
    """Parse a mapping or its text form into (key, value) pairs of floats, sorted by key."""
    pairs: Iterable[Any]
    if isinstance(cell, str):
        parts = re.split(r"[,;\n]", cell.strip().removeprefix("{").removesuffix("}"))
        pairs = (part.partition(":")[::2] for part in parts if part.strip())
    else:
        pairs = cell.items()
    entries = sorted((_number(key, key), _number(value, key)) for key, value in pairs)
    if not 0 < len(entries) <= MAX_ENTRIES:
        raise ValueError(f"but a table must have 1 to {MAX_ENTRIES:,} entries")
    for (key, _), (following, _) in pairwise(entries):
        if key == following:
            raise ValueError(f"which has two entries for {key:g}; keep one")
    return entries


def table_text(entries: Entries) -> str:
    """Format (key, value) pairs as text such as `{4: 13, 6: 6}`, which `read_table` can parse."""
    pairs = (": ".join(repr(x).removesuffix(".0") for x in entry) for entry in entries)
    return f"{{{', '.join(pairs)}}}"


def _number(cell: object, key: object) -> float:
    """Parse a decimal, a percentage or a fraction such as 1/3. `key` names the entry in errors."""
    text = str(cell).strip()
    numerator, slash, denominator = text.removesuffix("%").partition("/")
    try:
        value = float(numerator) / float(denominator if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(
            f"whose entry for {str(key).strip()[:20]!r} is not a pair of finite numbers; write a "
            "table as {4: 13, 6: 6.5}"
        )
    return value / 100 if text.endswith("%") else value
