"""A plan in a buyer's words, and the few columns that a buyer needs."""

import pyarrow as pa

from rqprice.files.cells import coded
from rqprice.inputs.headers import meaning
from rqprice.solvers.notes import WORDS, Note

PLAINLY = {
    WORDS[note]: text
    for note, text in {
        Note.pack_size: "",
        Note.price_step: "",
        Note.price_ending: "",
        Note.min_fill_rate: "",
        Note.rough_shortage: "",
        Note.min_order: "the order is the least allowed",
        Note.max_order: "the order is the most allowed",
        Note.max_cover: "a larger order would last too long",
        Note.min_price: "the price is the lowest allowed",
        Note.max_price: "the price is the highest allowed",
        Note.max_price_change: "the price moves as far as allowed",
    }.items()
}
INPUTS = {"sku": "Item", "supplier": "Supplier", "current_price": "Price now"}
RESULTS = {
    "price": "New price",
    "reorder_point": "Reorder at",
    "order_quantity": "Order",
    "fill_rate": "Fill rate",
    "profit": "Profit",
    "gain_over_current": "Gain",
    "test_price": "Price to test",
}


def plainly(message: str | None) -> str:
    """A message without the limits that merely do their job."""
    return "; ".join(filter(None, (PLAINLY.get(x, x) for x in (message or "").split("; "))))


def buyer_sheet(plan: pa.Table) -> dict[str, pa.Table]:
    """The sheet that a plan's workbook opens on."""
    given = {
        found.name: x for x in plan.column_names[::-1] if x not in RESULTS and (found := meaning(x))
    }
    given["sku"] = (plan.schema.metadata or {}).get(b"key", b"").decode()
    sources = {heading: given.get(name) for name, heading in INPUTS.items()}
    sources |= {heading: name for name, heading in RESULTS.items()} | {"Per": given.get("period")}
    order = [*INPUTS.values(), *list(RESULTS.values())[:-1], "Per", RESULTS["test_price"]]
    columns = {x: plan[sources[x]] for x in order if sources[x] in plan.column_names}
    messages = coded(plan["message"])
    notes = pa.array([plainly(label) for label in messages.labels])
    return {"Buyer": pa.table(columns | {"Note": notes.take(messages.codes % len(notes))})}
