"""Which notes a result earns: the limits that bind and the assumptions that fail."""

import numpy as np

from rqprice.model.columns import Array
from rqprice.model.fields import Model
from rqprice.model.items import Items
from rqprice.model.limits import Cause
from rqprice.model.parsing import Parsed
from rqprice.solvers.answer import Answer
from rqprice.solvers.notes import Note, flag

_NOTE_FOR = np.array(
    [Note[c.name].value if c.name in Note.__members__ else 0 for c in Cause], np.int32
)


def input_notes(parsed: Parsed) -> Array:
    """Notes that follow from the input alone."""
    counts = parsed.chose("demand", "counts")
    poisson = ~parsed.given("noise") | parsed.chose("noise", "poisson")
    unused = counts & (parsed.given("mu") | ~poisson) | parsed.given("sigma") & (counts | poisson)
    return flag(unused | parsed.given("dispersion") & ~counts, Note.unused_noise)


def policy_notes(items: Items, answer: Answer, model: Model) -> Array:
    """Notes on the policy that was chosen."""
    notes: Array = flag(answer.profit <= 0, Note.unprofitable) | flag(
        answer.unfinished, Note.unfinished
    )
    notes |= flag(answer.reorder_point >= answer.order_quantity, Note.overlap)
    notes |= (answer.price <= items.low_price) * _NOTE_FOR[items.low_cause]
    return notes | (answer.price >= items.high_price) * _NOTE_FOR[items.high_cause]
