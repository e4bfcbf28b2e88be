"""What a status says: that a line was never a sale, that an order has come, or an item has gone."""

import re
from collections.abc import Callable

from rqprice.files.headers import stem, words
from rqprice.inputs.quantities import BLANKS, YES_OR_NO
from rqprice.shop.reading.history.controls import FLAGS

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
    r"rfq|requestforquot|(to|pending|awaiting|waitingfor)approv|unapproved|notsent|planned|proposed"
    r"|requisition|cxl"
)
_HAS_COME = re.compile(
    r"(fully|all|extra|over|goods)?(received|rcvd|delivered|arrived)|closed|complete|finished"
    r"|fulfilled|stopped|tobill$|goodsin$|bookedin|checkedin|putaway|returned|geliefert|erledigt"
)
_STILL_OPEN = re.compile(
    r"open|issued|sent|order|purchase|confirm|approved|pending|part|not|un|to|await|ship|dispatch"
    r"|(in)?transit|onorder|backorder|active|released|authori|submitted|acknowledged|processing"
)
# A column with one of these words is filled only on the lines that will bring nothing more.
_CLOSING = set("received closed completed arrived delivered done checked booked deletion".split())
_MAY_HAVE_COME = {"done", "locked", "billed", "fullybilled", "invoiced", "checkin"}
_OF_THE_BILL = {"bill", "billed", "billing", "invoice", "payment", "paid", "approval"}
_DISCONTINUED = re.compile(
    r"discontinued|archived|obsolete|inactive|notactive|delisted|endoflife|eol$|retired"
)
_UNSELLABLE = re.compile(
    r"(?<!not )\b(damaged|defective|quarantined?|expired|blocked|scrap|unsellable|rejected|hold|qc"
    r"|inspection|reserved|allocated)\b|^(virtual locations|partners|partner locations) \w"
)
_ON_ITS_WAY = re.compile(r"\b(transit|on order|incoming|inbound)\b")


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
    if _OF_THE_BILL & set(words(header)):
        return False
    if is_a_mark(header):
        return YES_OR_NO.get(cell.lower(), "yes" if len(cell) == 1 else "") == "yes" or bool(
            _HAS_COME.match(word)
        )
    return bool(_HAS_COME.match(word) or (not quantities_tell and word in _MAY_HAVE_COME))


def is_a_mark(header: str) -> bool:
    """Whether a column, such as "Received?", marks single lines and names no status."""
    marks = bool(_CLOSING & set(words(header)) or _MARKER.match(stem(header)))
    return marks and "status" not in words(header)


def is_plainly_open(cell: str) -> bool:
    """Whether a purchase order's status is a usual one for what is still to come."""
    return bool(_STILL_OPEN.match(stem(cell))) or stem(cell) in _MAY_HAVE_COME


def is_called_off(header: str, cell: str) -> bool:
    """Whether a deal's status, or its mark of being active, says that it will not run."""
    if said := YES_OR_NO.get(cell.lower()):
        return (said == "no") == bool(
            {"active", "enabled"} & set(words(header))
        ) and "status" not in words(header)
    return is_no_sale(header, cell) or stem(cell) in ("disabled", "inactive", "paused", "off")


def is_partly_received(cell: str) -> bool:
    """Whether a purchase order's status says that some of it has come."""
    return stem(cell).startswith("part") and "bill" not in stem(cell)


def is_discontinued(cell: str) -> bool:
    """Whether a product's status says that it is no longer stocked."""
    return bool(_DISCONTINUED.match(stem(cell)))


def is_unsellable(cell: str) -> bool:
    """Whether some stock's status, or its place, says that it cannot be sold."""
    return bool(_UNSELLABLE.search(" ".join(words(cell))))


def is_on_its_way(cell: str) -> bool:
    """Whether some stock's status, or its place, says that it has yet to arrive."""
    return bool(_ON_ITS_WAY.search(" ".join(words(cell))))
