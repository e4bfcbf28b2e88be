"""The paper's two closing questions, each as one table across experiments."""

from collections.abc import Mapping, Sequence

import pandas as pd

from rqprice.reports.study_tables import changes
from rqprice.reports.tables import Table, number
from rqprice.studies.running import Study

Columns = Mapping[str, tuple[pd.Series, int]]  # By heading, with their decimals.


def pricing_table(studies: Sequence[Study]) -> Table:
    """Constant, two-price and dynamic profit, for the same scenarios."""
    two = [each for each in studies if each.experiment.options.pricing == "two-price"]
    first, most = _records(two), _records([each for each in studies if each not in two])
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
    return _table("What a price that follows stock is worth", two, columns)


def backorders_table(studies: Sequence[Study]) -> Table:
    """The same scenarios under each shortage rule."""
    lost = [each for each in studies if each.experiment.base.get("unmet") != "backordered"]
    rules = {"lost": _records(lost), "backordered": _records([x for x in studies if x not in lost])}
    symbols = {"price": "p", "order_quantity": "Q", "reorder_point": "R", "profit": "π"}
    columns = {
        f"{symbol}, {rule}": (records[name], 2)
        for name, symbol in (symbols | {"delta_profit_pct": "Δπ"}).items()
        for rule, records in rules.items()
    }
    return _table("Lost sales beside backorders, under the realized model", lost, columns)


def _records(studies: Sequence[Study]) -> pd.DataFrame:
    return pd.concat([each.records for each in studies], ignore_index=True)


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
