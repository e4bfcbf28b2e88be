"""The "Buyer" sheet of a plan's workbook, and plain wording for the solver's messages."""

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
        Note.min_order: "the order quantity is the smallest allowed",
        Note.max_order: "the order quantity is the largest allowed",
        Note.max_cover: "a larger order would take too long to sell",
        Note.min_price: "the price is the lowest allowed",
        Note.max_price: "the price is the highest allowed",
        Note.max_price_change: "the price moves as far as allowed",
    }.items()
}


def plainly(message: str | None) -> str:
    """Reword a plan's message for a buyer, and drop routine notes such as rounding to packs."""
    return "; ".join(filter(None, (PLAINLY.get(x, x) for x in (message or "").split("; "))))


SHEET = {  # The headings of the buyer's sheet, by the field or the result that each shows.
    "sku": "Item",
    "supplier": "Supplier",
    "current_price": "Price now",
    "price": "New price",
    "reorder_point": "Reorder at",
    "order_quantity": "Order",
    "fill_rate": "Fill rate",
    "profit": "Profit",
    "gain_over_current": "Gain",
    "period": "Per",
    "test_price": "Price to test",
}

UNDER_OWN_HEADERS = ("supplier", "current_price", "period")  # The plan keeps the user's headers.


def buyer_sheet(plan: pa.Table) -> dict[str, pa.Table]:
    """Return {"Buyer": table}, the workbook's first sheet: a plan's key columns, plainly headed."""
    headers = {name: name for name in SHEET if name not in UNDER_OWN_HEADERS}
    headers["sku"] = (plan.schema.metadata or {}).get(b"key", b"").decode()
    for header in plan.column_names:
        if (header in UNDER_OWN_HEADERS or header not in SHEET) and (meant := meaning(header)):
            headers.setdefault(meant.name, header)
    columns = {
        heading: plan[headers[name]]
        for name, heading in SHEET.items()
        if headers.get(name) in plan.column_names
    }
    messages = coded(plan["message"])
    notes = pa.array([plainly(label) for label in messages.labels])
    return {"Buyer": pa.table(columns | {"Note": notes.take(messages.codes % len(notes))})}
