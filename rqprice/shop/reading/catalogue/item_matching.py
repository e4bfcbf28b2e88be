"""Find out which of the sales' items each row of another table is about."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.cells import keys
from rqprice.files.headers import plain
from rqprice.files.sheets import Chunk
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.catalogue.repeated_keys import items_are
from rqprice.shop.reading.history.ledger import JOINER
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.history.roles import usual_role


class Match(NamedTuple):
    """A table's rows under the sales' names. One that serves several items comes once for each."""

    rows: Array
    names: pd.Series
    headers: list[str]  # The columns that were matched.


def match_to_history(
    chunk: Chunk, key: str | None, others: list[str], history: History
) -> Match | None:
    """Match a table whose `key` holds none of the history's names, if its columns can make them.

    Each part of the history's key goes by its header, or else by the column among `others` that
    holds its values. Some parts will do, so a cost sheet by item serves sales by item and store.
    """
    if not len(chunk) or (
        key and is_among(keys(chunk.table[key]).to_pandas(), history.items["sku"]).any()
    ):
        return None
    cells = {
        x: keys(chunk.table[x]).to_pandas().astype("str")
        for x in dict.fromkeys([key, *others])
        if x
    }
    items = history.items.assign(code=_code_within(history.items["sku"]))
    if key and is_among(cells[key], items["code"].dropna()).any():
        return _merged({"code": key}, cells, items)

    by_header = {plain(header): header for header in cells}
    shared: dict[str, str] = {}
    for number, part in enumerate(history.key):
        values = items[f"part {number}"]
        usual = by_header.get(plain(part), key if usual_role(part) in ("sku", "name") else None)
        cells = {x: _codes(own, values) for x, own in cells.items()}
        free = {x: own for x, own in cells.items() if x not in shared.values()}
        header = (
            usual if usual and is_among(cells[usual], values).any() else best_match(free, values)
        )
        if header := header or usual:
            shared[f"part {number}"] = header
    match = _merged(shared, cells, items) if shared else None
    return match if match and (not key or is_among(match.names, items["sku"]).any()) else None


def is_among(cells: pd.Series, known: pd.Series | pd.Index) -> Array:
    """Which cells are among many known texts. pandas' own `isin` takes them one by one."""
    own, wanted = (
        pa.array(x, pa.large_string(), from_pandas=True) for x in (cells, known.dropna())
    )
    return np.asarray(pc.is_in(own, wanted))


def _code_within(texts: pd.Series) -> pd.Series:
    """The code in "[code] name", as Odoo names an item, and NaN for any other text."""
    bracketed = texts[texts.str.startswith("[").fillna(False)]
    return bracketed.str.extract(r"^\[(.+?)\] ")[0].reindex(texts.index).astype("str")


def best_match(columns: dict[str, pd.Series], known: pd.Series | pd.Index) -> str | None:
    """The column with the most of these values, if half of its own or of theirs are among them.

    Small whole numbers do not count, since any column of quantities has them.
    """
    if all(cells.isna().all() for cells in columns.values()):
        return None
    wanted = set(known.dropna())
    shares = {}
    for header, cells in columns.items():
        own = set(cells.dropna())
        common = [x for x in own & wanted if not (x.isdecimal() and len(x) < 4)]
        if len(common) >= min(len(own), len(wanted)) / 2 and common:
            shares[header] = len(common)
    return max(shares, key=lambda header: shares[header], default=None)


def _codes(cells: pd.Series, known: pd.Series | pd.Index) -> pd.Series:
    """The cells as the codes that are known: with no name after them, and with their zeros.

    A spreadsheet drops a code's leading zeros. They are restored only if no cell is known.
    """
    if cells.str.startswith("[").any():
        code = _code_within(cells)
        return cells.mask(is_among(code, known) & ~is_among(cells, known), code)
    if is_among(cells, known).any():
        return cells
    padded = pd.Series(known.dropna().unique(), dtype="str").loc[lambda x: x.str.fullmatch(r"0\d+")]
    padded = padded.set_axis(padded.str.lstrip("0")).loc[lambda x: ~x.index.duplicated(keep=False)]
    return cells.map(padded).astype("str").fillna(cells) if len(padded) else cells


