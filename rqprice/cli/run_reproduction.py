"""The steps of `rqprice reproduce`. The paper's tables compile nothing, so they come first."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import click

from rqprice.cli.run_studies import run_all
from rqprice.cli.shared.output import FOR_PEOPLE, remark, show
from rqprice.cli.shared.plotting import drawn_as
from rqprice.display.tables import Table
from rqprice.files.atomic import write_all
from rqprice.studies.comparison import compare
from rqprice.studies.reports import question_tables
from rqprice.studies.reports.study_files import Files, result_files, study_files, table_files
from rqprice.studies.reports.study_tables import comparison_tables, study_tables
from rqprice.studies.running import Study, all_records
from rqprice.studies.scenario_files import bundled, read_experiments
from rqprice.studies.stable_digits import with_stable_digits

# The further studies by their file in configs/: what each asks, and how to make its tables.
FURTHER: dict[str, tuple[str, Callable[[Sequence[Study]], list[Table]]]] = {
    "joint-pays": ("when the joint solution pays", question_tables.joint_pays_tables),
    "realized": ("what the paper's policies really earn", question_tables.realized_tables),
    "suppliers": ("a supplier's terms", question_tables.supplier_tables),
    "pricing": ("prices that follow the stock", question_tables.pricing_tables),
    "backorders": ("backorders", question_tables.backorder_tables),
}
PRINTED = ("joint-pays", "realized")  # The others are long, and go only to their files.


def reproduce(out: Path, style: str) -> None:
    """Write and show each part as soon as it is ready, and end on the verdict."""
    written: list[str] = []

    def deliver(files: Files, tables: Sequence[Table] = ()) -> None:
        write_all(out, files)
        written.extend(files)
        if tables and style in FOR_PEOPLE:
            show(style, tables, [])
            click.echo()

    printed, drawn = _run("sensitivity"), _run("random")
    cells = compare(all_records(printed))
    verdict = comparison_tables(cells)
    files, shown = table_files("comparison", cells, verdict), []
    for study in (*printed, *drawn):
        stable, tables = [with_stable_digits(study)], list(study_tables(study).values())
        files |= study_files(study) | result_files(study.experiment.name, stable, tables)
        shown += tables
    deliver(files, shown)

    from rqprice.studies.reports.study_plots import joint_pays_figure, studies_figure

    for study in map(with_stable_digits, (*printed, *drawn)):
        deliver({f"{study.experiment.name}.png": drawn_as(partial(studies_figure, [study]), "png")})
    for number, (name, (question, tables_of)) in enumerate(FURTHER.items(), 1):
        remark(f"Further study {number} of {len(FURTHER)}: {question}.")
        tables = tables_of(studies := _run(name))
        files = result_files(name, stable := list(map(with_stable_digits, studies)), tables)
        if name == "joint-pays":
            files[f"{name}.png"] = drawn_as(partial(joint_pays_figure, stable), "png")
        deliver(files, tables if name in PRINTED else ())

    remark(f"Wrote {len(written)} files to {out}.")
    show(style, verdict, cells)
    if misses := (cells["outcome"] == "miss").sum():
        remark(f"{misses} cells differ from the paper, beyond the two known misprints.")
        raise click.exceptions.Exit(1)


def _run(name: str) -> list[Study]:
    path = bundled(f"{name}.yaml")
    return run_all(path, read_experiments(path))
