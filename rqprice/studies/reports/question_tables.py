"""Tables for the studies that extend the paper, and for the paper's Tables II and IV.

Each `*_tables` function takes the solved experiments of one scenario file in configs/.
"""

from collections.abc import Mapping, Sequence
from itertools import starmap

import pandas as pd

from rqprice.display.tables import Layout, Table, number
from rqprice.studies.approximate_gain import (
    approximate_gain,
    eoq_cost_share,
    gain_with_safety_stock,
)
from rqprice.studies.curve_shapes import gains_by_curve
from rqprice.studies.interactions import Interaction
from rqprice.studies.reports.study_tables import (
    changes,
    realized_table,
    sensitivity_table,
    study_tables,
)
from rqprice.studies.running import Study, all_records

Columns = Mapping[str, tuple[pd.Series, int]]  # Heading -> (values, number of decimals).


def interaction_tables(studies: Sequence[Study]) -> list[Table]:
    """Build the paper's Tables II and IV: how each optimal decision responds to another.

    Each row gives the direction of the response in theory and in the numerical results.
    """
    header = ["Held", "Raised", "From", "To", "Optimal", "From", "To", "Derived", "Computed"]
    interactions = list(map(Interaction.of, studies))
    tables = []
    for demand, name in (("additive", "II"), ("multiplicative", "IV")):
        rows = [
            [
                *(each.held, each.moved, *map(number, each.response.index[[0, -1]])),
                *(f"{each.optimised}*", *map(number, each.response.iloc[[0, -1]])),
                *(each.derived, each.computed),
            ]
            for each in interactions
            if each.demand == demand
        ]
        title = f"Table {name}: how the optimal decisions interact under {demand} demand"
        tables.append(Table(title, header, rows, labels=2))
    return tables


def joint_pays_tables(studies: Sequence[Study]) -> list[Table]:
    """Build the tables that show when joint optimisation of price and inventory pays.

    They give the accuracy of the first-order approximation of the gain, the median gain by EOQ cost
    as a share of margin, and each study's Sobol indices.
    """
    records = all_records(studies)
    gain = records["profit"] - records["sequential_profit"]
    by_demand = records["demand"]
    ratios = dict(list((gain / approximate_gain(records)).groupby(by_demand)))
    ratios["multiplicative, with safety stock"] = gain / gain_with_safety_stock(records)
    accuracy = Table(
        "The solver's gain in profit, over the first-order formula's",
        ["Demand", "Percentile 5", "Median", "Percentile 95"],
        [[str(name), *map(number, x.quantile([0.05, 0.5, 0.95]))] for name, x in ratios.items()],
    )
    bands = pd.cut(100 * eoq_cost_share(records), [0, 15, 25, 35, 50, 75, 100], right=False)
    medians = records["delta_profit_pct"].groupby([bands, by_demand], observed=True).median()
    by_share = Table(
        "Median Δπ in percent, by the share of the margin that ordering and holding take",
        ["Share", *(str(demand).capitalize() for demand in medians.unstack())],
        [
            [f"{band.left}% to {band.right}%", *map(number, row)]
            for band, *row in medians.unstack().itertuples()
        ],
        ["The share is the EOQ's inventory cost over the margin, at the sequential price."],
    )
    indices = [(x.experiment, x.sensitivity) for x in studies if x.sensitivity is not None]
    return [accuracy, by_share, *starmap(sensitivity_table, indices)]


def realized_tables(studies: Sequence[Study]) -> list[Table]:
    """Build a table per study that compares the paper's profit formula with realized profit.

    Realized profit is what a policy earns under the realized model, which drops the formula's
    approximations.
    """
    return [realized_table(study) for study in studies]


def supplier_tables(studies: Sequence[Study]) -> list[Table]:
    """Build a table per study of the gain from joint over sequential optimisation.

    The studies vary the supply conditions: review period, lead-time variability and price breaks.
    """
    return [study_tables(study)["gains"] for study in studies]


def pricing_tables(studies: Sequence[Study]) -> list[Table]:
    """Build a table that compares profit under constant, two-price and dynamic pricing.

    A two-price policy switches to a second price at low stock. Dynamic pricing sets a price for
    every stock level.
    """
    two, dynamic = by_pricing(studies)
    first, most = all_records(two), all_records(dynamic)
    columns = {
        "Constant π": (first["constant_profit"], 2),
        "Two-price π": (first["profit"], 2),
        "Dynamic π": (most["profit"], 2),
        "Two-price Δ%": (first["delta_pricing_pct"], 2),
        "Dynamic Δ%": (most["delta_pricing_pct"], 2),
        "Price": (first["price"], 2),
        "Low-stock price": (first["low_stock_price"], 2),
        "Level": (first["low_stock_level"], 0),
        "R": (first["reorder_point"], 0),
    }
    return [_table("What a price that follows stock is worth", two, columns)]


def backorder_tables(studies: Sequence[Study]) -> list[Table]:
    """Build a table that compares decisions and profit under lost sales and under backorders."""
    lost, backordered = by_shortage_rule(studies)
    rules = {"lost": all_records(lost), "backordered": all_records(backordered)}
    symbols = {"price": "p", "order_quantity": "Q", "reorder_point": "R", "profit": "π"}
    columns = {
        f"{symbol}, {rule}": (records[name], 2)
        for name, symbol in (symbols | {"delta_profit_pct": "Δπ"}).items()
        for rule, records in rules.items()
    }
    return [_table("Lost sales beside backorders, under the realized model", lost, columns)]


def curve_tables(studies: Sequence[Study]) -> list[Table]:
    """Build a table of the joint method's gain and the cost pass-through for each demand curve."""
    gains = gains_by_curve(studies)
    layout: Layout = [
        ("Curve", "curve", str),
        ("Pass-through", "pass_through", number),
        ("Mean Δπ", "mean_gain", number),
        ("Least", "least_gain", number),
        ("Most", "most_gain", number),
        ("Mean Δp", "price_change", number),
        ("Δπ ÷ pass-through", "ratio", number),
    ]
    note = (
        f"Each curve has the same {len(studies[0].records)} scenarios, and the same demand and "
        "elasticity at the sequential price. The pass-through rate is the rise in that price for "
        "each unit of extra unit cost."
    )
    title = "Joint against sequential in percent, by the shape of the demand curve"
    return [Table.of(title, layout, gains.to_dict("records"), [note])]


def by_pricing(studies: Sequence[Study]) -> tuple[list[Study], list[Study]]:
    """Split `studies` into (those with two-price policies, the rest with dynamic pricing)."""
    two = [each for each in studies if each.experiment.options.pricing == "two-price"]
    return two, [each for each in studies if each not in two]


def by_shortage_rule(studies: Sequence[Study]) -> tuple[list[Study], list[Study]]:
    """Split `studies` into (those with lost sales, those with backorders)."""
    lost = [each for each in studies if each.experiment.base.get("unmet") != "backordered"]
    return lost, [each for each in studies if each not in lost]


def _table(title: str, studies: Sequence[Study], columns: Columns) -> Table:
    labels = [
        [f"{study.experiment.name.split('-')[0]} {scenario}", change]
        for study in studies
        for scenario, change in zip(study.records["scenario"], changes(study), strict=True)
    ]
    rows = [
        [*label, *(number(values[row], digits) for values, digits in columns.values())]
        for row, label in enumerate(labels)
    ]
    rows.append(["Average", "", *(number(x.mean(), digits) for x, digits in columns.values())])
    return Table(title, ["", "Change", *columns], rows, labels=2)
