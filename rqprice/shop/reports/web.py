"""Fill a page's template. Users' text is escaped, and the page asks the network for nothing."""

import math
from collections.abc import Callable, Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from rqprice.arrays import Array


def render_page(
    template: str, filters: Mapping[str, Callable[..., str]] = {}, **values: object
) -> bytes:
    """The page, from one of the files in `templates`."""
    pages = Environment(
        loader=PackageLoader("rqprice.shop.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= filters
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return pages.get_template(template).render(**values).encode(errors="backslashreplace")


def rounded_for_drawing(values: Array, digits: int = 3) -> list[float | None]:
    """Numbers with only the significant digits that a chart needs, and None for the unknown."""
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in values.tolist()]