def _under_headings(items: pd.Series, lines: Lines) -> pd.Series:
    """Each line's item, also in a report that names it once, alone on a row above its lines."""
    if not items.isna().any():
        return items
    alone = sum(lines.codes(header).notna() for header in lines.sheet.headers) == 1
    if not (headings := items.notna() & alone).any():
        return items
    totals = items.str.match("(?i)total").fillna(False)
    return items.fillna(items.where(headings | totals).ffill()).mask(headings | totals)


def _merged(shared: dict[str, str], cells: dict[str, pd.Series], items: pd.DataFrame) -> Match:
    parts = pd.DataFrame({part: cells[header] for part, header in shared.items()})
    pairs = parts.reset_index().merge(items.dropna(subset=list(shared)), "left", list(shared))
    unmatched = pairs[list(shared)].astype(object).fillna("").agg(JOINER.join, axis=1)
    return Match(np.asarray(pairs["index"]), pairs["sku"].fillna(unmatched), list(shared.values()))


@dataclass(frozen=True)
class ItemFinder:
    """Looks the lines of open orders, or of a calendar, up among some items."""

    skus: pd.Index
    names: pd.Series | None  # The text beside each code, by which a line may go instead.
    history: History | None

    def pairs(self, lines: Lines) -> tuple[Array, Array]:
        """Each line's number and its item's position, or −1. A line may be for several items."""
        key, free = lines.header("sku"), lines.chooser.free
        if self.history and len(self.history.key) > 1:
            places = [x for x in lines.sheet.headers if x in free or x in lines.filtered]
            if match := match_to_history(lines.chunk, key, places, self.history):
                lines.columns["sku"] = match.headers
                return match.rows, self._positions(lines, match.names, match.rows)

        known = self._aliases.index
        columns = {x: _codes(lines.codes(x), known) for x in ([key] if key else []) + free}
        if not (key and is_among(columns[key], known).any()):
            key = best_match(columns, known) or key
        if key is None:
            raise InputError(
                f"{lines.sheet.name}: has no column for sku, and none that holds the items' codes "
                "or names. Name it with --column sku=HEADER"
            )
        lines.columns["sku"], own = [key], _under_headings(columns.pop(key), lines)
        if second := best_match({x: cells[own.isna()] for x, cells in columns.items()}, known):
            lines.columns["sku"].append(second)
            own = own.fillna(columns[second])
        rows = np.arange(len(own))
        return rows, self._positions(lines, own, rows)

    def rows_of(self, lines: Lines) -> Array:
        """Each line's item, where no line can be shared. Those with no known item are left out."""
        rows, item = self.pairs(lines)
        if len(rows) > len(lines.chunk):
            assert self.history
            raise InputError(
                f"{lines.sheet.name}: the sales are by {' and '.join(map(repr, self.history.key))},"
                " but this file is not. Add the column that it lacks, or sum the sales by item "
                "with --sku"
            )
        return item

    @cached_property
    def _aliases(self) -> pd.Series:
        """Each item's position, under its sku, and under a code or a name that only it has."""
        skus, positions = pd.Series(self.skus, dtype="str"), np.arange(len(self.skus))
        others = [_code_within(skus), skus if self.names is None else self.names]
        labels = [skus, *(x.mask(x.duplicated(keep=False)) for x in others if x.notna().any())]
        aliases = pd.concat(pd.Series(positions, x) for x in labels)
        return aliases[aliases.index.notna() & ~aliases.index.duplicated()]

    def _positions(self, lines: Lines, names: pd.Series, rows: Array) -> Array:
        item = names.map(self._aliases).fillna(-1).to_numpy(int)
        if unknown := names[(item < 0) & lines.kept[rows]].dropna().unique().tolist():
            log.warning(f"{lines.sheet.name}: {items_are(unknown)} unknown, and left out.")
        every = np.arange(len(lines.chunk))
        lines.leave_out(np.isin(every, rows[names.isna()]), "with no item")
        lines.leave_out(~np.isin(every, rows[item >= 0]), "of unknown items")
        return item
