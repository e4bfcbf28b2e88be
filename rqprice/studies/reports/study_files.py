"""The files that a study leaves in the output folder."""

from collections.abc import Iterable, Sequence

import pandas as pd

from rqprice.display.rendering import render
from rqprice.display.tables import Table
from rqprice.files.writing import frame_bytes
from rqprice.studies.reports.study_tables import study_tables, summary_for_csv
from rqprice.studies.running import Study, all_records
from rqprice.studies.scenario_files import run_record

Files = dict[str, bytes]  # By name.


def study_files(study: Study, digits: int | None = None) -> Files:
    """The `result_files` of one study, and NAME-*.csv for each of its tables as it is printed."""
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
    """The records in NAME.csv, the tables, any Sobol indices, and how to repeat the run."""
    files = table_files(name, all_records(studies), tables)
    files[f"{name}-run.yaml"] = run_record([study.experiment for study in studies])
    for study in studies:
        if (indices := study.sensitivity) is not None:
            files[f"{study.experiment.name}-sensitivity.csv"] = frame_bytes(indices, "csv")
    return files


def table_files(name: str, records: pd.DataFrame, tables: Iterable[Table]) -> Files:
    """NAME.csv for programs, and NAME.md and NAME.tex for people."""
    tables = list(tables)
    return {
        f"{name}.csv": frame_bytes(records, "csv"),
        f"{name}.md": render(tables, "markdown").encode(),
        f"{name}.tex": ("% Needs \\usepackage{booktabs}.\n" + render(tables, "latex")).encode(),
    }
