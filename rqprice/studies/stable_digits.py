"""Round a study's results to the digits that are reproducible across runs and machines.

Floating-point rounding differs between compiled and interpreted code, and between processors. The
solver for the paper's model has errors of about 10⁻¹³ as a result. Numerical search amplifies them:
profit is flat near its maximum, so the decisions can change in the fifth decimal while the profit
changes in the seventh.
"""

from rqprice.solvers.answer import DECISIONS
from rqprice.studies.running import Study

# Numbers of decimals to keep.
SOLVED = 6  # Any result of the solver for the paper's model.
SEARCHED_PROFIT = 3
SEARCHED_DECISION = 2
SEARCHED_CHANGE = 1  # A decision's percentage change, which has the error of two searches.
SHARE = 4  # Fill rates from a numerical search, and Sobol indices.


def with_stable_digits(study: Study) -> Study:
    """A copy of `study` with its results rounded to digits that are the same on every machine.

    The numbers of decimals assume values of the magnitude in the paper, roughly 10 to 100.
    """
    records = study.records
    options = study.experiment.options
    constrained = not {"min_order", "max_order"}.isdisjoint(study.experiment.fields)
    decided_by_search = constrained or options.model == "realized"
    searched = options.realized or decided_by_search
    decisions = {name for name in DECISIONS if name != "profit" and decided_by_search}

    def decimals(column: str) -> int:
        stem = column.removeprefix("sequential_").removeprefix("low_stock_").removeprefix("delta_")
        if stem.removesuffix("_pct") in decisions:
            return SEARCHED_CHANGE if column.endswith("_pct") else SEARCHED_DECISION
        if not searched:
            return SOLVED
        return SHARE if "fill_rate" in column else SEARCHED_PROFIT

    floats = records.select_dtypes("float").round(11)  # So that 78.125 is a tie on every machine.
    rounded = {name: floats[name].round(decimals(name)) + 0.0 for name in floats.columns}  # No −0.
    indices = None if study.sensitivity is None else study.sensitivity.round(SHARE)
    return Study(study.experiment, records.assign(**rounded), study.notes, indices)
