"""Run and report a scenario file's experiments, for `sweep`, `random` and `reproduce`."""

from collections.abc import Sequence
from pathlib import Path

from rqprice.cli.shared.output import finish, progress_bar, remark, show
from rqprice.cli.shared.plotting import save_plot
from rqprice.errors import InputError
from rqprice.files.atomic import refuse_overwriting, write_all
from rqprice.inputs.settings import within
from rqprice.studies.experiments import Experiment
from rqprice.studies.reports.study_files import study_files
from rqprice.studies.reports.study_tables import study_tables
from rqprice.studies.running import Study, all_records, run


def run_all(path: Path, experiments: Sequence[Experiment]) -> list[Study]:
    """Solve `experiments` with a progress bar.

    Errors are prefixed with the scenario file `path`.
    """
    with within(path), progress_bar(sum(x.solves for x in experiments), "scenario") as progress:
        return [run(each, progress) for each in experiments]


def run_and_report(
    path: Path,
    experiments: Sequence[Experiment],
    out: Path,
    plot: Path | None,
    style: str,
    digits: int | None,
) -> None:
    """Solve `experiments`, write their files to the folder `out`, and print their tables.

    `path` is the scenario file, which is never overwritten. A figure is saved to `plot` if that is
    given. Exits with status 1 if any scenario could not be solved.
    """
    studies = run_all(path, experiments)
    files = {name: data for study in studies for name, data in study_files(study, digits).items()}
    if (out / path.name).resolve() == path.resolve() and files.get(path.name) == path.read_bytes():
        del files[path.name]  # A recorded run is being repeated in its own output folder.
    elif path.name in files and (out / path.name).resolve() == path.resolve():
        raise InputError(
            f"{path}: the results would overwrite this file; choose another folder with --out"
        )
    refuse_overwriting([path], [plot, *(out / name for name in files)])
    write_all(out, files)
    remark(f"Wrote {len(files)} files to {out}.")
    for earlier in (out / f"{each.name}-sensitivity.csv" for each in experiments):
        if earlier.name not in files and earlier.exists():
            remark(f"{earlier} is from an earlier run, and does not belong with these results.")
    if plot:
        from rqprice.studies.reports.plot_data import PlotData
        from rqprice.studies.reports.study_plots import studies_figure

        save_plot(plot, lambda: studies_figure(list(map(PlotData.of, studies))))
    records = all_records(studies)
    show(
        style,
        (table for study in studies for table in study_tables(study, digits).values()),
        records,
    )
    finish(int(records["profit"].isna().sum()), len(records))
