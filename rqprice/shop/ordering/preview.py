"""A dry run of `order`, from which `describe` reports what is missing or wrong in the files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rqprice.inputs.columns import constant
from rqprice.inputs.parsing import ParsedColumns
from rqprice.shop.ordering.order_list import OrderList
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.shop.reading.shop import Shop
from rqprice.wording import counted

SHOWN = 10  # The most rejected items that are named.


@dataclass(frozen=True)
class OrderPreview:
    """The result of a dry run of `order`: missing fields, any fatal error, and rejected items."""

    shop: Shop
    missing: Sequence[str] = ()  # The fields that an order needs, and that nothing gives.
    error: str | None = None  # Any other reason for which `order` stops after reading the files.
    rejected: Mapping[str, str] = field(default_factory=dict)  # By item, why it gets no decision.

    @classmethod
    def of(cls, listed: OrderList) -> "OrderPreview":
        """Build the preview of a completed order list. Items with no quantity count as rejected."""
        failed = listed.table[listed.table["order_now"].isna()]
        return cls(listed.shop, rejected=dict(zip(failed["sku"], failed["message"], strict=True)))

    @property
    def problems(self) -> list[str]:
        """Error messages for unreadable files, a failed order and rejected items.

        Missing fields are not included.
        """
        errors = [*(account.problem for account in self.shop.accounts), self.error]
        return [*filter(None, errors), *self.rejections]

    @property
    def rejections(self) -> list[str]:
        """The reasons for rejecting the first `SHOWN` items, then a count of the other rejects."""
        named = [f"Rejected: {sku}: {why}." for sku, why in list(self.rejected.items())[:SHOWN]]
        more = len(self.rejected) - SHOWN
        return named + ([f"Rejected: {counted(more, 'more item')}."] if more > 0 else [])


def rejected_cells(items: CatalogueRows | None) -> dict[str, str]:
    """Map each item that has an invalid cell to its error message, without running an order.

    This serves files that still lack some of the fields that an order needs.
    """
    if items is None or not items.files:
        return {}
    # Sales will give the period, so a time in days is not an error for lack of one.
    period = [*items.inputs.get("period", ()), constant("week", len(items))]
    parsed = ParsedColumns(
        items.inputs | {"period": period}, len(items), stock=True, custom_models=False
    )
    rows = sorted({*parsed.problems, *items.faults})
    return {items.label(row): items.explain(row, parsed.problems[row]) for row in rows}
