"""The planning pipeline that the `plan`, `order` and `backtest` commands share.

Each pass of `_plan` creates its own `ParsedColumns` and `ValidatedItems`, and modifies both in
place. The steps must run in this order:

1. `_stated_rules` and `SupplierTerms.of` append errors to `ParsedColumns.problems`.
   `ParsedColumns.assume` sets the common review periods, and `_hold_prices` fixes prices. All four
   precede validation, which decides once which rows are valid and what their constraints are.
2. Constructing `ValidatedItems` validates the fields, and appends further errors.
3. `ValidatedItems.refuse` rejects the rows that the catalogue reader found faulty, and rewords
   every error. It follows validation so that no error is missed, and precedes the steps below so
   that they skip the rejected rows.
4. `Competitors.among` computes cross-price elasticities from the demand curves before scaling.
5. `_price_groups` scales the demand in `ValidatedItems` for changes in substitutes' prices since
   the fit. The scaling must happen exactly once, and before any row is solved.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Results
from rqprice.inputs.fields import POLICY, fitted_fields
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model.items import Policy
from rqprice.parallel import ordered_map
from rqprice.shop.estimation.fit_status import DORMANT, PRICED, REASONS, UNSTOCKED
from rqprice.shop.planning.common_review import common_reviews, with_shared_charges
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.figures import DEMAND_COLUMNS, plan_figures
from rqprice.shop.planning.fitted_demand import (
    FIRST_MARKED_FORMAT,
    RESTATED,
    FittedDemand,
)
from rqprice.shop.planning.groups.advice import GroupAdvice
from rqprice.shop.planning.groups.model import Competitors, GroupModel
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.price_basis import price_scale
from rqprice.shop.planning.price_moves import DEFAULT_MAX_PRICE_CHANGE, PriceEvidence
from rqprice.shop.planning.remarks import fit_remarks, without_orders
from rqprice.shop.planning.supplier_terms import SupplierTerms
from rqprice.shop.reading.items.catalogue import Catalogue
from rqprice.shop.reading.items.catalogue_rows import CatalogueRows
from rqprice.solvers.engine import Options
from rqprice.solvers.notes import Note

T = TypeVar("T")
REVIEW_ROUNDS = 2


@dataclass(frozen=True)
class PlanOptions:
    """Settings for `make_plan`: the solver's options, and whether prices may change."""

    solver: Options = Options("realized", "both")
    hold_price: bool = False  # Choose only R and Q, at today's price wherever that is known.
    # If False, a cost sheet's price that differs from the last price charged is treated as the same
    # price on another basis, and demand is unchanged. See `price_scale`.
    prices_may_have_changed: bool = True


@np.errstate(all="ignore")
def make_plan(rows: CatalogueRows, options: PlanOptions, estimates: Estimates | None) -> Plan:
    """Choose a price, reorder point R and order quantity Q for each catalogue row.

    `estimates`, if given, supplies the demand fields that the rows leave blank. A row that states a
    price, R and Q, such as a row of an earlier plan, keeps them. Prices and each supplier's common
    review period depend on each other, so they are optimised alternately, for at most
    `REVIEW_ROUNDS` rounds.
    """
    plan = _plan(rows, options, estimates, None)
    if options.hold_price or not plan.terms.joint.any():
        return plan
    if options.solver.model == "paper":
        raise InputError(
            "shared_order_cost and min_order_value need periodic ordering, which --model paper "
            "does not support; use --model realized, or remove those supplier terms"
        )
    stated_reviews = plan.checked.parsed["review_period"]
    for _ in range(REVIEW_ROUNDS):
        reviews = common_reviews(plan, stated_reviews)
        if np.allclose(reviews, plan.checked.parsed["review_period"], equal_nan=True):
            break
        plan = _plan(rows, options, estimates, reviews)
    return with_shared_charges(plan)


