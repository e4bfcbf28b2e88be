"""The files that a study leaves in the output folder."""

from collections.abc import Iterable

import pandas as pd

from rqprice.files.writing import frame_bytes
from rqprice.reports.study_tables import study_tables
from rqprice.reports.tables import render
from rqprice.studies.running import Study


def study_files(studies: Iterable[Study]) -> dict[str, bytes]:
    """NAME.csv has every record in full; NAME.md and NAME-*.csv have the tables as printed."""
    files = {}
    for study in studies:
        name, tables = study.experiment.name, study_tables(study)
        files[f"{name}.csv"] = frame_bytes(study.records, "csv")
        files[f"{name}.md"] = render(tables.values(), markdown=True).encode()
        for suffix, table in tables.items():
            header = [table.header[0] or "scenario", *table.header[1:]]
            files[f"{name}-{suffix}.csv"] = frame_bytes(
                pd.DataFrame(table.rows, columns=header), "csv"
            )
    return files
