"""A plan's totals, counts and leading items, as tables."""

from collections.abc import Callable

from rqprice.display.tables import Table, money, number, percent, price, units
from rqprice.shop.planning.remarks import NO_ORDER
from rqprice.shop.planning.summary import GroupSummary, PlanSummary, Row
from rqprice.shop.reports.buyer_view import plainly
from rqprice.solvers.batches import STATUSES

LEADING, FLAGGED, GROUP_ROWS = 10, 5, 40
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


def switching_sentence(group: GroupSummary) -> str:
    """What it did to a group's advice that its items take sales from each other."""
    said = f"Of the sales that a higher price loses, {group.diversion:.0%} stay in the group. "
    if abs(group.lift) < 0.005 and abs(group.gain - group.gain_alone) <= 0.01 * abs(group.gain):
        said += "That hardly changes the advice."
    else:
        level = f"{abs(group.lift):.0%} {'higher' if group.lift > 0 else 'lower'}"
        verb = "gain" if group.gain_alone >= 0 else "lose"
        said += (
            f"So its prices are on average {level} than if each were set on its own, and gain "
            f"{money(group.gain)} where those would {verb} {money(abs(group.gain_alone))}."
        )
    if group.mostly_at_top:
        said += (
            " Most rise as far as they may, but no history of sales shows who would shop "
            "elsewhere: raise them in steps."
        )
    return said


def group_table(group: GroupSummary) -> Table:
    """A group's prices before and after, the largest gains first."""
    lines = sorted(
        zip(group.gains, group.skus, group.today, group.advised, strict=True), reverse=True
    )
    rows = [
        [sku, price(old), price(new), percent(new / old - 1, signed=True), money(gain)]
        for gain, sku, old, new in lines[:GROUP_ROWS]
    ]
    more = f" These are {GROUP_ROWS} of its {len(lines):,} items." * (len(lines) > GROUP_ROWS)
    header = ["Item", "Price now", "New price", "Change", "Gain"]
    return Table(group.name, header, rows, [switching_sentence(group) + more])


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
    if count := summary.counts["groups"]:
        notes = [f"{x.name}: {switching_sentence(x)}" for x in summary.groups[:FLAGGED]]
        more = f", such as these {FLAGGED}" if count > FLAGGED else ""
        title = f"Items take sales from each other in {count:,} group{'s' * (count > 1)}{more}"
        tables.append(Table(title, notes=notes))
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
