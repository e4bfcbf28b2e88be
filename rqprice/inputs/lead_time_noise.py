"""Validate `lead_time_noise` against a row's other fields, and derive the noise mean μ."""

import numpy as np

from rqprice.arrays import Array, mask
from rqprice.inputs.fields import Model
from rqprice.inputs.parsing import ParsedColumns

FIELD = "lead_time_noise"
NO_PROCESS = "which does not say how demand arrives over time"


def noise_means(parsed: ParsedColumns, model: Model) -> Array:
    """Return each row's mean noise per period μ, rejecting rows with invalid `lead_time_noise`.

    Where `lead_time_noise` is given, μ is its mean divided by the lead time. Elsewhere μ is the
    field `mu`. The errors of rejected rows are recorded in `parsed`.
    """
    if not parsed.custom[FIELD]:
        return parsed["mu"]
    given = parsed[FIELD] >= 0
    conflicts = {
        f"{NO_PROCESS}, so it works with the paper's model only, and cannot be simulated": (
            model == "realized"
        ),
        f"{NO_PROCESS}, so there is no fill rate for min_fill_rate": parsed["min_fill_rate"] > 0,
        "but demand 'counts' has no separate noise; use additive or multiplicative demand": (
            parsed.chose("demand", "counts")
        ),
        "which already describes all the uncertainty in demand; remove forecast_sd": (
            parsed["forecast_sd"] > 0
        ),
        "but lead_time is 0, so it has no mean per period; set lead_time above 0": parsed[
            "lead_time"
        ]
        == 0,
    }
    for why, conflicting in conflicts.items():
        parsed.reject(given & conflicting, FIELD, why)

    mean = np.full(parsed.size, np.nan)
    valid = parsed.valid_rows()
    for members, distribution in parsed.custom_rows(FIELD):
        if (rows := members[valid[members]]).size:
            values = {name: parsed[name][rows] for name in distribution.names}
            mean[rows], errors = distribution.means(values, len(rows))
            for why, failed in errors.items():
                parsed.reject(mask(rows[failed], parsed.size), FIELD, why)

    mean[np.abs(mean) < 1e-12] = 0.0  # A symmetric table can miss 0 by rounding error.
    valid = parsed.valid_rows()
    parsed.reject(
        valid & (mean < 0),
        FIELD,
        lambda row: f"whose mean is {mean[row]:g}, but must be at least 0",
    )
    parsed.reject(
        valid & (mean == 0) & parsed.chose("demand", "multiplicative"),
        FIELD,
        "whose mean is 0, so multiplicative demand is 0 at every price; use a positive mean",
    )
    return np.where(given, mean / parsed["lead_time"], parsed["mu"])
