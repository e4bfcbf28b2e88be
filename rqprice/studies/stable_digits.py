"""Round a study's records to the digits that come out the same on every run and machine.

Compiled and plain code, and different processors, round differently in the last place. The paper's
solver passes that on, at about 10⁻¹³. A search magnifies it: profit is flat at its peak, so the
decisions can move in the fifth decimal while the profit moves in the seventh.
"""

from rqprice.solvers.answer import DECISIONS
from rqprice.studies.running import Study

SOLVED, SEARCHED_PROFIT, SEARCHED_DECISION, INDEX = 6, 3, 2, 4  # Decimals.


def with_stable_digits(study: Study) -> Study:
    """The same study, rounded. It suits figures of the size of the paper's, in the tens."""
    records, options = study.records, study.experiment.options
    searched = options.realized or options.model == "realized"
    decisions = {name for name in DECISIONS if name != "profit" and options.model == "realized"}

    def decimals(column: str) -> int:
        stem = column.removeprefix("sequential_").removeprefix("low_stock_").removeprefix("delta_")
        if stem.removesuffix("_pct") in decisions:
            return SEARCHED_DECISION
        return SEARCHED_PROFIT + ("fill_rate" in column) if searched else SOLVED

    floats = records.select_dtypes("float").round(11)  # So that 78.125 is a tie on every machine.
    rounded = {name: floats[name].round(decimals(name)) + 0.0 for name in floats.columns}  # No −0.
    indices = None if study.sensitivity is None else study.sensitivity.round(INDEX)
    return Study(study.experiment, records.assign(**rounded), indices)
