"""Each row of a stock file as units on hand, reserved and on order, less what does not count."""

import re

import numpy as np
import pandas as pd

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.headers import words
from rqprice.shop.reading.catalogue.clock import Clock
from rqprice.shop.reading.catalogue.line_measures import units_per_measure
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.catalogue.one_row_per_item import FIGURES
from rqprice.shop.reading.history.statuses import is_on_its_way, is_unsellable

_ALL_PLACES = re.compile(r"(grand |sub)?totals?|all( (locations|warehouses|stores|sites))?", re.I)
_OF_A_MOVEMENT = {"movement", "transaction", "direction", "change", "adjustment", "reason"}


def stock_header(lines: Lines) -> str | None:
    """The column that gives a table's stock, whether gross or net of what is reserved."""
    return lines.header("on_hand") or lines.header("available")


def read_figures(lines: Lines, pack_size: Array) -> tuple[pd.DataFrame, dict[int, str]]:
    """Those of the `FIGURES` that the table gives, in units; and why any row's cannot be read."""
    given: dict[str, Array] = {}
    faults: dict[int, str] = {}
    for role in filter(lines.header, ("available", *FIGURES)):
        given[role], bad = lines.numbers(role)
        faults |= bad
    if (available := given.pop("available", None)) is not None:
        reserved = np.nan_to_num(given.get("reserved", 0))
        if "on_hand" in given:  # Where more is available than is here, that counts open orders.
            given["reserved"] = np.fmax(reserved, given["on_hand"] - available)
        else:
            given["on_hand"] = available + reserved
    figures = pd.DataFrame(given, range(len(lines.chunk)))
    if not (header := stock_header(lines)):
        return figures, faults
    size, unsized = units_per_measure(lines, header, pack_size)
    lines.warn(unsized, "the stock is in packs of no known size, which count as single units")
    return figures.mul(size, axis=0), faults


def leave_out_double_counts(
    lines: Lines, figures: pd.DataFrame, sku: pd.Series, places: list[str], clock: Clock
) -> None:
    """Count nothing twice: leave out an item's totals and its earlier counts."""
    if "on_hand" not in figures or not sku.duplicated().any():
        return
    on_hand, labels = figures["on_hand"], [lines.texts(header) for header in places]
    rows = sku.map(sku.value_counts())
    sums_the_rest = (rows > 2) & (2 * on_hand == on_hand.groupby(sku).transform("sum"))
    for place in labels:
        unnamed = place.isna() & (place.notna().groupby(sku).transform("sum") == rows - 1)
        total = place.str.fullmatch(_ALL_PLACES).fillna(False) | (unnamed & sums_the_rest)
        has_parts = (~total).groupby(sku).transform("any").fillna(False)
        lines.leave_out((total & has_parts).to_numpy(bool), "that sum an item's other rows")

    if lines.header("counted"):
        if moved := [x for x in lines.sheet.headers if _OF_A_MOVEMENT & set(words(x))]:
            why = f"with its column {moved[0]!r}, this looks like a list of movements"
            raise InputError(f"{lines.sheet.name}: {why}; export the stock itself")
        day = pd.Series(lines.days("counted", clock, clock.end)[0])
        earlier = (day < day.groupby([sku, *labels], dropna=False).transform("max")).to_numpy()
        lines.warn(earlier, "its item has a later date, which is taken for a newer count")
        lines.leave_out(earlier, "with a later count")

    kept = sku.where(lines.kept)
    for name in ("reserved", "on_order"):  # The item's own total may stand on each of its rows.
        if "total" in words(lines.header(name) or ""):
            alike = figures[name].groupby(kept).transform("nunique") == 1
            figures.loc[alike & kept.duplicated(), name] = 0.0
    some_given = on_hand.notna().groupby(kept).transform("any").fillna(False)
    blank = on_hand.isna() & some_given & lines.codes(stock_header(lines) or "").isna()
    lines.warn(blank.to_numpy(bool), "the stock is blank, and counts as 0 in its item's sum")


def set_aside_what_is_not_for_sale(
    lines: Lines, figures: pd.DataFrame, clock: Clock, today: float
) -> None:
    """Zero the stock that is held, damaged or expired, and count what is in transit as on order."""
    if "on_hand" not in figures:
        return
    set_aside = {}
    for header in (*lines.columns.get("place", ()), *lines.columns.get("status", ())):
        cells = lines.texts(header)
        for cell in cells.dropna().unique() if header not in lines.chosen_by_user else ():
            if is_unsellable(cell) or is_on_its_way(cell):
                set_aside[f"{header} is {cell!r}"] = (cells == cell).to_numpy(), is_on_its_way(cell)
    set_aside["it has expired"] = lines.days("expires", clock, today)[0] < today, False

    for reason, (rows, is_coming) in set_aside.items():
        if not (units := figures["on_hand"][rows & lines.kept].sum()):
            continue
        if is_coming:
            coming = figures["on_hand"].where(rows)
            figures["on_order"] = coming.add(figures.get("on_order", np.nan), fill_value=0)
        figures.loc[rows, figures.columns.intersection(["on_hand", "reserved"])] = 0.0
        fate = "count as on order" if is_coming else "do not count"
        log.info(f"{lines.sheet.name}: {units:,g} units {fate}, since {reason}.")
