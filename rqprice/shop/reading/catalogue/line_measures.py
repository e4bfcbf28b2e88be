"""Turn the dozens and cases of a stock file, or of open orders, into the units that are sold."""

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import log
from rqprice.files.headers import words
from rqprice.shop.reading.catalogue.lines import Lines
from rqprice.shop.reading.history.measures import is_a_pack, units_in


def units_per_measure(lines: Lines, header: str, pack_size: Array) -> tuple[Array, Array]:
    """What to multiply each line's figure by; and the lines that are in packs of no known size.

    The measure is in the column of units or else in the figure's `header`, as in "Cases ordered".
    A pack's size is in its name, in a column of its own, or else the item's `pack_size`.
    """
    measure = lines.texts(lines.header("unit"))
    named = (word for word in words(header) if is_a_pack(word) or units_in(word) > 1)
    if "unit" not in lines.columns and (word := next(named, None)):
        measure = measure.fillna(word)
    packed = (measure.map(is_a_pack, "ignore") == 1).to_numpy()
    size = measure.map(units_in, "ignore").to_numpy(float, na_value=np.nan)
    stated = lines.numbers("units_in_it")[0]
    is_factor = "conversion" in words(lines.header("units_in_it") or "")
    size = np.where((stated > 0) & (is_factor | packed & np.isnan(size)), stated, size)
    size = np.where(packed & np.isnan(size) & (pack_size > 0), pack_size, size)
    if (converted := lines.kept & (size > 1)).any():
        row = int(converted.argmax())
        log.info(
            f"{lines.sheet.name}: packs are counted as single units, so that 1 "
            f"{measure.fillna('pack')[row]!r} is {size[row]:g}. If you sell them whole, say "
            "--column unit=none."
        )
    return np.nan_to_num(size, nan=1), packed & np.isnan(size)
