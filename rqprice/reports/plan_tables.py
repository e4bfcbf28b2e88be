"""A plan's totals, counts and leading items, as tables."""

from collections.abc import Callable

from rqprice.planning.remarks import NO_ORDER
from rqprice.planning.summary import PlanSummary, Row
from rqprice.reports.buyer_view import plainly
from rqprice.reports.tables import Table, money, number, percent, price, units
from rqprice.solvers.batches import STATUSES

LEADING, FLAGGED = 10, 5
GAINS = {
    "gain_over_current": "Gain over today's prices",
    "profit": "Profit",
}


def totals(summary: PlanSummary) -> dict[str, str]:
    """The plan's sums, by name."""
    found = {f"{label} per {summary.period}": summary.total(name) for name, label in GAINS.items()}
    found["Value of mean stock"] = summary.total("stock_value")
    return {label: money(value) for label, value in found.items() if value is not None}


def gain_range(summary: PlanSummary) -> str:
    """The total gain, were every elasticity at the worse or the better end of its interval."""
    low, high = summary.total("gain_low"), summary.total("gain_high")
    return "" if low is None else f"{number(low)} to {number(high)}"


def counts(summary: PlanSummary) -> str:
    """The items, by status."""
    total = summary.counts["items"]
    parts = ", ".join(
        f"{summary.counts[name]:,} {name}" for name in (*STATUSES, NO_ORDER) if summary.counts[name]
    )
    return f"{total:,} item{'s' * (total != 1)}: {parts}"


def columns(summary: PlanSummary) -> dict[str, tuple[str, Callable[[float | None], str]]]:
    """The figures to show for a row: each one's heading and format."""
    current = summary.gain == "gain_over_current"
    return {
        "price": ("Price", price),
        **(
            {"price_change_pct": ("Change", lambda x: percent(x and x / 100, signed=True))}
            if current
            else {}
        ),
        "reorder_point": ("Reorder at", units),
        "order_quantity": ("Order", units),
        "fill_rate": ("Fill rate", percent),
        "profit": ("Profit", money),
        **({summary.gain: ("Gain", money)} if summary.gain != "profit" else {}),
    }


def tests_table(summary: PlanSummary) -> Table:
    """The price tests that are worth most."""
    rows = [
        [
            row["sku"],
            price(row["price"]),
            price(row["test_price"]),
            f"{row['test_periods']:.0f} {row['item'].get('period', 'period')}s",
            money(row["test_value"]),
        ]
        for row in summary.tests[:FLAGGED]
    ]
    return Table(
        "Prices worth testing, since the history cannot tell",
        ["Item", "Price now", "Try", "For", "Worth"],
        rows,
        ["Worth is the gain per period to expect, once the result is known and acted on."],
    )


def plan_tables(summary: PlanSummary) -> list[Table]:
    """What `plan` prints."""
    notes = (
        [f"How sales respond to price is uncertain, so the gain may be from {span}."]
        if (span := gain_range(summary))
        else []
    )
    tables = [
        Table(
            counts(summary), ["Total", ""], [list(each) for each in totals(summary).items()], notes
        )
    ]
    shown = columns(summary)

    def line(row: Row) -> list[str]:
        return [row["sku"], *(form(row[name]) for name, (_, form) in shown.items())]

    if summary.leading:
        header = ["Item", *(heading for heading, _ in shown.values())]
        tables.append(
            Table(
                f"Leading items, by {GAINS[summary.gain].lower()}",
                header,
                [line(row) for row in summary.leading[:LEADING]],
            )
        )
    if summary.tests:
        tables.append(tests_table(summary))
    if count := summary.counts["flagged"]:
        notes = [
            f"{row['sku']} ({row['status']}): {plainly(row['message'])}."
            for row in summary.flagged[:FLAGGED]
        ]
        more = f", such as these {FLAGGED}" if count > FLAGGED else ""
        tables.append(
            Table(
                f"{count:,} {'item needs' if count == 1 else 'items need'} a look{more}",
                notes=notes,
            )
        )
    return tables
