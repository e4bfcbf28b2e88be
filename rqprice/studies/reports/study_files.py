"""Build the contents of the CSV, Markdown, LaTeX and YAML files that a study writes."""

from collections.abc import Iterable, Sequence

import pandas as pd

from rqprice.display.rendering import render
from rqprice.display.tables import Table
from rqprice.files.writing import frame_bytes
from rqprice.studies.reports.study_tables import study_tables, summary_for_csv
from rqprice.studies.running import Study, all_records
from rqprice.studies.scenario_files import run_record

Files = dict[str, bytes]  # File name -> contents.


def study_files(study: Study, digits: int | None = None) -> Files:
    """All output files of one study, as a mapping from file name to contents.

    These are the files of `result_files`, plus a NAME-SUFFIX.csv for each formatted table. `digits`
    overrides the number of decimals in the tables.
    """
    name = study.experiment.name
    tables = study_tables(study, digits)
    files = result_files(name, [study], tables.values())
    if "summary" in tables:
        tables["summary"] = summary_for_csv(study, digits)
    for suffix, table in tables.items():
        printed = pd.DataFrame(
            table.rows, columns=[table.header[0] or "scenario", *table.header[1:]]
        )
        files.setdefault(f"{name}-{suffix}.csv", frame_bytes(printed, "csv"))
    return files


def result_files(name: str, studies: Sequence[Study], tables: Iterable[Table]) -> Files:
    """The main output files of `studies`, as a mapping from file name to contents.

    They hold the scenario records (NAME.csv), the tables (NAME.md and NAME.tex), a scenario file
    that reproduces the run (NAME-run.yaml), and any Sobol indices.
    """
    files = table_files(name, all_records(studies), tables)
    files[f"{name}-run.yaml"] = run_record([study.experiment for study in studies])
    for study in studies:
        if (indices := study.sensitivity) is not None:
            files[f"{study.experiment.name}-sensitivity.csv"] = frame_bytes(indices, "csv")
    return files


def table_files(name: str, records: pd.DataFrame, tables: Iterable[Table]) -> Files:
    """Map NAME.csv to the encoded `records`, and NAME.md and NAME.tex to the rendered `tables`."""
    tables = list(tables)
    return {
        f"{name}.csv": frame_bytes(records, "csv"),
        f"{name}.md": render(tables, "markdown").encode(),
        f"{name}.tex": ("% Needs \\usepackage{booktabs}.\n" + render(tables, "latex")).encode(),
    }
