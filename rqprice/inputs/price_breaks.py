"""Parse and format all-units quantity discounts, written as `100: 4.50; 500: 4.10`."""

import math
import re
from itertools import pairwise

from rqprice.inputs.quantities import Decimal, Unit, read_quantity

Breaks = tuple[tuple[float, float], ...]  # (minimum quantity, unit cost) pairs.
MAX_BREAKS = 20
EXAMPLE = "write quantity: cost pairs, as in '100: 4.50; 500: 4.10'"


def read_breaks(cell: object, decimal: Decimal) -> Breaks:
    """Parse text such as `100: 4.50; 500: 4.10` into (minimum quantity, unit cost) pairs.

    Invalid text raises a `ValueError` whose message completes the phrase "price_breaks is …,".
    """
    pairs = [part.split(":") for part in re.split(r"[;\n]", str(cell)) if part.strip()]
    if not 0 < len(pairs) <= MAX_BREAKS:
        raise ValueError(f"but must have 1 to {MAX_BREAKS} breaks; {EXAMPLE}")
    try:
        found = tuple((_number(start, decimal), _number(cost, decimal)) for start, cost in pairs)
    except ValueError:
        raise ValueError(f"which cannot be read; {EXAMPLE}") from None
    if not all(0 < x < math.inf for pair in found for x in pair):
        raise ValueError("but quantities and costs must be above 0")
    for (start, cost), (later, then) in pairwise(found):
        if later <= start:
            raise ValueError(
                f"whose quantities are out of order: {later:g} follows {start:g}; "
                "list them in increasing order"
            )
        if then > cost:
            raise ValueError(
                f"whose cost rises with quantity, from {cost:g} to {then:g}; "
                "give the cost per unit at each quantity"
            )
    return found


def written(breaks: Breaks) -> str:
    """Format price breaks as text such as `100: 4.50; 500: 4.10`."""
    return "; ".join(f"{start:.12g}: {cost:.12g}" for start, cost in breaks)


def _number(text: str, decimal: Decimal) -> float:
    value, unit = read_quantity(text.strip(), decimal)
    if unit != Unit():
        raise ValueError(text)
    return value
