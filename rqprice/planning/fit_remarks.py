"""What a plan makes of the columns that `fit` writes."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.catalogue.item_tables import ItemTable, is_fit
from rqprice.catalogue.rows import CatalogueRows
from rqprice.estimation.fit_status import REASONS, UNSTOCKED
from rqprice.files.cells import coded, split_numbers
from rqprice.files.sheets import Chunk
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Coded, Results
from rqprice.inputs.parsing import Parsed
from rqprice.model.curves import CURVES
from rqprice.planning.price_moves import PriceEvidence
from rqprice.solvers.notes import Messages, Note, words

NO_ORDER = "no-order"
NOTHING = (
    "reorder_point", "order_quantity", "mean_stock", "stock_value", "orders_per_period", "profit",
    "realized_profit", "current_profit", "gain_over_current",
)  # fmt: skip
DOUBT = ("elasticity", "elasticity_low", "elasticity_high")


def doubt_of(rows: CatalogueRows, checked: Checked) -> PriceEvidence:
    """The elasticities' intervals, from tables that have the `DOUBT` columns."""
    parsed, fitted, fit = checked.parsed, checked.fitted, Fit.of(rows)
    guarded = fitted & ~parsed.given("fixed_price")
    testable = (
        guarded | (fitted & checked.held & ~fit.having(None, "no-sales", *UNSTOCKED))
        if fit
        else guarded
    )
    lift = np.where(fitted, np.fmax(fit["deal_lift"], 1), 1) if fit else np.ones(len(rows))
    elasticity, low, high = (np.asarray(rows.numbers(name)) for name in DOUBT)
    return PriceEvidence(
        elasticity, low, high, guarded, guarded & ~parsed.given("max_price_change"), testable, lift
    )


@dataclass(frozen=True)
class Fit:
    """The part of some rows that a fit wrote."""

    table: ItemTable
    chunk: Chunk

    @classmethod
    def of(cls, rows: CatalogueRows) -> "Fit | None":
        """None if no table is a fit's."""
        return next((cls(*part) for part in rows.parts if is_fit(part[0].sheet.headers)), None)

    def __getitem__(self, name: str) -> Array:
        """The fit's own figures, even in a plan where other values outranked them."""
        for header in (f"fitted_{name}", name):
            if header in self.table.sheet.headers:
                return split_numbers(self.chunk, header, self.table.decimal)[0]
        return np.full(len(self.chunk), np.nan)

    def having(self, *statuses: str | None) -> Array:
        """The rows that have one of these statuses."""
        status = coded(self.chunk.table["fit_status"])
        return np.array([label in statuses for label in status.labels])[status.codes]

    @property
    def doubtful(self) -> Array:
        """The rows whose status is not `ok`."""
        return ~self.having(None, "ok")

    def gives(self, parsed: Parsed) -> Array:
        """The rows whose curve is the fit's. One written by hand, or in format 1, is not."""
        return (self["fit_format"] >= 2) & (self["beta"] == parsed["beta"])

    def without_orders(self, checked: Checked, results: Results) -> Results:
        """The plan, with nothing ordered of what has stopped selling or has sold but once."""
        rows = checked.fitted & self.having(*UNSTOCKED) & ~np.isnan(np.asarray(results["price"]))
        status, message = results["status"], results["message"]
        assert isinstance(status, Coded) and isinstance(message, Coded)
        if not rows.any():
            return results
        kept = ("price", "price_change_pct", "sequential_price")
        figures = {name: x for name, x in results.items() if isinstance(x, np.ndarray)}
        found: Results = {
            name: np.where(rows, 0 if name in NOTHING else np.nan, x)
            for name, x in figures.items()
            if name not in kept
        }
        reasons = [f"nothing is ordered: {REASONS[each]}" for each in UNSTOCKED]
        which = len(message.labels) + self.having(UNSTOCKED[1])
        found["message"] = Coded(np.where(rows, which, message.codes), [*message.labels, *reasons])
        found["status"] = Coded(
            np.where(rows, len(status.labels), status.codes), [*status.labels, NO_ORDER]
        )
        return results | found

    def holds(self, parsed: Parsed) -> Array:
        """The rows in which the fit holds today's price, and the user has not overruled it."""
        fixed, unpriced = self["fixed_price"], np.isnan(self["current_price"]) & (self["beta"] == 0)
        held = (fixed == self["current_price"]) & (fixed == parsed["fixed_price"])
        return self.doubtful & (held | (unpriced & ~parsed.given("fixed_price")))

    def remarks(self, checked: Checked, results: Results) -> tuple[Coded, Array]:
        """The plan's messages, with the fit's reasons and with cautions; and the rows in doubt."""
        message, cautions = results["message"], self._cautions(checked.parsed, results)
        assert isinstance(message, Messages)
        reasons = Coded(np.zeros(len(message), int), [None])
        if "fit_message" in self.table.sheet.headers:
            reasons = coded(self.chunk.table["fit_message"])
        explained = self.doubtful & np.array([bool(x) for x in reasons.labels])[reasons.codes]
        unfitted = explained & np.isnan(checked.parsed["alpha"])
        planned = ~np.isnan(np.asarray(results["price"]))
        held = explained & planned & (message.notes & Note.fixed_price.value > 0)
        in_doubt = held | np.any(list(cautions.values()), axis=0)

        codes, labels = message.codes.copy(), list(message.labels)
        for row in np.flatnonzero(in_doubt | unfitted | checked.out_of_range).tolist():
            text = message[row]
            if unfitted[row]:
                text = f"not fitted: {reasons[row]}"
            elif held[row]:
                why = {Note.fixed_price: f"the price is held: {reasons[row]}"}
                text = words(int(message.notes[row]), why)
            elif checked.out_of_range[row]:
                text += "; prices stay within those seen, unless you pass --widen"
            codes[row] = len(labels)
            raised = [why for why, rows in cautions.items() if rows[row]]
            labels.append("; ".join(filter(None, [text, *raised])))
        return Coded(codes, labels), in_doubt

    def _cautions(self, parsed: Parsed, results: Results) -> dict[str, Array]:
        price, orders, Q = (
            np.asarray(results[name]) for name in ("price", "orders_per_period", "order_quantity")
        )
        moved = ~parsed.given("fixed_price")
        implied = np.full(len(price), np.nan)
        for name, kind in CURVES.items():
            curve, now = kind(parsed["alpha"], parsed["beta"]), self["current_price"]
            with np.errstate(all="ignore"):
                implied = np.where(parsed.chose("curve", name), curve.elasticity(now), implied)
        found = {
            "the price is beyond any seen": moved
            & ((price < self["min_price"] - 1e-9) | (price > self["max_price"] + 1e-9)),
            "it plans to sell more than in any period so far": orders * Q
            > 1.05 * self["peak_units"],
            "surges in demand will take the fill rate under min_fill_rate": np.asarray(
                results["fill_rate"]
            )
            < parsed["min_fill_rate"] - 0.005,
            "the price is below unit_cost": price < parsed["unit_cost"],
            "elasticity disagrees with alpha and beta, and the plan goes by those two": moved
            & (np.abs(implied - self["elasticity"]) > 0.02),
            **{f"today's price breaks {name}": rows for name, rows in parsed.overruled.items()},
        }
        return {f"caution: {why}": rows & ~np.isnan(price) for why, rows in found.items()}
