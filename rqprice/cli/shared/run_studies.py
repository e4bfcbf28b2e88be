"""What `sweep`, `random` and `reproduce` share: run a file's experiments, write, and print."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rqprice.cli.shared.output import finish, progress_bar, remark, show
from rqprice.cli.shared.plotting import save_plot
from rqprice.files.atomic import refuse_overwriting, write_all
from rqprice.reports.study_files import study_files
from rqprice.reports.study_tables import study_tables
from rqprice.studies.experiments import Experiment
from rqprice.studies.running import Study, run
from rqprice.studies.settings import within


def run_all(path: Path, experiments: Sequence[Experiment]) -> list[Study]:
    """Solve the experiments of a file."""
    with within(path), progress_bar(sum(each.size for each in experiments), "scenario") as progress:
        return [run(each, progress) for each in experiments]


def save(out: Path, files: dict[str, bytes], source: Path | None = None) -> None:
    """Write the files, and say so."""
    refuse_overwriting([source], [out / name for name in files])
    write_all(out, files)
    remark(f"Wrote {len(files)} files to {out}.")


def run_and_report(
    path: Path, experiments: Sequence[Experiment], out: Path, plot: Path | None, style: str
) -> None:
    """The whole of `sweep` and `random`, once the file is read."""
    studies = run_all(path, experiments)
    refuse_overwriting([path], [plot])
    save(out, study_files(studies), path)
    if plot:
        from rqprice.reports.study_plots import studies_figure

        save_plot(plot, lambda: studies_figure(studies))
    records = pd.concat([study.records for study in studies], ignore_index=True)
    show(style, (table for study in studies for table in study_tables(study).values()), records)
    finish(int(records["profit"].isna().sum()), len(records))
