"""Round a study's records to the digits that come out the same on every run and machine.

Compiled and plain code, and different processors, round differently in the last place. The paper's
solver passes that on, at about 10⁻¹³. A search magnifies it: profit is flat at its peak, so the
decisions can move in the fifth decimal while the profit moves in the seventh.
"""

from rqprice.solvers.answer import DECISIONS
from rqprice.studies.running import Study

# The decimals that are kept.
SOLVED = 6  # Of anything from the paper's solver.
SEARCHED_PROFIT = 3
SEARCHED_DECISION = 2
SEARCHED_CHANGE = 1  # Of a decision, in percent, which carries the error of two searches.
SHARE = 4  # Of a fill rate from a search, and of a Sobol index.


def with_stable_digits(study: Study) -> Study:
    """The same study, rounded. It suits figures of the size of the paper's, in the tens."""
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