def _plan(
    rows: CatalogueRows, options: PlanOptions, estimates: Estimates | None, reviews: Array | None
) -> Plan:
    """Run one pass of the pipeline: parse, validate and solve `rows`, and add the messages.

    `reviews`, if given, overrides each row's review period, in the row's own periods.
    """
    parsed, estimated = _fields(rows, options, estimates)
    fitted = estimated if rows.stored_fit is None else FittedDemand.read(rows.stored_fit)
    stated, terms = _stated_rules(rows, parsed), SupplierTerms.of(rows, parsed)
    if reviews is not None:
        parsed.assume("review_period", reviews)
    _hold_prices(parsed, fitted, stated, options.hold_price)

    from_fit, unstocked, dormant = np.zeros((3, len(rows)), bool)
    if fitted:
        from_fit = (fitted.fit_format >= FIRST_MARKED_FORMAT) & parsed.from_fit("beta")
        unstocked = from_fit & fitted.has_status(*UNSTOCKED)
        dormant = from_fit & fitted.has_status(DORMANT)
    if stated:
        kept = ~np.isnan(stated.order_quantity)
        unstocked = np.where(kept, stated.order_quantity == 0, unstocked)
        dormant &= ~kept
    checked = ValidatedItems(
        parsed, options.solver.model, whole_units_and_cents=True, fitted=from_fit
    )
    checked.refuse(rows.faults, rows.explain)

    with_current = rows.gives("current_price") and not options.hold_price
    evidence = PriceEvidence.of(fitted, parsed, from_fit) if fitted and with_current else None
    # A backtest replays historical prices, not the advised ones, so cross-price effects are
    # ignored.
    competing = ~unstocked & options.prices_may_have_changed
    competitors = Competitors.among(rows, checked, fitted, competing)
    factor, groups = _price_groups(competitors, checked, options.solver, evidence, with_current)
    results = plan_figures(checked, options.solver, with_current, evidence, stated, groups)
    if rows.gives("diversion"):
        results["switching_factor"] = factor
    rate, dispersion = map(results.pop, DEMAND_COLUMNS)

    # Stocking pays if it beats holding no stock, which incurs the shortage cost on all demand.
    pays = results["profit"] > -parsed.filled("shortage_cost", 0.0) * rate
    too_risky = _mainly_risks_a_write_off(checked, results) & from_fit & ~pays & ~unstocked
    if stated:
        too_risky &= np.isnan(stated.order_quantity)
    unstocked = (unstocked | too_risky | (dormant & ~pays)) & (rate > 0)
    needs_decision = results["message"].notes & Note.short_supply.value > 0
    if fitted:
        results["message"], has_caution = fit_remarks(
            checked, fitted, results, unstocked, too_risky
        )
        needs_decision |= has_caution
    if unstocked.any():
        results = without_orders(results, unstocked)
    return Plan(
        rows,
        estimates,
        estimated,
        checked,
        terms,
        results,
        rate,
        dispersion,
        needs_decision,
        groups,
        too_risky & unstocked,
        evidence.largest_change if evidence else np.full(len(rows), np.nan),
    )


def _mainly_risks_a_write_off(checked: ValidatedItems, results: Results) -> Array:
    """Return a mask of the rows whose expected write-off exceeds a third of the holding cost.

    These rows are candidates for not being stocked. The mask excludes rows with a `min_fill_rate`.
    It also excludes rows with no positive margin, which more likely indicates a data entry error.
    """
    items = checked.all_rows()
    has_margin = items.price_paid(results["price"]) > items.unit_cost
    large = items.expected_write_off > items.holding_cost / 3
    return large & has_margin & ~checked.parsed.given("min_fill_rate")


def _fields(
    rows: CatalogueRows, options: PlanOptions, estimates: Estimates | None
) -> tuple[ParsedColumns, FittedDemand | None]:
    """Parse the rows' input fields, filling blank demand fields from `estimates`.

    Returns the parsed columns, and the estimated demand for each of `rows` (None without
    `estimates`). The estimates' prices are rescaled to match the rows' prices, as when only the
    rows' prices include tax.
    """
    inputs = {name: columns for name, columns in rows.inputs.items() if name not in POLICY}
    demand = None
    if estimates:
        demand = estimates.demand.at(rows.history_item)
        demand = demand.restated(_price_scale(rows, demand, options))
        for name in fitted_fields(estimates.history.cost is not None):
            inputs[name] = [*inputs.get(name, ()), demand.column(name)]
    return ParsedColumns(inputs, len(rows), custom_models=False), demand


def plan_chunks(
    catalogue: Catalogue,
    options: PlanOptions,
    estimates: Estimates | None,
    finish: Callable[[Plan, bool], T],
) -> Iterator[T]:
    """Plan a catalogue in chunks of rows, in parallel; yield `finish(plan, is_first)` for each.

    Results are yielded in catalogue order. A catalogue whose rows depend on each other is planned
    as one chunk.
    """

    def plan(task: tuple[int, Callable[[], CatalogueRows]]) -> T:
        number, read = task
        rows = on_one_price_basis(read(), options)
        return finish(make_plan(rows, options, estimates), number == 0)

    if catalogue.rows_interact:
        yield plan((0, lambda: catalogue.whole(leftovers=True)))
        return
    yield from ordered_map(plan, enumerate(catalogue.chunks()))
    if rows := catalogue.leftovers():
        yield finish(make_plan(rows, options, estimates), False)


