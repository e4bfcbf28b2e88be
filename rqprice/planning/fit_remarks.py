"""What a plan makes of the columns that `fit` writes."""

from dataclasses import dataclass

import numpy as np

from rqprice.arrays import Array
from rqprice.files.cells import coded, split_numbers
from rqprice.files.sheets import Chunk
from rqprice.inputs.columns import Coded, Results
from rqprice.inputs.parsing import Parsed
from rqprice.model.curves import CURVES
from rqprice.planning.item_tables import Table, is_fit
from rqprice.planning.joined_rows import Rows
from rqprice.planning.plan_figures import Doubt
from rqprice.solvers.notes import WORDS, Note

HELD, HELD_BY_FIT, CAUTION = WORDS[Note.fixed_price], "the price is held: ", "caution: "
DOUBT = ("elasticity", "elasticity_low", "elasticity_high")


def needs_a_look(message: str) -> bool:
    """Whether a message puts a planned item in doubt."""
    return HELD_BY_FIT in message or CAUTION in message


def doubt_of(rows: Rows) -> Doubt:
    """The elasticities' intervals, from tables that have the `DOUBT` columns."""
    elasticity, low, high = (np.asarray(rows.numbers(name)) for name in DOUBT)
    falling = np.where(elasticity < 0, elasticity, np.nan)
    return Doubt(high / falling, low / falling)


@dataclass(frozen=True)
class Fit:
    """The part of some rows that a fit wrote."""

    table: Table
    chunk: Chunk

    @classmethod
    def of(cls, rows: Rows) -> "Fit | None":
        """None if no table is a fit's."""
        return next((cls(*part) for part in rows.parts if is_fit(part[0].sheet.headers)), None)

    def __getitem__(self, name: str) -> Array:
        """The fit's own figures, even in a plan where other values outranked them."""
        for header in (f"fitted_{name}", name):
            if header in self.table.sheet.headers:
                return split_numbers(self.chunk, header, self.table.decimal)[0]
        return np.full(len(self.chunk), np.nan)

    @property
    def doubtful(self) -> Array:
        """The rows whose status is not `ok`."""
        status = coded(self.chunk.table["fit_status"])
        return np.array([label not in (None, "ok") for label in status.labels])[status.codes]

    @property
    def held(self) -> Array:
        """The `fixed_price` of each row whose fit holds today's price, and NaN elsewhere."""
        fixed = self["fixed_price"]
        return np.where(self.doubtful & (fixed == self["current_price"]), fixed, np.nan)

    def remarks(self, parsed: Parsed, results: Results) -> Coded:
        """The plan's messages, with the fit's reasons, and cautions where the plan outruns it."""
        message, cautions = results["message"], self._cautions(parsed, results)
        assert isinstance(message, Coded)
        explained = self.doubtful & ("fit_message" in self.table.sheet.headers)
        reasons = coded(self.chunk.table["fit_message"]) if explained.any() else None
        codes, labels = message.codes.copy(), list(message.labels)
        conflicted = np.array(["conflicts with" in text and "_price" in text for text in labels])[
            codes
        ]
        for row in np.flatnonzero(
            explained | conflicted | np.any(list(cautions.values()), axis=0)
        ).tolist():
            text = message[row]
            if reasons and explained[row] and (reason := reasons[row]):
                unfitted = np.isnan(parsed["alpha"][row])
                text = (
                    f"not fitted: {reason}"
                    if unfitted
                    else text.replace(HELD, HELD_BY_FIT + reason)
                )
            if conflicted[row]:
                text += "; prices stay within those seen, unless you pass --widen"
            codes[row] = len(labels)
            labels.append(
                "; ".join(
                    filter(None, [text, *(why for why, rows in cautions.items() if rows[row])])
                )
            )
        return Coded(codes, labels)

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
            "elasticity disagrees with alpha and beta, and the plan goes by those two": moved
            & (np.abs(implied - self["elasticity"]) > 0.02),
            **{f"today's price breaks {name}": rows for name, rows in parsed.overruled.items()},
        }
        return {CAUTION + why: rows & ~np.isnan(price) for why, rows in found.items()}
