"""Studies laid out as the paper's Tables VI to X."""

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

MAX_ROWS = 500  # More are for the CSV file, not for reading.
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
    """A study's tables, by the suffix of the file that each goes to.

    `digits` sets the decimals of every result, in place of those that the paper prints.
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
    """Write a number with these decimals, or with two."""
    return partial(number, digits=2 if digits is None else digits)


def _centre(records: pd.DataFrame) -> tuple[str, str, list[str]]:
    """The label and the pandas method for a table's last row, and a note if that is the median."""
    return (
        ("Median", "median", [WHY_THE_MEDIAN])
        if mean_is_unstable(records)
        else ("Average", "mean", [])
    )


def realized_table(study: Study, digits: int | None = None) -> Table:
    """What the paper's policies claim and earn, the most to be had, and each one's gain."""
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
    last, statistic, why = _centre(records)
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
    """A row for each drawn field, with its two Sobol indices for each output."""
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
    """What sets each of the first scenarios apart."""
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
    """The matches counted, and the misses named."""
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
    """The paper's rounding, except that a fractional z and a tiny figure keep their digits."""
    if digits == 0 and value % 1:
        digits = 1
    if digits == 1 and 1e-9 < abs(value) < 0.05:
        return f"{value:.2g}"
    return _rounded(value, digits)


def _figures(records: pd.DataFrame, usual: dict[str, int], chosen: int | None) -> list[list[str]]:
    """The results in these columns, with the `chosen` decimals or else the `usual` ones."""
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
            _figures(records, SOLUTION_DIGITS, digits),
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
    return Table(title, header, rows, _remarks(study))


def _gains(study: Study, digits: int | None) -> Table:
    experiment = study.experiment
    records = study.records.head(MAX_ROWS)
    lines = zip(
        records["scenario"], changes(study), _figures(records, GAIN_DIGITS, digits), strict=True
    )
    rows = [[scenario, change, *figures] for scenario, change, figures in lines]
    gain = study.records["delta_profit_pct"]
    last, statistic, notes = _centre(study.records)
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
    """The result of random draws in a sentence, beside the paper's if they are its study."""
    median = number(study.records["delta_profit_pct"].median())
    sentence = f"The median gain of joint over sequential is {median}%"
    if is_papers_study(study.experiment):
        return f"{sentence}; the paper reports a mean of {PUBLISHED_MEAN}%."
    return f"{sentence}."


def summary_for_csv(study: Study, digits: int | None = None) -> Table:
    """The summary with a number in every cell, so each end of an interval has a row."""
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


def _remarks(study: Study) -> list[str]:
    records = study.records
    notes = []
    if len(records) > MAX_ROWS:
        notes.append(f"The first {MAX_ROWS} of {len(records):,} scenarios are shown.")
    noted = records.head(MAX_ROWS).query("message != ''")
    for message, rows in noted.groupby("message", sort=False):
        which = first_few(rows["scenario"].tolist(), 8)
        notes.append(f"{'All scenarios' if len(rows) == len(records) > 1 else which}: {message}.")
    return notes
