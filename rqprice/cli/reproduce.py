"""`rqprice reproduce`."""

from functools import partial
from pathlib import Path

import click

from rqprice.cli.shared.options import format_option, out_option
from rqprice.cli.shared.output import remark, show
from rqprice.cli.shared.plotting import drawn_as

CONFIGS = ("sensitivity", "random", "realized", "suppliers", "pricing", "backorders")


@click.command("reproduce")
@out_option
@format_option
def command(out: Path, style: str) -> None:
    """Compute the paper's tables and compare them with the printed ones.

    Exits 1 if any cell differs, other than the two known misprints.

    \b
    Example:
      rqprice reproduce --out results
    """
    import pandas as pd

    from rqprice.cli.shared.run_studies import run_all, save
    from rqprice.files.writing import frame_bytes
    from rqprice.reports.question_tables import backorders_table, pricing_table
    from rqprice.reports.study_files import study_files
    from rqprice.reports.study_plots import studies_figure
    from rqprice.reports.study_tables import comparison_tables, realized_table, study_tables
    from rqprice.reports.tables import render
    from rqprice.studies.comparison import compare
    from rqprice.studies.experiments import bundled, read_experiments

    paths = [bundled(f"{name}.yaml") for name in CONFIGS]
    sensitivity, drawn, earned, supplied, priced, owed = (
        run_all(path, read_experiments(path)) for path in paths
    )
    studies = [*sensitivity, *drawn]
    cells = compare(pd.concat([study.records for study in sensitivity]))
    verdict = comparison_tables(cells)

    files = study_files(studies)
    for study in studies:
        files[f"{study.experiment.name}.png"] = drawn_as(partial(studies_figure, [study]), "png")
    lacking = [realized_table(study) for study in earned]
    for name, some, tables in (
        ("realized", earned, lacking),
        ("suppliers", supplied, [study_tables(study)["gains"] for study in supplied]),
        ("pricing", priced, [pricing_table(priced)]),
        ("backorders", owed, [backorders_table(owed)]),
    ):
        files[f"{name}.md"] = render(tables, markdown=True).encode()
        files[f"{name}.csv"] = frame_bytes(pd.concat([study.records for study in some]), "csv")
    files["comparison.csv"] = frame_bytes(cells, "csv")
    files["comparison.md"] = render(verdict, markdown=True).encode()
    save(out, files)
    show(
        style,
        [
            *(table for study in studies for table in study_tables(study).values()),
            *lacking,
            *verdict,
        ],
        cells,
    )
    if misses := (cells["outcome"] == "miss").sum():
        remark(f"{misses} cells differ from the paper, beyond the two known misprints.")
        raise click.exceptions.Exit(1)
