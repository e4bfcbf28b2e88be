"""Validate supply terms: review period, lead-time variability, shelf life and price breaks."""

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import Model
from rqprice.inputs.parsing import ParsedColumns

TIMING = ("review_period", "lead_time_sd")
MAX_LEAD_TIME_CV = 2  # Upper bound on the lead time's coefficient of variation.


def supply_terms(parsed: ParsedColumns, model: Model) -> dict[str, Array]:
    """Return the `Items` columns for review period, lead-time SD, shelf life and price breaks.

    An error is recorded in `parsed` for each row in which these fields are inconsistent, or not
    supported by `model`.
    """
    columns = {name: parsed.filled(name, 0.0) for name in TIMING}
    for name in TIMING:
        if name in parsed and model == "paper":
            why = "which the paper's model does not have; use --model realized"
            parsed.reject(parsed[name] > 0, name, why)
    if "lead_time_sd" in parsed:
        parsed.reject(
            (parsed["lead_time_sd"] > MAX_LEAD_TIME_CV * parsed["lead_time"]) & parsed.valid_rows(),
            "lead_time_sd",
            f"which is over {MAX_LEAD_TIME_CV} times lead_time; check their units",
        )
    if "shelf_life" in parsed:
        columns["shelf_life"] = parsed.filled("shelf_life", np.inf)
    if "price_breaks" in parsed:
        quantity, cost = parsed.tiers()
        parsed.reject(
            np.isfinite(cost[:, 0]) & (cost[:, 0] > parsed["unit_cost"]),
            "price_breaks",
            lambda row: (
                f"whose cost rises with quantity, from a unit_cost of {parsed['unit_cost'][row]:g}"
            ),
        )
        units = parsed.stated_units.get("holding_cost")
        share = units.percent == 1 if units else np.zeros(parsed.size, bool)
        columns |= {"break_quantity": quantity, "break_cost": cost, "holding_is_share": share}
    return columns
