"""Format the results of studies as tables, in the layout of the paper's Tables VI to X."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import repeat

import pandas as pd

from rqprice.display.solution_tables import FURTHER, described, symbol_or_name
from rqprice.display.tables import UNDEFINED, Table, number, setting
from rqprice.inputs.fields import field_or_parameter
from rqprice.solvers.notes import WORDS, Note
from rqprice.studies.comparison import GAIN_DIGITS, SOLUTION_DIGITS, rounded
from rqprice.studies.experiments import Experiment
from rqprice.studies.gain_statistics import (
    MEDIAN,
    PUBLISHED_MEAN,
    PUBLISHED_SD,
    TOTAL,
    Statistic,
    is_papers_study,
    mean_is_unstable,
    summarise,
)
from rqprice.studies.running import Study
from rqprice.wording import first_few

MAX_ROWS = 500  # Per formatted table. The CSV file has every scenario.
SYMBOLS = {"order_quantity": "Q", "reorder_point": "R", "price": "p", "z": "z", "profit": "π"}
ORDERS = ("first_order", "total_order")
WHY_THE_MEDIAN = (
    "The median is shown because sequential profit is near or below zero in some scenarios, where "
    "Δπ grows without bound and would dominate a mean."
)
WHY_IT_DIFFERS = (
    "Sequential profit comes arbitrarily close to zero in these ranges, so Δπ has no stable mean: "
    "a few draws decide it. The published pair is what one would see with such draws left out, by "
    "a rule that the paper does not state. The median and the gain in total profit are stable."
)


def study_tables(study: Study, digits: int | None = None) -> dict[str, Table]:
    """Build a study's formatted tables, keyed by file-name suffix, such as "solutions" or "gains".

    `digits` sets the number of decimals of every result. By default they follow the paper.
    """
    stem = re.sub(r"[^A-Za-z0-9]+", "-", study.experiment.name)
    tables = _unlabelled(study, digits)
    return {suffix: replace(table, label=f"{stem}-{suffix}") for suffix, table in tables.items()}


def _unlabelled(study: Study, digits: int | None) -> dict[str, Table]:
    compared = study.experiment.options.method == "both"
    if study.experiment.design == "draw":
        tables = (
            {"summary": _summary(study, digits)}
            if compared
            else {"solutions": _solutions(study, digits)}
        )
        tables["ranges"] = _ranges(study)
        if study.sensitivity is not None:
            tables["sensitivity"] = sensitivity_table(study.experiment, study.sensitivity, digits)
        return tables
    tables = {"solutions": _solutions(study, digits)}
    if compared:
        tables["gains"] = _gains(study, digits)
    if "best_realized_profit" in study.records:
        tables["realized"] = realized_table(study, digits)
    return tables


def _decimals(digits: int | None) -> Callable[[float], str]:
    """Return a function that formats a number with `digits` decimals, or with two if None."""
    return partial(number, digits=2 if digits is None else digits)


def _central_statistic(records: pd.DataFrame) -> tuple[str, str, list[str]]:
    """Choose the mean, or the median if the mean is unstable, for a table's summary row.

    Returns the row's label, the name of the pandas aggregation, and any explanatory footnotes.
    """
    return (
        ("Median", "median", [WHY_THE_MEDIAN])
        if mean_is_unstable(records)
        else ("Average", "mean", [])
    )


def realized_table(study: Study, digits: int | None = None) -> Table:
    """Build a table that compares the paper's profit formula with realized profit, by scenario.

    The columns are the profit that the formula claims, the realized profit of the same policy, and
    the optimal realized profit. If both methods were run, each also has its percentage gain of
    joint over sequential.
    """
    records = study.records
    titles = {
        "profit": "Claimed π",
        "realized_profit": "Earned π",
        "best_realized_profit": "Best π",
    }
    notes = [
        "Claimed is equation 1. Earned is the same policy under the realized model. Best is that "
        "model's optimum."
    ]
    if "earned_delta_profit_pct" in records:
        titles |= {
            "delta_profit_pct": "Claimed Δπ",
            "earned_delta_profit_pct": "Earned Δπ",
            "best_delta_profit_pct": "Best Δπ",
        }
        kept = (records["realized_profit"] > records["sequential_realized_profit"]).sum()
        notes.append(
            f"The joint policy still earns more than the sequential one in {kept:,} of "
            f"{records['realized_profit'].count():,} scenarios."
        )
    shown = records.head(MAX_ROWS).to_dict("records")
    write = _decimals(digits)
    rows = [
        [row["scenario"], change, *(write(row[name]) for name in titles)]
        for row, change in zip(shown, changes(study), strict=True)
    ]
    last, statistic, why = _central_statistic(records)
    rows.append([last, "", *(write(records[name].agg(statistic)) for name in titles)])
    notes += why
    return Table(
        f"{study.experiment.name}: claimed against realized profit",
        ["", "Change", *titles.values()],
        rows,
        notes,
        labels=2,
    )


def sensitivity_table(
    experiment: Experiment, indices: pd.DataFrame, digits: int | None = None
) -> Table:
    """Build a table of Sobol indices, with a row per random input and a column per output.

    Each cell has the total-order index, followed by the first-order index in brackets.
    """
    write = f"{{:.{2 if digits is None else digits}f}}".format
    cells = indices["total_order"].map(write)
    cells += " (" + indices["first_order"].clip(lower=0).map(write) + ")"
    rows = [[symbol_or_name(x), *cells[indices["field"] == x]] for x in experiment.changed]
    widest = max((indices[f"{x}_high"] - indices[f"{x}_low"]).max() / 2 for x in ORDERS)
    note = (
        "Each cell is the share of the variance that the parameter has a part in (the total-order "
        "index), and in brackets the share that it causes alone (the first-order index). From "
        f"{experiment.base_points:,} base points, no 95% interval is wider than ± {widest:.2f}."
    )
    header = ["Parameter", *(SYMBOLS.get(name, "Gain in π") for name in indices["output"].unique())]
    return Table(f"{experiment.name}: Sobol indices", header, rows, [note])


def changes(study: Study) -> list[str]:
    """Labels such as "K=45" that give the varied inputs of the first `MAX_ROWS` scenarios."""
    experiment = study.experiment
    names = (
        ([name] if name else [] for name in experiment.varied())
        if experiment.design == "vary"
        else repeat(experiment.changed)
    )
    rows = study.as_stated.head(MAX_ROWS).to_dict("records")
    return [
        described({name: row[name] for name in some})
        for row, some in zip(rows, names, strict=False)
    ]


def comparison_tables(cells: pd.DataFrame) -> list[Table]:
    """Build two tables: how many published cells are reproduced, and which cells differ.

    `cells` is the result of `comparison.compare`.
    """
    matched = cells["outcome"] == "match"
    counts = matched.groupby(cells["table"], sort=False).agg(["sum", "size"])
    misses = cells[~matched].map(setting).to_numpy().tolist()
    verdict, others = "Reproduced", "the others are known misprints"
    if unknown := (cells["outcome"] == "miss").sum():
        verdict = "Not reproduced"
        others = f"{unknown} differ for no known reason"
    return [
        Table(
            f"{matched.sum()} of {len(cells)} printed cells match",
            ["Table", "Matching", "Cells"],
            counts.reset_index().map(str).to_numpy().tolist(),
        ),
        Table(
            "The cells that differ",
            [name.capitalize() for name in cells.columns],
            misses,
            [f"{verdict}: {matched.sum()} of {len(cells)} cells match, and {others}."],
            labels=3,
        ),
    ]


def _rounded(value: float, digits: int) -> str:
    return UNDEFINED if math.isnan(value) else f"{rounded(value, digits):.{digits}f}"


def _printed(value: float, digits: int) -> str:
    """Format `value` to `digits` decimals as the paper does, unless that would hide information.

    With 0 decimals a fractional value keeps one. With 1 decimal, a value that would round to zero
    keeps two significant digits.
    """
    if digits == 0 and value % 1:
        digits = 1
    if digits == 1 and 1e-9 < abs(value) < 0.05:
        return f"{value:.2g}"
    return _rounded(value, digits)


def _formatted_results(
    records: pd.DataFrame, usual: dict[str, int], chosen: int | None
) -> list[list[str]]:
    """Format the columns named in `usual` as text, and return a list of cells per record.

    `usual` maps each column to its default number of decimals, and `chosen` overrides them all.
    """
    digits = usual if chosen is None else dict.fromkeys(usual, chosen)
    if "z" in digits and not (records["z"] % 1 > 0).any():
        digits = digits | {"z": 0}
    write = _printed if chosen is None else _rounded
    return [
        [write(row[name], d) for name, d in digits.items()] for row in records.to_dict("records")
    ]


def _solutions(study: Study, digits: int | None) -> Table:
    experiment = study.experiment
    records = study.as_stated.assign(implied_mu=study.records.get("mu")).head(MAX_ROWS)
    one_at_a_time = experiment.design == "vary"
    shown = [
        n
        for n in experiment.fields
        if n in experiment.changed or (one_at_a_time and field_or_parameter(n).symbol)
    ]
    changed = experiment.varied() if one_at_a_time else [None] * len(records)
    further = {name: each for name, each in FURTHER.items() if name in records}
    if "lead_time_noise" in experiment.fields:
        further["implied_mu"] = ("Implied μ", number)
    rows = [
        [
            row["scenario"],
            *(setting(row[name]) if only in (None, name) else "" for name in shown),
            *figures,
            *(
                (_decimals(digits) if write is number else write)(row[name])
                for name, (_, write) in further.items()
            ),
        ]
        for row, only, figures in zip(
            records.to_dict("records"),
            changed,
            _formatted_results(records, SOLUTION_DIGITS, digits),
            strict=False,
        )
    ]
    header = [
        "",
        *(symbol_or_name(name) for name in shown),
        *(f"{s}*" for s in SYMBOLS.values()),
        *(label for label, _ in further.values()),
    ]
    options = experiment.options
    method = "sequential" if options.method == "sequential" else "joint"
    rest = described({name: value for name, value in experiment.base.items() if name not in shown})
    title = f"{experiment.name}: {method} solution under the {options.model} model ({rest})"
    return Table(title, header, rows, _footnotes(study))


def _gains(study: Study, digits: int | None) -> Table:
    experiment = study.experiment
    records = study.records.head(MAX_ROWS)
    lines = zip(
        records["scenario"],
        changes(study),
        _formatted_results(records, GAIN_DIGITS, digits),
        strict=True,
    )
    rows = [[scenario, change, *figures] for scenario, change, figures in lines]
    gain = study.records["delta_profit_pct"]
    last, statistic, notes = _central_statistic(study.records)
    centre = _rounded(gain.agg(statistic), 2 if digits is None else digits)
    rows.append([last, "", centre, "", "", "", ""])
    if undefined := gain.isna().sum():
        notes.append(f"The {last.lower()} leaves out {undefined:,} scenarios with no Δπ.")
    order_up_to = records["scenario"][study.has_note(Note.up_to_a_level)[:MAX_ROWS]]
    if len(order_up_to):
        notes.append(f"{', '.join(order_up_to)}: {WORDS[Note.up_to_a_level]}.")
    header = ["", "Change", "Δπ", "ΔQ", "ΔR", "Δp", "Δz"]
    return Table(
        f"{experiment.name}: joint against sequential, in percent", header, rows, notes, labels=2
    )


def _ranges(study: Study) -> Table:
    experiment = study.experiment
    drawn = {name: str(each) for name, each in experiment.distributions.items()}
    rows = [[symbol_or_name(n), setting((experiment.base | drawn)[n])] for n in experiment.fields]
    how = {"random": "", "sobol": " of a Sobol sequence", "latin": " in a Latin hypercube"}
    draws = f"{experiment.n:,} draws{how[experiment.sampling]}"
    title = f"{experiment.name}: {draws} with seed {experiment.seed}"
    notes = []
    if study.has_note(Note.unused_noise).all():
        notes.append(f"In these draws, {WORDS[Note.unused_noise]}.")
    return Table(title, ["Parameter", "Distribution"], rows, notes, labels=2)


def median_gain_sentence(study: Study) -> str:
    """A sentence that states the median profit gain of a Monte Carlo study.

    For the paper's own study, the sentence also gives the published mean.
    """
    median = number(study.records["delta_profit_pct"].median())
    sentence = f"The median gain of joint over sequential is {median}%"
    if is_papers_study(study.experiment):
        return f"{sentence}; the paper reports a mean of {PUBLISHED_MEAN}%."
    return f"{sentence}."


def summary_for_csv(study: Study, digits: int | None = None) -> Table:
    """A Monte Carlo study's summary statistics, with each confidence bound in its own row."""
    interval_of = {MEDIAN: MEDIAN, TOTAL: "total gain"}
    rows = []
    write = _decimals(digits)
    for each in _statistics(study):
        rows.append([each.name, write(each.value), _sd(each, digits)])
        for word, end in zip(("from", "to"), each.interval or (), strict=False):
            rows.append([f"95% interval of the {interval_of[each.name]}, {word}", write(end), ""])
    return Table("", ["Statistic", "%", "s.d."], rows)