def on_one_price_basis(rows: CatalogueRows, options: PlanOptions) -> CatalogueRows:
    """Return `rows` with any stored fit's prices rescaled to be comparable with the other files'.

    For example, the fit's prices may exclude tax while a cost sheet's prices include tax.
    """
    if len(rows.parts) < 2 or rows.stored_fit is None or not rows.stored_fit.file.from_fit:
        return rows
    fitted = FittedDemand.read(rows.stored_fit)
    scale = _price_scale(rows, fitted, options)
    if (scale == 1).all():
        return rows
    restated = fitted.restated(scale)
    return rows.with_stored_fit({name: getattr(restated, name) for name in RESTATED})


def _price_scale(rows: CatalogueRows, fitted: FittedDemand, options: PlanOptions) -> Array:
    """Return each row's factor that rescales the fit's prices to the cost sheet's, as for tax.

    See `price_scale` for the rules. With `options.hold_price`, a different price in the sheet may
    change demand only for items whose fit status is in `PRICED`, meaning that the elasticity is
    reliable.
    """
    may_move = np.full(len(rows), options.prices_may_have_changed)
    if options.hold_price:
        may_move &= fitted.has_status(*PRICED)
    return price_scale(rows, fitted, may_move)


def _price_groups(
    competitors: Competitors | None,
    checked: ValidatedItems,
    options: Options,
    evidence: PriceEvidence | None,
    with_current: bool,
) -> tuple[Array, list[GroupAdvice]]:
    """Apply cross-price effects, and jointly price each group of substitutes if `with_current`.

    Returns each row's `switching_factor` (the multiplier on its demand due to its substitutes'
    prices) and a `GroupAdvice` per batch of groups. Scales the demand in `checked` in place, to
    reflect substitutes' price changes since the fit.
    """
    factor = np.ones(checked.size)
    parsed = checked.parsed
    if not competitors:
        return factor, []
    rows = competitors.row
    price = (parsed["current_price"] if with_current else checked.columns["low_price"])[rows]
    factor[rows] = competitors.demand_factor(competitors.curve_price, price)
    checked.scale_demand(factor)
    if not with_current:
        return factor, []
    # Cross-price effects hold only for small price changes, so the default limit also applies to
    # demand curves that the user supplied.
    limited = parsed.given("max_price_change") | parsed.given("fixed_price")
    evidence = evidence or PriceEvidence.absent(parsed)
    evidence = replace(evidence, largest_change=np.where(limited, np.nan, DEFAULT_MAX_PRICE_CHANGE))
    groups = []
    for some in competitors.batches():
        model = GroupModel.of(some, checked, evidence.take(some.row), options.model)
        groups.append(GroupAdvice.of(model, options))
        factor[some.row] *= model.demand_factor(groups[-1].chosen.price)

    return factor, groups


def _stated_rules(rows: CatalogueRows, parsed: ParsedColumns) -> Policy | None:
    """Return the price, R and Q given in the rows, or None if there are no such columns.

    Errors in those columns are appended to `parsed.problems`, except in rows with Q = 0, which
    means that the item is not ordered.
    """
    if not any(map(rows.gives, POLICY)):
        return None
    stated = rows.parsed(POLICY)
    for row, problems in stated.problems.items():
        if stated["order_quantity"][row] != 0:
            parsed.problems[row] += problems
    return Policy(*(stated[name] for name in Policy._fields))


def _hold_prices(
    parsed: ParsedColumns, fitted: FittedDemand | None, stated: Policy | None, everywhere: bool
) -> None:
    """Fix prices in `parsed`, in place, for rows whose fit cannot support a price change.

    If `everywhere` is true, every row with a known price is fixed. The price used is the one in
    `stated` if there is one, and otherwise `current_price`.
    """
    price = parsed["current_price"]
    price = np.where(np.isnan(stated.price), price, stated.price) if stated else price
    held: Array = everywhere & ~np.isnan(price)
    if fitted:  # Unless the user has released the price, or fixed another.
        by_fit = parsed.from_fit("fixed_price") & (fitted.fixed_price == fitted.current_price)
        by_fit |= np.isnan(fitted.current_price) & (fitted.beta == 0) & ~parsed.given("fixed_price")
        held |= by_fit & fitted.has_status(*REASONS.keys() - {"ok"})
    if fitted or everywhere:
        parsed.hold(held, price)
