"""Serialise small lists of records as CSV or JSON, using only the standard library.

Also defines the patterns that protect CSV output against spreadsheet formula injection.
"""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

# A spreadsheet would run text that starts like this, so it is written after an apostrophe. Text
# that already has such apostrophes gets one more, so that reading can always take one off.
FORMULA = r"^('*[=+\-@\t\r])"
GUARDED = r"^'('*[=+\-@\t\r])"
SIGNED_NUMBER = r"^[+-][0-9.,]+([eE][+-]?[0-9]+)?%?$"


def records_csv(records: Sequence[Mapping[str, Any]]) -> str:
    """Return the records as CSV text with a header row, escaping formula-like cells."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {name: _guarded(name, cell) for name, cell in each.items()} for each in records
    )
    return text.getvalue()


def records_json(records: Sequence[Mapping[str, Any]]) -> str:
    """Return the records as the text of an indented JSON array of objects."""
    return json.dumps(records, indent=1, ensure_ascii=False) + "\n"


def _guarded(name: str, cell: object) -> object:
    if not isinstance(cell, str) or (name != "sku" and re.match(SIGNED_NUMBER, cell)):
        return cell
    return re.sub(FORMULA, r"'\1", cell)