def _statistics(study: Study) -> list[Statistic]:
    statistics = summarise(study.records)
    if is_papers_study(study.experiment):
        statistics.append(Statistic("published mean of Δπ", PUBLISHED_MEAN, PUBLISHED_SD))
    return statistics


def _sd(statistic: Statistic, digits: int | None) -> str:
    return "" if math.isnan(statistic.sd) else _decimals(digits)(statistic.sd)


def _summary(study: Study, digits: int | None) -> Table:
    write = _decimals(digits)
    rows = [
        [
            each.name,
            write(each.value),
            " to ".join(map(write, each.interval or ())),
            _sd(each, digits),
        ]
        for each in _statistics(study)
    ]
    notes = []
    for status, unsolved in study.records[study.records["profit"].isna()].groupby("status"):
        first = unsolved.iloc[0]
        notes.append(
            f"{len(unsolved):,} draws are {status} and left out, such as "
            f"{first['scenario']}: {first['message']}."
        )
    if study.experiment.sampling != "random":
        notes.append(
            "The intervals are those of independent draws, so here they err on the wide side."
        )
    if is_papers_study(study.experiment):
        notes.append(WHY_IT_DIFFERS)
    title = f"{study.experiment.name}: {median_gain_sentence(study)}"
    return Table(title, ["Statistic", "%", "95% interval", "s.d."], rows, notes)


def _footnotes(study: Study) -> list[str]:
    records = study.records
    notes = []
    if len(records) > MAX_ROWS:
        notes.append(f"The first {MAX_ROWS} of {len(records):,} scenarios are shown.")
    noted = records.head(MAX_ROWS).query("message != ''")
    for message, rows in noted.groupby("message", sort=False):
        which = first_few(rows["scenario"].tolist(), 8)
        notes.append(f"{'All scenarios' if len(rows) == len(records) > 1 else which}: {message}.")
    return notes
