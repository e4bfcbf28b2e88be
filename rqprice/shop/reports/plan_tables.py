"""A plan's totals, counts and leading items, as tables."""

from rqprice.display.tables import Layout, Table, change, money, number, percent, price, units
from rqprice.shop.planning.remarks import NO_ORDER
from rqprice.shop.planning.summary import GroupSummary, PlanSummary
from rqprice.shop.reports.buyer_view import plainly
from rqprice.solvers.batches import STATUSES
from rqprice.wording import counted

LEADING = 10  # The items with the most to gain, on a terminal.
EXAMPLES = 5  # Of the groups, the price tests, and the items that need a decision.
GROUP_ROWS = 40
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
    by_status = {name: summary.counts[name] for name in (*STATUSES, NO_ORDER)}
    by_status["invalid"] -= summary.counts["unsold"]
    by_status["with no sales yet"] = summary.counts["unsold"]
    parts = ", ".join(f"{count:,} {name}" for name, count in by_status.items() if count > 0)
    return f"{counted(summary.counts['items'], 'item')}: {parts}"


def interval(days: float) -> str:
    """The time between orders, in weeks if they are whole. It is empty under continuous review."""
    if not days > 0:
        return ""
    return counted(days / 7, "week") if round(days, 6) % 7 == 0 else counted(max(days, 1), "day")


def columns(summary: PlanSummary) -> Layout:
    """The figures to show for an item. Changes and gains need today's prices."""
    layout: Layout = [
        ("Price", "price", price),
        ("Change", "price_change_pct", lambda pct: change(pct and pct / 100)),
        ("Reorder at", "reorder_point", units),
        ("Order", "order_quantity", units),
        *([("Every", "review_days", interval)] if summary.counts["on_a_cycle"] else []),
        ("Fill rate", "fill_rate", percent),
        ("Profit", "profit", money),
        ("Gain", "gain_over_current", money),
    ]
    if summary.gain == "gain_over_current":
        return layout
    return [column for column in layout if column[0] not in ("Change", "Gain")]


def tests_table(summary: PlanSummary) -> Table:
    """The price tests that are worth most."""
    tests = [
        {**row, "length": f"{row['test_periods']:.0f} {row['item'].get('period', 'period')}s"}
        for row in summary.tests[:EXAMPLES]
    ]
    layout: Layout = [
        ("Item", "sku", str),
        ("Price now", "price", price),
        ("Try", "test_price", price),
        ("For", "length", str),
        ("Worth", "test_value", money),
    ]
    note = "Worth is the gain per period to expect, once the result is known and acted on."
    return Table.of("Prices worth testing, since the history cannot tell", layout, tests, [note])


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
        [sku, price(old), price(new), change(new / old - 1), money(gain)]
        for gain, sku, old, new in lines[:GROUP_ROWS]
    ]
    note = switching_sentence(group)
    if len(lines) > GROUP_ROWS:
        note += f" These are {GROUP_ROWS} of its {len(lines):,} items."
    return Table(group.name, ["Item", "Price now", "New price", "Change", "Gain"], rows, [note])


def plan_tables(summary: PlanSummary) -> list[Table]:
    """What `plan` prints."""
    notes = []
    if span := gain_range(summary):
        notes.append(f"How sales respond to price is uncertain, so the gain may be from {span}.")
    tables = [Table(counts(summary), ["Total", ""], list(totals(summary).items()), notes)]
    if leading := [row for row in summary.leading[:LEADING] if row["order_quantity"]]:
        title = f"Leading items, by {GAINS[summary.gain].lower()}"
        layout: Layout = [("Item", "sku", str), *columns(summary)]
        tables.append(Table.of(title, layout, leading))
    if count := summary.counts["groups"]:
        title = f"Items take sales from each other in {counted(count, 'group')}{_such_as(count)}"
        notes = [
            f"{group.name}: {switching_sentence(group)}" for group in summary.groups[:EXAMPLES]
        ]
        tables.append(Table(title, notes=notes))
    if summary.tests:
        tables.append(tests_table(summary))
    if count := summary.counts["flagged"]:
        title = (
            f"{count:,} {'item needs' if count == 1 else 'items need'} a decision{_such_as(count)}"
        )
        notes = [
            f"{row['sku']} ({row['status']}): {plainly(row['message'])}."
            for row in summary.flagged[:EXAMPLES]
        ]
        tables.append(Table(title, notes=notes))
    return tables


def _such_as(count: int) -> str:
    return f", such as these {EXAMPLES}" if count > EXAMPLES else ""
