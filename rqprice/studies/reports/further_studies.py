"""The studies that extend the paper: each one's research question, summary and tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rqprice.display.tables import Table
from rqprice.studies.approximate_gain import eoq_cost_share
from rqprice.studies.curve_shapes import gains_by_curve
from rqprice.studies.interactions import FALLS, Interaction
from rqprice.studies.reports import question_tables
from rqprice.studies.reports.question_tables import by_pricing, by_shortage_rule
from rqprice.studies.running import Study, all_records


@dataclass(frozen=True)
class FurtherStudy:
    """A research question, with functions that turn its solved experiments into text and tables.

    The experiments are defined in configs/NAME.yaml, where NAME is `name`.
    """

    name: str
    question: str
    answer: Callable[[Sequence[Study]], str]
    tables: Callable[[Sequence[Study]], list[Table]]


def _directions(studies: Sequence[Study]) -> str:
    interactions = list(map(Interaction.of, studies))
    agreeing = sum(each.computed == each.derived for each in interactions)
    others = [
        f" Under {x.demand} demand with {x.held} held, the best {x.optimised} {x.computed} as "
        f"{x.moved} grows."
        for x in interactions
        if x.computed != FALLS
    ]
    return (
        f"In {len(interactions) - len(others)} of {len(interactions)} cases, raising one lowers "
        f"the other.{''.join(others)} Lemmas 1 and 5 give the same direction in {agreeing} cases."
    )


def _when_joint_pays(studies: Sequence[Study]) -> str:
    records = all_records(studies)
    share = eoq_cost_share(records)
    gain = records["delta_profit_pct"]
    return (
        f"The median gain is {gain[share < 0.25].median():.1f}% where "
        "ordering and holding take under a quarter of the margin, and "
        f"{gain[share > 0.5].median():.1f}% where they take over half."
    )


def _realized_profit_shortfall(studies: Sequence[Study]) -> str:
    records = all_records(studies)
    shortfall = 1 - (records["realized_profit"] / records["profit"]).mean()
    kept = (records["realized_profit"] > records["sequential_realized_profit"]).sum()
    return (
        f"They earn {shortfall:.1%} less than they claim on average, and the joint policy still "
        f"beats the sequential one in {kept} of {len(records)} scenarios."
    )


def _effect_of_supplier_terms(studies: Sequence[Study]) -> str:
    records = all_records(studies)
    gain = records["delta_profit_pct"]
    base = gain[records["scenario"] == "P0"].mean()
    reviewed = gain[records["review_period"].notna()].mean()
    varying = gain[records["lead_time_sd"].notna()].mean()
    with_breaks = gain[records["price_breaks"].notna()].mean()
    return (
        f"From {base:.1f}% in the base cases, the mean gain goes to {reviewed:.1f}% with a review "
        f"period, {varying:.1f}% with a lead time that varies, and {with_breaks:.1f}% with price "
        "breaks."
    )


def _value_of_dynamic_pricing(studies: Sequence[Study]) -> str:
    two, dynamic = (all_records(x)["delta_pricing_pct"].mean() for x in by_pricing(studies))
    return (
        f"Over the best constant price, a second price at low stock adds {two:.1f}% on average, "
        f"and a price for every level of stock adds {dynamic:.1f}%."
    )


def _effect_of_backorders(studies: Sequence[Study]) -> str:
    lost, backordered = map(all_records, by_shortage_rule(studies))
    R, Q, profit = (
        (backordered[name] / lost[name]).mean() - 1
        for name in ("reorder_point", "order_quantity", "profit")
    )
    return f"On average R changes by {R:+.0%}, Q by {Q:+.0%} and profit by {profit:+.0%}."


def _effect_of_curvature(studies: Sequence[Study]) -> str:
    gains = gains_by_curve(studies).sort_values("mean_gain")
    least, most = gains.iloc[0], gains.iloc[-1]
    ratio = gains["ratio"]
    return (
        "With the same demand and elasticity at the sequential price, the mean gain runs from "
        f"{least['mean_gain']:.1f}% for the {least['curve']} curve to {most['mean_gain']:.1f}% for "
        f"the {most['curve']} curve. It is {ratio.min():.1f}% to {ratio.max():.1f}% times the "
        "curve's pass-through rate, the share of a rise in cost that goes into the price."
    )


# This study reproduces tables of the paper, but is run and reported like the further studies.
INTERACTIONS = FurtherStudy(
    "interactions",
    "Tables II and IV: how does one optimal decision respond to another?",
    _directions,
    question_tables.interaction_tables,
)
FURTHER_STUDIES = (
    FurtherStudy(
        "joint-pays",
        "When does the joint solution pay?",
        _when_joint_pays,
        question_tables.joint_pays_tables,
    ),
    FurtherStudy(
        "realized",
        "What do the paper's policies really earn?",
        _realized_profit_shortfall,
        question_tables.realized_tables,
    ),
    FurtherStudy(
        "suppliers",
        "How do a supplier's terms change the gain?",
        _effect_of_supplier_terms,
        question_tables.supplier_tables,
    ),
    FurtherStudy(
        "pricing",
        "What is a price that follows the stock worth?",
        _value_of_dynamic_pricing,
        question_tables.pricing_tables,
    ),
    FurtherStudy(
        "backorders",
        "How do backorders change the decisions?",
        _effect_of_backorders,
        question_tables.backorder_tables,
    ),
    FurtherStudy(
        "curves",
        "Does the gain depend on the shape of the demand curve?",
        _effect_of_curvature,
        question_tables.curve_tables,
    ),
)
