"""The order list: a row per item, with what to order today and why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.order_limits import OrderLimit
from rqprice.parallel import batches
from rqprice.shop.estimation.fit_status import DORMANT, REASONS
from rqprice.shop.ordering.cautions import (
    Cautions,
    PastSales,
    item_cautions,
    looks_like_flags,
    moved_by_prices,
)
from rqprice.shop.ordering.decisions import BATCH_ITEMS, decide
from rqprice.shop.ordering.forecast_policy import policy_of
from rqprice.shop.ordering.joint_orders import BudgetUse, JointOrders, Verdict
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.ordering.stock import Stock, days_until_empty, read_stock
from rqprice.shop.ordering.supplier_orders import SupplierOrder, joint_remarks, supplier_orders
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.remarks import NO_ORDER
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.items.catalogue_rows import NEVER_SOLD
from rqprice.shop.reading.items.item_rows import REMARK
from rqprice.shop.reading.matching import items_are
from rqprice.shop.reading.shop import Shop

FAILED = ("invalid", "infeasible")
CUT_SHORT = {
    OrderLimit.conflict: "min_order or pack_size conflicts with max_cover: it needs stock, but the "
    "smallest order is more than it will sell in that time; relax one of them",
    OrderLimit.max_order: "it needs more than max_order allows",
    OrderLimit.max_cover: "it needs more than max_cover allows",
    OrderLimit.shelf_life: "a larger order would not sell within its shelf_life",
}
OTHER_CODES = "most items have no sales, and others that do are not listed; check their codes"
FLAGS_FOR_STOCK = "most busy items have a stock of 0 or 1, so check that on_hand is a quantity"


class OrderList(NamedTuple):
    """The table that the user gets, whose `attrs["today"]` is its date; and what to point out."""

    table: pd.DataFrame
    too_late: Array  # The rows that will run out before an order placed today can arrive.
    cut_short: Array  # Those that need more than a limit allows.
    cautions: Cautions
    general_cautions: list[str]  # On the files as a whole.
    not_stocked: dict[str, list[str]]  # By what is said of them, the items that are never ordered.
    suppliers: list[SupplierOrder]  # The most urgent first.
    budget: BudgetUse | None
    basis: tuple[Plan, OrderPolicy, Stock, float]  # What it rests on, with its day in the forecast.

    def caution_sentences(self) -> list[str]:
        """What to check before an order is sent."""
        skus = self.table["sku"]
        of_items = [
            f"{items_are(skus[x].tolist())} affected: {why}." for why, x in self.cautions.items()
        ]
        return [*(f"{why}." for why in self.general_cautions), *of_items]


class _Decisions(NamedTuple):
    """For each item, what its policy does today. It is NaN where there is no policy or no stock."""

    order: Array
    cut_by: Array
    lasts: Array  # The days until it runs out, with no order today.
    forecast: Array  # Mean demand a day in the coming weeks.
    joint: JointOrders


def order_list(plan: Plan, shop: Shop, budget: float | None = None) -> OrderList:
    """Take one step of a plan's policy from the shop's stock."""
    clock, today = shop.clock, shop.today
    policy, stock, names = (
        policy_of(plan),
        read_stock(plan, shop.open_orders, today),
        plan.rows.names,
    )
    history, rules = plan.estimates.history if plan.estimates else None, policy.rules
    past = PastSales.of(history, plan.rows.history_item)
    never_sold = plan.rows.never_sold | (
        plan.estimated.has_status("no-sales") if plan.estimated else False
    )
    never_sold = never_sold & ~plan.checked.parsed.given("alpha") & ~stock.discontinued
    stopped = (rules.order_quantity == 0) & ~stock.discontinued
    day = today - clock.end
    order, cut_by, lasts, forecast, joint = _decide(policy, stock, day, past.block_days, budget)
    order[unstocked := stock.discontinued | never_sold | stopped] = 0

    cautions = stock.cautions | item_cautions(plan, policy, past, stock.on_hand, order, forecast)
    general, flags = (
        [*shop.cautions, *moved_by_prices(plan)],
        looks_like_flags(stock.on_hand, forecast),
    )
    if (stock.on_hand[flags] == 1).any():
        cautions[FLAGS_FOR_STOCK] = flags
    elif (
        flags.any() and plan.rows.sources("on_hand")[0] is not None
    ):  # The shelves may really be empty.
        general.append(FLAGS_FOR_STOCK)
    unlisted = _unlisted(plan)
    if never_sold.sum() > len(names) / 2 and len(unlisted) > (~never_sold).sum():
        general.append(OTHER_CODES)
    cautions = {why: rows & ~stock.discontinued for why, rows in cautions.items()}
    cautions = {why: rows for why, rows in cautions.items() if rows.any()}

    lead, conflict = rules.items.lead_time * rules.period_days, cut_by == OrderLimit.conflict
    dormant = plan.estimated.has_status(DORMANT) if plan.estimated else False
    conflict |= joint.verdict == Verdict.out_of_reach.value
    too_late = lasts < np.floor(lead + 1e-9)
    noted = plan.rows.labels(REMARK)
    remarks = {
        "it will run out before an order placed today can arrive": too_late,
        **{words: cut_by == limit for limit, words in CUT_SHORT.items()},
        "nothing is ordered, since it is discontinued": stock.discontinued,
        "nothing is ordered, since it has stopped selling or has sold only once": stopped,
        **joint_remarks(joint, order),
        REASONS[DORMANT]: dormant & (order > 0),
        NEVER_SOLD.format(history and history.name): never_sold,
        **{text: (noted == text).to_numpy() for text in noted.dropna().unique()},
        **{f"caution: {why}": rows for why, rows in cautions.items()},
    }
    message = _messages(remarks)
    status = np.select([conflict, order > 0, unstocked], ["infeasible", "order", NO_ORDER], "wait")
    for row in np.flatnonzero(np.isnan(order)).tolist():
        planned = plan.results["status"][row]
        status[row] = planned if planned in FAILED else "invalid"
        message[row] = stock.faults.get(row) or plan.results["message"][row]

    order[conflict] = np.nan
    paid = np.where(np.isnan(order), np.nan, rules.items.paying(np.nan_to_num(order)).unit_cost)
    paid[np.isinf(paid)] = np.nan
    table = pd.DataFrame({"sku": names, "supplier": plan.rows.suppliers}).assign(
        order_now=order,
        unit_cost_paid=paid,
        order_value=np.where(order == 0, 0, np.round(order * paid, 8)),
        arrives=_dates(clock, np.where(order > 0, today + np.ceil(lead - 1e-9), np.nan)),
        runs_out=_dates(clock, today + lasts),
        on_hand=stock.on_hand,
        on_order=stock.on_order,
        reorder_point=rules.reorder_point,
        order_quantity=rules.order_quantity,
        status=pd.array(status, "str"),
        message=pd.array(message, "str"),
    )
    if plan.rows.gives("reserved"):
        table["reserved"] = stock.reserved
    if plan.rows.gives("name"):
        table["name"] = plan.rows.labels("name")
    if budget is not None:
        table = table.assign(
            expected_gain=joint.gain + 0 * order, left_out=joint.left_out + 0 * order
        )
    suppliers, use = supplier_orders(table, plan.terms, joint, lasts - lead), joint.budget
    if budget is not None:
        use = use or BudgetUse.unspent(budget)
    if count := joint.promise_unfunded.sum():
        general.append(
            f"the budget cannot cover the min_fill_rate of {count:,} item{'s' * int(count > 1)}"
        )
    table.attrs = {"today": clock.label(today)}
    table.attrs["freight"] = {x.name: x.freight for x in suppliers if x.freight}
    table.attrs |= {"budget": use._asdict()} if use else {}
    not_stocked = {
        "discontinued": names[stock.discontinued].tolist(),
        "not ordered, for having stopped selling or sold only once": names[stopped].tolist(),
        "not ordered, for having no sales; order any new item's first stock by hand": names[
            never_sold
        ].tolist(),
        f"selling, but not listed in {plan.rows.name}": unlisted,
    }
    cut_short = (cut_by != OrderLimit.none) & ~conflict
    return OrderList(
        table,
        too_late,
        cut_short,
        cautions,
        general,
        not_stocked,
        suppliers,
        use,
        (plan, policy, stock, day),
    )


def _decide(
    policy: OrderPolicy, stock: Stock, day: float, forecast_days: float, budget: float | None
) -> _Decisions:
    """Decide for the items that are stocked, on a day counted from the history's end."""
    order, lasts, forecast = np.full((3, size := len(stock.on_hand)), np.nan)
    stocked = (policy.rules.order_quantity > 0) & ~stock.discontinued
    stocked[list(stock.faults)] = False
    rows, cut_by = np.flatnonzero(stocked), np.zeros(size, int)
    days, position = np.full(size, day), stock.position
    decision = decide(policy.take(rows), position.take(rows), days[rows], stock.owed[rows], budget)
    order[rows], cut_by[rows] = decision.quantity, decision.cut_by
    for some in batches(rows, BATCH_ITEMS):
        with np.errstate(all="ignore"):
            daily = policy.take(some).demand(days[some]).mean
        lasts[some] = days_until_empty(position.take(some), daily)
        forecast[some] = daily[:, : round(forecast_days)].mean(axis=1)
    joint = JointOrders.placed(decision.joint, rows[decision.joint_rows], size)
    return _Decisions(order, cut_by, lasts, forecast, joint)


def _messages(remarks: dict[str, Array]) -> list[str]:
    """Each row's remarks as one text, which is written once for all the rows that share it."""
    marks = np.transpose(list(remarks.values()))
    kinds, kind = np.unique(marks @ 2 ** np.arange(len(remarks)), return_inverse=True)
    texts = [
        "; ".join(x for i, x in enumerate(remarks) if bits >> i & 1) for bits in kinds.tolist()
    ]
    return [texts[each] for each in kind.tolist()]


def _unlisted(plan: Plan) -> list[str]:
    """The items that have lately sold, but that the catalogue's first table does not have."""
    if not plan.estimates:
        return []
    history = plan.estimates.history
    others = np.setdiff1d(np.arange(len(history.items)), plan.rows.history_item)
    return sorted(history.items["sku"].iloc[others[PastSales.of(history, others).lately > 0]])


def _dates(clock: Clock, days: Array) -> Array | pd.DatetimeIndex:
    """Day numbers as dates or, if the sales number their periods, as those numbers."""
    if clock.date_format.numbered:
        return np.floor(days / clock.tick + 1e-9)
    return pd.to_datetime(np.floor(days), unit="D")
