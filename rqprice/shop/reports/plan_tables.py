"""Summary tables of a plan: totals, counts by status, top items, price tests and substitutes."""

from rqprice.display.tables import Layout, Table, change, money, number, percent, price, units
from rqprice.shop.planning.remarks import NO_ORDER
from rqprice.shop.planning.summary import GroupSummary, PlanSummary
from rqprice.shop.reports.buyer_view import plainly
from rqprice.solvers.batches import STATUSES
from rqprice.wording import counted

LEADING = 10  # The items with the most to gain, on a terminal.
EXAMPLES = 5  # The number of groups, price tests and items needing a decision that are shown.
GROUP_ROWS = 40
GAINS = {
    "gain_over_current": "Gain over today's prices",
    "profit": "Profit",
}


def totals(summary: PlanSummary) -> dict[str, str]:
    """Return a plan's total gain, profit and stock value as formatted amounts, by label."""
    found = {f"{label} per {summary.period}": summary.total(name) for name, label in GAINS.items()}
    found["Value of mean stock"] = summary.total("stock_value")
    return {label: money(value) for label, value in found.items() if value is not None}


def gain_range(summary: PlanSummary) -> str:
    """Format the total gain as "low to high", with every elasticity at an end of its interval.

    The result is empty if the elasticities have no intervals.
    """
    low, high = summary.total("gain_low"), summary.total("gain_high")
    return "" if low is None else f"{number(low)} to {number(high)}"


def counts(summary: PlanSummary) -> str:
    """Format the number of items in each status, as in "12 items: 11 optimal, 1 invalid"."""
    by_status = {name: summary.counts[name] for name in (*STATUSES, NO_ORDER)}
    by_status["invalid"] -= summary.counts["unsold"]
    by_status["with no sales yet"] = summary.counts["unsold"]
    parts = ", ".join(f"{count:,} {name}" for name, count in by_status.items() if count > 0)
    return f"{counted(summary.counts['items'], 'item')}: {parts}"


def interval(days: float) -> str:
    """Format `days` between orders, as weeks if they are whole. Empty under continuous review."""
    if not days > 0:
        return ""
    return counted(days / 7, "week") if round(days, 6) % 7 == 0 else counted(max(days, 1), "day")


def columns(summary: PlanSummary) -> Layout:
    """Return the column layout of a plan's item table. Change and gain need current prices."""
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
    """Tabulate the suggested price experiments that have the highest expected value."""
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
    note = "Worth is the expected gain per period from setting the price by the test's result."
    return Table.of(
        "Prices worth testing, since past sales do not show the best price", layout, tests, [note]
    )


def switching_sentence(group: GroupSummary) -> str:
    """Describe how substitution within a group of items changes the group's prices and gain."""
    said = f"Of the sales that a higher price loses, {group.diversion:.0%} stay in the group. "
    if abs(group.lift) < 0.005 and abs(group.gain - group.gain_alone) <= 0.01 * abs(group.gain):
        said += "That hardly changes the advice."
    else:
        level = f"{abs(group.lift):.0%} {'higher' if group.lift > 0 else 'lower'}"
        verb = "gain" if group.gain_alone >= 0 else "lose"
        said += (
            f"So the group's prices are on average {level} than if each were set on its own. They "
            f"gain {money(group.gain)}, whereas prices set one at a time "
            f"would {verb} {money(abs(group.gain_alone))}."
        )
    if group.mostly_at_top:
        said += (
            " Most prices rise to their upper limit, but past sales cannot show how many customers "
            "would shop elsewhere, so raise them in steps."
        )
    return said


def group_table(group: GroupSummary) -> Table:
    """Tabulate current and advised prices for a group of substitutes, the largest gains first."""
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
    """Return the tables that `plan` prints: totals, top items, groups, price tests and problems."""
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
