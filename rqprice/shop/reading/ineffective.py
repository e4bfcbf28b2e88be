"""Find settings in a shop file's entry that are valid but have no effect on reading."""

from collections.abc import Iterator

from rqprice.inputs.fields import PLANNER_INPUTS
from rqprice.inputs.headers import fits
from rqprice.inputs.quantities import read_unit
from rqprice.shop.reading.description import MEANINGS, PACKS, ColumnSpec, Description

NUMERIC_ROLES = {
    *(name for name, spec in PLANNER_INPUTS.items() if spec.numeric),
    *"""units price revenue discount order_discount order_discount_percent cost line_cost
    instrument available units_in_it outstanding received cancelled quantity length mean""".split(),
}
# The roles whose cells are read verbatim, ignoring `blank`, `empty` and `otherwise`.
VERBATIM_ROLES = ("control", "stockout", "in_stock", "discontinued", "year", "status")


def statements_without_effect(description: Description) -> Iterator[str]:
    """Yield a warning text for each setting in `description` that will have no effect."""
    kind = description.holds
    for role, spec in description.columns.items():
        for key, why in _keys_without_effect(role, spec):
            yield f"`{key}` has no effect on {role}, which {why}"
    if description.dated_by and kind not in ("sales", "forecast"):
        yield "`dated_by` has no effect, since only sales and forecasts have periods"
    if description.discount_form and description.complete and not description.header("discount"):
        yield "`discount_form` has no effect, since no discount column is named"
    if PACKS not in MEANINGS[kind]:
        for header, listed in (description.values or {}).items():
            if any(meaning[0].isdecimal() for meaning in listed.values()):
                yield f"the sizes under {header!r} have no effect on a {kind}; use `times`"


def _keys_without_effect(role: str, spec: ColumnSpec) -> Iterator[tuple[str, str]]:
    if spec.times and role not in NUMERIC_ROLES:
        yield "times", "is not a numeric column"
    if spec.unit and spec.unit != PACKS and not _takes_unit(role, spec.unit):
        yield "unit", f"cannot be measured in {spec.unit}"
    if role in VERBATIM_ROLES:
        for key in (key for key in ("blank", "empty", "otherwise") if getattr(spec, key)):
            yield key, "is read as it is written"


def _takes_unit(role: str, written: str) -> bool:
    unit = read_unit(written)
    field = "lead_time" if role == "length" else role
    return unit is not None and field in PLANNER_INPUTS and fits(field, unit)
