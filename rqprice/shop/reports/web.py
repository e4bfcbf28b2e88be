"""Fill a page's template. Users' text is escaped, and the page asks the network for nothing."""

from collections.abc import Callable, Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined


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
