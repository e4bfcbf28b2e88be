"""Items beside a fresh fit of their sales, with R and Q for today's price."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.catalogue.catalogue import Catalogue
from rqprice.catalogue.item_tables import CatalogueOptions, ItemTable, is_fit, is_plan
from rqprice.catalogue.rows import CatalogueRows
from rqprice.errors import InputError, log
from rqprice.estimation.fit_status import REASONS, UNSTOCKED
from rqprice.files.cells import texts
from rqprice.history.observations import History
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Column, Results
from rqprice.inputs.fields import POLICY, PRICE_LIMITS, STOCK
from rqprice.inputs.parsing import Problem
from rqprice.model.demand import lump_of
from rqprice.model.items import Items
from rqprice.planning.fit_remarks import Fit
from rqprice.planning.sources import fit_table, keyed_like
from rqprice.solvers import methods
from rqprice.solvers.batches import Figures, in_blocks
from rqprice.solvers.diagnosis import policy_notes
from rqprice.solvers.performance import performance

DEMAND = ("demand", "curve", "alpha", "beta", "noise", "mu", "sigma", "dispersion", "forecast_sd")
FIGURES = ("price", "reorder_point", "order_quantity", "fill_rate", "rate", "dispersion")


@dataclass(frozen=True)
class Stocking:
    """A row per item of the tables or, with none, of the history."""

    catalogue: Catalogue
    rows: CatalogueRows
    checked: Checked
    item: Array  # Its number in the history, or −1.
    unstocked: Array  # Whether it has stopped selling, or has sold but once.
    results: Results

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self.results[name])

    @property
    def names(self) -> pd.Index:
        """What each row is called."""
        if self.rows.names is None or self.rows.names.null_count:
            return pd.Index([self.rows.label(row) for row in range(len(self.rows))], dtype="str")
        return pd.Index(self.rows.names.to_pandas())

    @classmethod
    def as_planned(cls, tables: Sequence[ItemTable], layout: CatalogueOptions) -> "Stocking":
        """With no history: a plan's own R and Q or, where there are none, the best ones."""
        catalogue = Catalogue(tables, layout)
        rows = catalogue.whole()
        planned = any(is_plan(table.sheet.headers) for table in tables)
        blank = np.full(len(rows), np.nan)
        p, R, Q = (np.asarray(rows.numbers(name)) if planned else blank for name in POLICY)
        inputs = rows.inputs
        if planned:  # Its prices are settled.
            inputs = {name: x for name, x in inputs.items() if name not in PRICE_LIMITS}
            inputs["fixed_price"] = [Column(p)]
            if flags := [name for name in layout.defaults if name not in STOCK]:
                log.warning(f"Without --sales the plan's R and Q stand, whatever {flags[0]} is.")
        checked = Checked(inputs, len(rows), "realized", shelf=True)
        checked.refuse(rows.faults, rows.explain)

        def compute(items: Items, some: Array | slice) -> tuple[Figures, Array]:
            price = np.where(np.isnan(p[some]), checked.parsed["current_price"][some], p[some])
            if np.isnan(price).any():
                best = methods.solve(items, "realized", "joint")[0].price
                price = np.where(np.isnan(price), best, price)
            found, notes = _at_price(items, price)
            for name, own in (("reorder_point", R[some]), ("order_quantity", Q[some])):
                found[name] = np.where(np.isnan(R + Q)[some], found[name], own)
            return found, notes

        results = in_blocks(checked, FIGURES, compute)
        fit = Fit.of(rows)
        unstocked = (Q == 0) | (fit.having(*UNSTOCKED) & np.isnan(Q) if fit else False)
        return cls(catalogue, rows, checked, np.full(len(rows), -1), unstocked, results)

    @classmethod
    def of(
        cls,
        tables: Sequence[ItemTable],
        layout: CatalogueOptions,
        history: History,
        fitted: pd.DataFrame,
    ) -> "Stocking":
        """`tables` are held whole. An earlier fit's demand in them gives way to this one's."""
        given = fitted.filter(["sku", *DEMAND, "period", "unit_cost", "current_price"])
        own = [keyed_like(_without_demand(table), history) for table in tables]
        catalogue = Catalogue(own, layout, fit_table(given, history))
        rows = catalogue.whole()
        assert rows.names is not None
        item = pd.Index(fitted["sku"]).get_indexer(pd.Index(rows.names.to_pylist()))
        status = np.array([*fitted["fit_status"], None])[item]

        def every(_: object) -> Array:
            return np.ones(len(rows), bool)

        def explain(row: int, problems: list[Problem]) -> str:
            unsold = status[row] == "no-sales"
            return f"not fitted: {REASONS['no-sales']}" if unsold else rows.explain(row, problems)

        checked = Checked(rows.inputs, len(rows), "realized", shelf=True, holds=every, fitted=every)
        checked.refuse(rows.faults, explain)
        results = in_blocks(checked, FIGURES, lambda items, _: _at_price(items, items.low_price))
        surges = fitted.get("surge_share", pd.Series(0.0, fitted.index)).fillna(0).to_numpy()
        results["fill_rate"] = np.asarray(results["fill_rate"]) * (1 - np.append(surges, 0)[item])
        return cls(catalogue, rows, checked, item, np.isin(status, UNSTOCKED), results)


def recalled(tables: Sequence[ItemTable]) -> Mapping[str, Any]:
    """The options that a plan's history was read and fitted with."""
    for table in (each for each in tables if "read_with" in each.sheet.headers):
        for text in texts(table.first.table["read_with"]).drop_null()[:1].to_pylist():
            try:
                return dict(json.loads(text))
            except (ValueError, TypeError):
                raise InputError(
                    f"{table.sheet.name}: its column 'read_with' is damaged; clear it, and give "
                    "the history's flags again"
                ) from None
    return {}


def _without_demand(table: ItemTable) -> ItemTable:
    stale = DEMAND if is_fit(table.sheet.headers) else ()
    meanings = {header: x for header, x in table.meanings.items() if x.name not in stale}
    return replace(table, sheet=table.sheet.holding(table.first), meanings=meanings)


def _at_price(items: Items, price: Array) -> tuple[Figures, Array]:
    best = methods.at_price(items, "realized", price)
    found, demand = performance(items, best.policy) | best.policy._asdict(), items.demand(price)
    found |= {"rate": demand.rate, "dispersion": lump_of(demand)}
    return found, policy_notes(items, best, "realized")
