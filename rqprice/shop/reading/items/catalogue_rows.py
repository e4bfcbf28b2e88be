"""`CatalogueRows`: a block of catalogue items, with the matching rows of each item file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.inputs.columns import Column, constant
from rqprice.inputs.fields import SUPPLIER_TERMS
from rqprice.inputs.parsing import ParsedColumns, Problem
from rqprice.shop.reading.items.item_rows import FAULT, ItemRows
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES
from rqprice.shop.reading.matching import ItemIndex, Texts, as_texts

NEVER_SOLD = (
    "it has no sales in {}, so there is nothing to forecast from. If it is new, order its first "
    "stock by hand; if it has sold, check that the sales file uses the same item code"
)
INTERVAL = ("elasticity", "elasticity_low", "elasticity_high")


def supplier_key(names: pd.Series) -> pd.Series:
    """Normalise supplier names for matching: fold case and spaces, and drop ".0" after a code."""
    spaced = names.str.casefold().str.replace(r"[\s\xa0]+", " ", regex=True)
    return spaced.str.replace(r"^(\d+)\.0$", r"\1", regex=True)


@dataclass(frozen=True)
class CatalogueRows:
    """Some or all of the items to plan, with each item's row from every item file and the sales.

    A field is a planner input such as `unit_cost`. Its flag is the command-line option, such as
    --unit-cost, that gives one value for all items. Row i of every source describes item i. For
    each field, the order of precedence is the files in order, then the flag, then the demand fit
    from the sales.
    """

    keys: Texts | None
    files: list[ItemRows]  # Aligned: row i of every file is about item i.
    flags: Mapping[str, object]
    sold: ItemRows | None  # The aligned rows of the sales history's items, if there are sales.

    def __len__(self) -> int:
        return len(self.parts[0])

    @property
    def parts(self) -> list[ItemRows]:
        """The aligned rows of each item file, followed by those of the sales history, if any."""
        return self.files if self.sold is None else [*self.files, self.sold]

    @property
    def name(self) -> str:
        """The display name of the first source, which lists the items."""
        return self.parts[0].file.name

    def sources(self, field: str) -> list[ItemRows | None]:
        """Return the rows of each file that supplies the input `field`, in order of precedence.

        None in the list stands for the command-line flag that sets `field` for all items.
        """
        ranked = [*self.files, None, *self.parts[len(self.files) :]]
        return [x for x in ranked if field in (self.flags if x is None else x.file.fields)]

    def gives(self, field: str) -> bool:
        """Return whether any file, flag or demand fit supplies `field`."""
        return bool(self.sources(field))

    @cached_property
    def inputs(self) -> dict[str, list[Column]]:
        """The unparsed input columns of each field, in order of precedence, by field name."""
        layers = [part.inputs() for part in self.parts]
        flags = {name: [constant(value, len(self))] for name, value in self.flags.items()}
        layers.insert(len(self.files), flags)
        inputs: dict[str, list[Column]] = {}
        for layer in layers:
            for name, columns in layer.items():
                inputs.setdefault(name, []).extend(columns)
        return inputs

    def parsed(self, names: Collection[str]) -> ParsedColumns:
        """Parse the fields `names` for every row, independently of the other fields."""
        return ParsedColumns(
            {name: self.inputs.get(name, ()) for name in names}, len(self), stock=True
        )

    @cached_property
    def stock(self) -> ParsedColumns:
        """The parsed `on_hand`, `reserved`, `on_order` and `discontinued` of every row."""
        return self.parsed((*STOCK_QUANTITIES, "discontinued"))

    def index(self, sold: ItemIndex | None) -> ItemIndex:
        """Return an `ItemIndex` of these items, for matching the rows of other files to them.

        The units of sale and composite-key columns are copied from `sold`, the sales' item index.
        """
        own = ItemIndex(as_texts(self.names), as_texts(self.labels("name")))
        if sold is None or sold.measure is None:
            return own
        places = pa.array(self.history_item, mask=self.history_item < 0)
        parts = {header: values.take(places) for header, values in sold.parts.items()}
        return replace(own, parts=parts, measure=np.append(sold.measure, 1)[self.history_item])

    @cached_property
    def faults(self) -> dict[int, str]:
        """Error messages, by row index, for malformed rows and rows with conflicting periods.

        Periods conflict if two files give an item different time units, such as day and week.
        """
        faults = self._period_clashes()
        for part in (part for part in self.files if FAULT in part.labels):
            rows = pc.indices_nonzero(pc.is_valid(part.labels[FAULT])).to_pylist()
            faults.update(zip(rows, part.labels[FAULT].drop_null().to_pylist(), strict=True))
        return faults

    @cached_property
    def names(self) -> pd.Index:
        """The display name of each row: its SKU, or its line in the file if it has no SKU."""
        if self.keys is None or self.keys.null_count:
            return pd.Index([self.label(row) for row in range(len(self))], dtype="str")
        return pd.Index(self.keys.to_pandas())

    @property
    def history_item(self) -> Array:
        """Each row's index among the sales history's items, or −1 if the item has no sales."""
        if self.sold is None:
            return np.full(len(self), -1)
        assert self.sold.history_item is not None
        return self.sold.history_item

    @cached_property
    def never_sold(self) -> Array:
        """A mask of the items absent from the sales history; all False if there is no history."""
        return (self.history_item < 0) & (self.sold is not None)

    def labels(self, field: str) -> pd.Series:
        """Return each item's value of the text field `field`, such as "name" or "supplier".

        The value comes from the first file in which it is not blank, or else from the command-line
        flag of the same name.
        """
        texts = pd.Series(None, range(len(self)), "str")
        for part in (part for part in self.files if field in part.labels):
            texts = texts.fillna(part.labels[field].to_pandas())
        return texts.fillna(str(self.flags[field])) if field in self.flags else texts

    @cached_property
    def suppliers(self) -> pd.Series:
        """Each row's supplier name.

        If any supplier terms are given, names that differ only in case or spacing are unified to
        the first spelling.
        """
        names = self.labels("supplier")
        if not any(map(self.gives, SUPPLIER_TERMS)):
            return names
        return names.groupby(supplier_key(names)).transform("first").astype("str")

    @property
    def stored_fit(self) -> ItemRows | None:
        """The rows of the first file that contains a saved demand fit, or None.

        If there is no sales history, a file with an elasticity and its lower and upper limits also
        qualifies.
        """
        for part in self.files:
            if part.file.from_fit or (self.sold is None and all(map(part.has_stored, INTERVAL))):
                return part
        return None

    @property
    def planned_price(self) -> Array:
        """The price that a stored plan recommended for each row, or NaN if there is none."""
        prices = (part.stored_numbers("price") for part in self.files if part.file.is_plan)
        return next(prices, np.full(len(self), np.nan))

    def with_stored_fit(self, columns: Mapping[str, Array]) -> "CatalogueRows":
        """Return a copy in which `columns` replace the same-named columns of `stored_fit`."""
        fit = self.stored_fit
        return replace(
            self, files=[x.with_fit_numbers(columns) if x is fit else x for x in self.files]
        )

    def label(self, row: int) -> str:
        """Return the display name of a row: its SKU, or its line in the file if it has no SKU."""
        name = None if self.keys is None else self.keys[row].as_py()
        return name or self.parts[0].file.origin.line(self.parts[0].chunk.lines[row])

    def locate(self, row: int) -> str:
        """Return the file and line of a row, in the first source that contains the item."""
        return next(part for part in self.parts if part.chunk.lines[row]).locate(row)

    def explain(self, row: int, problems: list[Problem]) -> str:
        """Return the error message for a row, given its validation `problems`.

        The message gives the row's location and, if fields are missing, the files that lack the
        item.
        """
        if row in self.faults:
            return self.faults[row]
        absent = [
            x.file.name for x in self.parts if not (x.chunk.lines[row] or x.file.of_suppliers)
        ]
        text = "; ".join(each.text for each in problems)
        missing = [each for each in problems if each.missing]
        if missing and "alpha" in missing[0].missing and self.never_sold[row]:
            text = NEVER_SOLD.format(self.parts[-1].file.name)
        elif absent and missing:
            text = f"the item is not in {' or '.join(absent)}, so it is {missing[0].text}"
        elif problems[0].located:
            return text
        return f"{self.locate(row)}: {text}"

    def _period_clashes(self) -> dict[int, str]:
        """Return error messages, by row index, where two files give an item different periods.

        Neither period can take precedence: weekly costs with daily demand would be misread either
        way.
        """
        places = [(x, x.locate) for x in self.inputs.get("period", ()) if x.locate]
        if len(places) < 2:
            return {}
        periods = [ParsedColumns({"period": [column]}, len(self))["period"] for column, _ in places]
        clashes = {}
        for row in np.flatnonzero(np.fmax.reduce(periods) > np.fmin.reduce(periods)).tolist():
            said = [f"period is {x.cells[row]!r} in {at(row)}" for x, at in places if x.cells[row]]
            clashes[row] = " but ".join(said) + "; make them agree, or fit with --period"
        return clashes
