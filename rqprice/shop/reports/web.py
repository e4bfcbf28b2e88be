"""Rendering of self-contained HTML pages from Jinja templates, with users' text escaped."""

import math
from collections.abc import Callable, Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from rqprice.arrays import Array


def render_page(
    template: str, filters: Mapping[str, Callable[..., str]] = {}, **values: object
) -> bytes:
    """Render the named file in `templates` with `values`, and return the HTML as UTF-8 bytes."""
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
    """Round values to `digits` significant digits for a chart's JSON; None if not finite."""
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in values.tolist()]
