"""What a plan makes of the columns that `fit` writes."""

import numpy as np

from rqprice.files.cells import coded, split_numbers
from rqprice.files.sheets import Chunk
from rqprice.model.columns import Array, Coded, Results
from rqprice.planning.columns import Table
from rqprice.planning.rows import Rows
from rqprice.solvers.notes import WORDS, Note

ESTABLISHED = "ok"
HELD, HELD_BY_FIT = WORDS[Note.fixed_price], "the price is held: "


def held_rows(rows: Rows) -> Array | None:
    """The `fixed_price` of each row whose fit holds today's price, and NaN elsewhere.

    Today's price stays whatever the price rules say, or they would make such an item infeasible.
    """
    if not (found := _fit(rows)) or not {"fixed_price", "current_price"} <= set(
        found[0].sheet.headers
    ):
        return None
    table, chunk = found
    fixed, current = (
        split_numbers(chunk, name, table.decimal)[0] for name in ("fixed_price", "current_price")
    )
    return np.where(_doubtful(chunk) & (fixed == current), fixed, np.nan)


def fit_remarks(rows: Rows, results: Results) -> Array | Coded:
    """The plan's messages, with the fit's reason where it held a price or found no curve."""
    message = results["message"]
    if (
        not (found := _fit(rows))
        or "fit_message" not in found[0].sheet.headers
        or not isinstance(message, Coded)
    ):
        return message
    reasons, codes, labels = (
        coded(found[1].table["fit_message"]),
        message.codes.copy(),
        list(message.labels),
    )
    for row in np.flatnonzero(_doubtful(found[1])).tolist():
        own, reason = message[row], reasons[row]
        if reason and (HELD in own or "missing demand" in own):
            codes[row] = len(labels)
            labels.append(
                own.replace(HELD, HELD_BY_FIT + reason) if HELD in own else f"not fitted: {reason}"
            )
    return Coded(codes, labels)


def _fit(rows: Rows) -> tuple[Table, Chunk] | None:
    return next((part for part in rows.parts if "fit_status" in part[0].sheet.headers), None)


def _doubtful(chunk: Chunk) -> Array:
    status = coded(chunk.table["fit_status"])
    return np.array([label not in (None, ESTABLISHED) for label in status.labels])[status.codes]
