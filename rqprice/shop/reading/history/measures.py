"""An item whose lines come in several units of measure, or several currencies."""

import re

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.inputs.columns import Coded
from rqprice.shop.reading.history.sample import in_doubt

_COUNTS = dict.fromkeys("unit units each ea pc pcs piece pieces nos no stk item items".split(), 1)
_COUNTS |= {"pair": 2, "pairs": 2, "dozen": 12, "dozens": 12, "dz": 12, "doz": 12}
_PACK = re.compile(
    r"(?:(?:pack|pk|box|case|cs|carton|ctn|tray|set)\W*(?:of|x)?\W*(\d+)|(\d+)\W*(?:pack|pk))\W*"
)
_ANY_PACK = re.compile(r"(pack|pk|box|case|cs|carton|ctn|tray|pallet|outer)(e?s)?\b")


def units_per_measure(name: str, header: str, item: Array, measure: Coded) -> Array | float:
    """What to multiply each line's quantity by, so that an item's lines are in one unit."""
    if not (mixed := _mixed(item, measure)).any():
        return 1.0
    size = np.array([_size(label) for label in measure.labels])[measure.codes]
    unknown = mixed & np.isin(item, item[mixed & np.isnan(size)])
    if unknown.any():
        seen = sorted({measure.labels[code] or "" for code in np.unique(measure.codes[unknown])})
        log.warning(
            f"{name}: units of measure are mixed within an item ({', '.join(seen[:5])}), and are "
            f"added as they are. Restate them, or say --keep '{header}={seen[-1]}'."
        )
    if (converted := mixed & ~unknown).any():
        log.info(f"{name}: units of measure are mixed, so packs are counted as single units.")
    return np.where(converted, size, 1.0)


def refuse_mixed_currencies(name: str, header: str, item: Array, currency: Coded) -> None:
    """An item's prices must be in one currency."""
    if (mixed := _mixed(item, currency) & (currency.codes >= 0)).any():
        counts = np.bincount(currency.codes[mixed])
        choices = [
            f"{header}={currency.labels[code]}" for code in np.argsort(-counts) if counts[code]
        ]
        why = "an item is priced in several currencies (to keep all its units, say --price none)"
        raise in_doubt(name, why, "keep", choices)


def _mixed(item: Array, cells: Coded) -> Array:
    """The rows of the items that have more than one value."""
    stated = (item >= 0) & (cells.codes >= 0)
    one = np.zeros(item.max() + 2, int)
    one[item[stated]] = cells.codes[stated]
    return np.isin(item, item[stated & (cells.codes != one[item])])


def units_in(label: str) -> float:
    """The units in one of a measure such as "dozen" or "box of 6", or NaN if it does not say.

    A pair counts as one, since what is stocked in pairs is also sold in them.
    """
    return 1.0 if label.lower().startswith("pair") else _size(label)


def is_a_pack(label: str) -> bool:
    """Whether a measure is some kind of pack, with or without its size."""
    return bool(_ANY_PACK.match(label.lower()))


def _size(label: str | None) -> float:
    word = (label or "unit").lower().replace("(s)", "").strip(". ")
    if match := _PACK.fullmatch(word):
        return float(match[1] or match[2])
    return _COUNTS.get(word, np.nan)
