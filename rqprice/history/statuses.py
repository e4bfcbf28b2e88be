"""Lines that were never a sale: cancelled, voided, failed, or only a draft."""

import re
from collections.abc import Callable

from rqprice.files.headers import stem, words
from rqprice.history.controls import FLAGS
from rqprice.inputs.quantities import BLANKS

MAX_STATUSES = 25
_NO_SALE = re.compile(
    r"(wc|order|payment|checkout)?"
    r"(cancel|void|fail|declin|reject|delet|trash|draft|quot(e|ation)|estimate|expired|abandon"
    r"|storn|annul|anulad)"
)
_PLAINLY = {"cancelled", "canceled", "void", "voided"}
# A column that is filled only on such lines, as "Cancelled at" is.
_MARKER = re.compile(r"(is|order)?(cancel+(ed|ation)?|void(ed)?|deleted)(at|on|date|reason|flag)?$")


def is_status(header: str, labels: Callable[[str], list[str]]) -> bool:
    """Whether a column tells which lines were sales."""
    if _MARKER.match(stem(header)):
        return True
    if len(seen := labels(header)) > MAX_STATUSES:
        return False
    said = "status" in words(header) or stem(header) in ("state", "transactiontype")
    return said or any(label.lower() in _PLAINLY for label in seen)


def is_no_sale(header: str, cell: str | None) -> bool:
    """Whether a cell of such a column says that its line was none."""
    if (word := (cell or "").lower()) in BLANKS:
        return False
    if _MARKER.match(stem(header)):
        return FLAGS.get(word, 1) == 1 and word.strip("0.-: ") != ""
    return bool(_NO_SALE.match(stem(word)))
