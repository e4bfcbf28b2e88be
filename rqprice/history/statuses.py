"""What a status says: that a line was never a sale, that an order has come, or an item has gone."""

import re
from collections.abc import Callable

from rqprice.files.headers import stem, words
from rqprice.history.controls import FLAGS
from rqprice.inputs.quantities import BLANKS, YES_OR_NO

MAX_STATUSES = 25
_NO_SALE = re.compile(
    r"(wc|order|payment|checkout)?"
    r"(cancel|void|fail|declin|reject|delet|trash|draft|quot(e|ation)|estimate|expired|abandon"
    r"|storn|annul|anulad)"
)
_PLAINLY = {"cancelled", "canceled", "void", "voided"}
# A column that is filled only on such lines, as "Cancelled at" is.
_MARKER = re.compile(r"(is|order)?(cancel+(ed|ation)?|void(ed)?|deleted)(at|on|date|reason|flag)?$")
_NOT_PLACED = re.compile(
    r"rfq|requestforquot|(to|pending|awaiting|waitingfor)approv|unapproved|notsent"
)
_HAS_COME = re.compile(
    r"(fully|all|extra|over|goods)?(received|delivered|arrived)|closed|complete|finished|fulfilled"
    r"|stopped|tobill$|geliefert|erledigt"
)
_MAY_HAVE_COME = {"done", "locked", "billed", "fullybilled", "invoiced", "checkin"}
_OF_THE_BILL = {"bill", "billed", "billing", "invoice", "payment", "paid", "approval"}
_DISCONTINUED = re.compile(
    r"discontinued|archived|obsolete|inactive|notactive|delisted|endoflife|eol$|retired"
)
_UNSELLABLE = set(
    "damaged defective quarantine quarantined expired blocked scrap unsellable".split()
)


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


def is_closed_order(header: str, cell: str, quantities_tell: bool) -> bool:
    """Whether a purchase order with this status will bring nothing more.

    Some statuses only suggest that. They are passed over if the `quantities_tell` what has come.
    """
    word = stem(cell)
    if is_no_sale(header, cell) or _NOT_PLACED.match(word):
        return True
    if "status" not in stem(header) and (flag := YES_OR_NO.get(cell.lower())):
        return flag == "yes" and bool(_HAS_COME.match(stem(header).removeprefix("is")))
    if _OF_THE_BILL & set(words(header)):
        return False
    return bool(_HAS_COME.match(word) or (not quantities_tell and word in _MAY_HAVE_COME))


def is_partly_received(cell: str) -> bool:
    """Whether a purchase order's status says that some of it has come."""
    return stem(cell).startswith("part") and "bill" not in stem(cell)


def is_discontinued(cell: str) -> bool:
    """Whether a product's status says that it is no longer stocked."""
    return bool(_DISCONTINUED.match(stem(cell)))


def is_unsellable(cell: str) -> bool:
    """Whether some stock's status, or its place, says that it cannot be sold."""
    return not _UNSELLABLE.isdisjoint(words(cell))
