"""The order list: a row per item, with what to order today and why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.inputs.order_limits import OrderLimit
from rqprice.shop.estimation.fit_status import DORMANT, REASONS
from rqprice.shop.forecasting.forecast import DailyDemand
from rqprice.shop.ordering.cautions import (
    Cautions,
    PastSales,
    item_cautions,
    large_orders,
    looks_like_flags,
    moved_by_prices,
)
from rqprice.shop.ordering.decisions import decide
from rqprice.shop.ordering.forecast_policy import policy_of
from rqprice.shop.ordering.joint_orders import BudgetUse, JointOrders, Verdict
from rqprice.shop.ordering.policy import OrderPolicy
from rqprice.shop.ordering.stock import Stock, days_until_empty, read_stock
from rqprice.shop.ordering.supplier_orders import SupplierOrder, joint_remarks, supplier_orders
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.remarks import NO_ORDER
from rqprice.shop.reading.accounts import counted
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
NO_SALES = "not ordered, for having no sales; order any new item's first stock by hand"
OTHER_CODES = "most items have no sales, and others that do are not listed; check their codes"
FLAGS_FOR_STOCK = "most busy items have a stock of 0 or 1, so check that on_hand is a quantity"


class Basis(NamedTuple):
    """What an order list rests on."""

    plan: Plan
    policy: OrderPolicy
    stock: Stock
    day: float  # Today, in days since the history ended.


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
    basis: Basis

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
    policy, names = policy_of(plan), plan.rows.names
    with np.errstate(all="ignore"):
        stock = read_stock(plan, policy.forecast, shop)
    basis = Basis(plan, policy, stock, shop.today - shop.clock.end)
    past = PastSales.of(shop.history, plan.rows.history_item)
    decided = _decide(basis, past.block_days, budget)
    idle = _Idle.of(basis)
    decided.order[idle.any] = 0
    joint, lead = decided.joint, plan.rules.items.lead_time * plan.rules.period_days
    too_late = decided.lasts < np.floor(lead + 1e-9)
    conflict = (decided.cut_by == OrderLimit.conflict) | (joint.verdict == Verdict.out_of_reach)
    unlisted = _unlisted(plan)
    cautions, general = _cautions(basis, past, decided)
    if idle.never_sold.sum() > len(names) / 2 and len(unlisted) > (~idle.never_sold).sum():
        general.append(OTHER_CODES)

    remarks = {"it will run out before an order placed today can arrive": too_late}
    remarks |= _remarks(basis, decided, idle)
    remarks |= {f"caution: {why}": rows for why, rows in cautions.items()}
    status, message = _statuses(basis, decided.order, conflict, idle.any), _messages(remarks)
    for row in np.flatnonzero(np.isnan(decided.order)).tolist():
        message[row] = stock.faults.get(row) or plan.results["message"][row]
    decided.order[conflict] = np.nan
    table = _table(basis, shop, decided, status, message)
    use = None if budget is None else joint.budget or BudgetUse.unspent(budget)
    if use:
        blank = 0 * decided.order
        table = table.assign(expected_gain=joint.gain + blank, left_out=joint.left_out + blank)
    suppliers = supplier_orders(table, plan.terms, joint, decided.lasts - lead)
    table.attrs = {"today": shop.clock.label(shop.today)}
    table.attrs["freight"] = {x.name: x.freight for x in suppliers if x.freight}
    table.attrs |= {"budget": use._asdict()} if use else {}
    not_stocked = {
        "discontinued": stock.discontinued,
        "not ordered, for having stopped selling or sold only once": idle.stopped,
        NO_SALES: idle.never_sold,
    }
    return OrderList(
        table=table,
        too_late=too_late,
        cut_short=(decided.cut_by != OrderLimit.none) & ~conflict,
        cautions=cautions,
        general_cautions=[*shop.cautions, *general],
        not_stocked={what: names[rows].tolist() for what, rows in not_stocked.items()}
        | {f"selling, but not listed in {plan.rows.name}": unlisted},
        suppliers=suppliers,
        budget=use,
        basis=basis,
    )


class _Idle(NamedTuple):
    """The items that are never ordered."""

    never_sold: Array
    stopped: Array
    any: Array  # Either of those, or discontinued.

    @classmethod
    def of(cls, basis: Basis) -> "_Idle":
        plan, listed = basis.plan, ~basis.stock.discontinued
        never_sold = plan.rows.never_sold
        if plan.estimated:
            never_sold = never_sold | plan.estimated.has_status("no-sales")
        never_sold = never_sold & ~plan.checked.parsed.given("alpha") & listed
        stopped = (plan.rules.order_quantity == 0) & listed
        return cls(never_sold, stopped, never_sold | stopped | ~listed)


def _decide(basis: Basis, forecast_days: float, budget: float | None) -> _Decisions:
    """Decide for the items that are stocked."""
    _, policy, stock, day = basis
    order, lasts, forecast = np.full((3, size := len(stock.on_hand)), np.nan)
    stocked = (policy.rules.order_quantity > 0) & ~stock.discontinued
    stocked[list(stock.faults)] = False
    rows, cut_by = np.flatnonzero(stocked), np.zeros(size, int)
    position = stock.position.take(rows)

    def observe(some: Array, demand: DailyDemand) -> None:
        lasts[rows[some]] = days_until_empty(position.take(some), demand.mean)
        forecast[rows[some]] = demand.mean[:, : round(forecast_days)].mean(axis=1)

    decision = decide(policy.take(rows), position, np.full(len(rows), day), budget, observe)
    order[rows], cut_by[rows] = decision.quantity, decision.cut_by
    joint = JointOrders.placed(decision.joint, rows[decision.joint_rows], size)
    return _Decisions(order, cut_by, lasts, forecast, joint)


def _cautions(basis: Basis, past: PastSales, decided: _Decisions) -> tuple[Cautions, list[str]]:
    """The cautions that any item has earned, and those on the list as a whole."""
    plan, policy, stock, _ = basis
    order, _, _, coming, joint = decided
    cautions = stock.cautions | item_cautions(
        plan, policy.forecast, past, stock.on_hand, order, coming
    )
    cautions |= large_orders(policy, past, stock.position, order, joint.topped_up)
    general, flags = moved_by_prices(plan), looks_like_flags(stock.on_hand, coming)
    if (stock.on_hand[flags] == 1).any():
        cautions[FLAGS_FOR_STOCK] = flags
    elif flags.any() and plan.rows.sources("on_hand")[0] is not None:
        general.append(FLAGS_FOR_STOCK)  # The shelves may really be empty, so no line is marked.
    if unfunded := joint.promise_unfunded.sum():
        general.append(f"the budget cannot cover the min_fill_rate of {counted(unfunded, 'item')}")
    cautions = {why: rows & ~stock.discontinued for why, rows in cautions.items()}
    return {why: rows for why, rows in cautions.items() if rows.any()}, general


def _remarks(basis: Basis, decided: _Decisions, idle: _Idle) -> dict[str, Array]:
    """For each thing that explains an order, the rows that it is said of."""
    plan, stock = basis.plan, basis.stock
    dormant = plan.estimated.has_status(DORMANT) if plan.estimated else False
    noted = plan.rows.labels(REMARK)
    return {
        "some of its stock will expire before it sells, and does not count": stock.expiring > 0,
        **{words: decided.cut_by == limit for limit, words in CUT_SHORT.items()},
        "nothing is ordered, since it is discontinued": stock.discontinued,
        "nothing is ordered, since it has stopped selling or has sold only once": idle.stopped,
        **joint_remarks(decided.joint, decided.order),
        REASONS[DORMANT]: dormant & (decided.order > 0),
        NEVER_SOLD.format(plan.estimates and plan.estimates.history.name): idle.never_sold,
        **{text: (noted == text).to_numpy() for text in noted.dropna().unique()},
    }


def _statuses(basis: Basis, order: Array, conflict: Array, idle: Array) -> Array:
    status = np.select([conflict, order > 0, idle], ["infeasible", "order", NO_ORDER], "wait")
    for row in np.flatnonzero(np.isnan(order)).tolist():
        planned = basis.plan.results["status"][row]
        status[row] = planned if planned in FAILED else "invalid"
    return status


def _table(
    basis: Basis, shop: Shop, decided: _Decisions, status: Array, message: list[str]
) -> pd.DataFrame:
    rows, rules, stock, order = basis.plan.rows, basis.plan.rules, basis.stock, decided.order
    paid = np.where(np.isnan(order), np.nan, rules.items.paying(np.nan_to_num(order)).unit_cost)
    paid[np.isinf(paid)] = np.nan
    lead = np.ceil(rules.items.lead_time * rules.period_days - 1e-9)
    table = pd.DataFrame({"sku": rows.names, "supplier": rows.suppliers}).assign(
        order_now=order,
        unit_cost_paid=paid,
        order_value=np.where(order == 0, 0, np.round(order * paid, 8)),
        arrives=_dates(shop.clock, np.where(order > 0, shop.today + lead, np.nan)),
        runs_out=_dates(shop.clock, shop.today + decided.lasts),
        on_hand=stock.on_hand,
        on_order=stock.on_order,
        reorder_point=rules.reorder_point,
        order_quantity=rules.order_quantity,
        status=pd.array(status, "str"),
        message=pd.array(message, "str"),
    )
    if rows.gives("reserved"):
        table["reserved"] = stock.reserved
    if rows.gives("name"):
        table["name"] = rows.labels("name")
    return table


def _messages(remarks: dict[str, Array]) -> list[str]:
    """Each row's remarks as one text, which is written once for all the rows that share it."""
    marks = np.packbits(list(remarks.values()), axis=0)
    _, firsts, kind = np.unique(marks, axis=1, return_index=True, return_inverse=True)
    texts = ["; ".join(text for text, rows in remarks.items() if rows[row]) for row in firsts]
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
