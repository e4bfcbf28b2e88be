"""The implementation of `rqprice reproduce`.

The paper's tables need no JIT compilation, so they are computed and printed first.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rqprice.cli.run_studies import run_all
from rqprice.cli.shared.output import TABLE_FORMATS, remark, show
from rqprice.cli.shared.plotting import render_figure
from rqprice.files.atomic import write_all
from rqprice.studies.comparison import compare
from rqprice.studies.reports.further_studies import FURTHER_STUDIES, INTERACTIONS, FurtherStudy
from rqprice.studies.reports.plot_data import PlotData
from rqprice.studies.reports.results_guide import results_guide
from rqprice.studies.reports.study_files import Files, result_files, study_files, table_files
from rqprice.studies.reports.study_tables import comparison_tables, study_tables
from rqprice.studies.running import Study, all_records
from rqprice.studies.scenario_files import bundled, read_experiments
from rqprice.studies.stable_digits import with_stable_digits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run_reproduction(out: Path, style: str) -> None:
    """Reproduce the paper's tables, run the further studies, and write all results to `out`.

    The paper's tables and their comparison with the published values are printed in the format
    `style`. Exits with status 1 if a cell differs, other than the known misprints.
    """
    printed = _run("sensitivity")
    [drawn] = _run("random")
    of_the_paper = [*printed, drawn]
    cells = compare(all_records(printed))
    verdict = comparison_tables(cells)
    files = table_files("comparison", cells, verdict)
    tables = []
    for study in of_the_paper:
        own = list(study_tables(study).values())
        files |= study_files(study)
        # These files are kept in git, so their records are rounded to reproducible digits.
        files |= result_files(study.experiment.name, [with_stable_digits(study)], own)
        tables += own
    write_all(out, files)
    show(style, [*tables, *verdict], cells)
    if style in TABLE_FORMATS:
        click.echo()

    more = _pictures(of_the_paper)
    interactions = _run("interactions")
    more |= _further_files(INTERACTIONS, interactions)
    remark(f"{INTERACTIONS.question} {(signs := INTERACTIONS.answer(interactions))}")
    answers = {}
    for number, further in enumerate(FURTHER_STUDIES, 1):
        remark(f"Further study {number} of {len(FURTHER_STUDIES)}: {further.question}")
        studies = _run(further.name)
        answers[further] = further.answer(studies)
        remark(f"  {answers[further]}")
        more |= _further_files(further, studies)
    more["README.md"] = results_guide(printed, drawn, cells, signs, answers).encode()
    write_all(out, more)
    remark(f"Wrote {len(files | more)} files to {out}. Start with {out / 'README.md'}.")
    if misses := (cells["outcome"] == "miss").sum():
        remark(f"{misses} cells differ from the paper, beyond the two known misprints.")
        raise click.exceptions.Exit(1)


def _pictures(studies: list[Study]) -> Files:
    from rqprice.studies.reports.study_plots import studies_figure

    return {
        f"{study.experiment.name}.png": _png(partial(studies_figure, [PlotData.of(study)]))
        for study in map(with_stable_digits, studies)
    }


def _further_files(further: FurtherStudy, studies: list[Study]) -> Files:
    from rqprice.studies.reports.question_plots import FIGURES

    stable = list(map(with_stable_digits, studies))
    files = result_files(further.name, stable, further.tables(studies))
    files[f"{further.name}.png"] = _png(partial(FIGURES[further.name], stable))
    return files


def _png(draw: Callable[[], "Figure"]) -> bytes:
    """Render the figure from `draw` as a reproducible PNG, ignoring the user's Matplotlib style."""
    return render_figure(draw, "png", users_settings=False)


def _run(name: str) -> list[Study]:
    path = bundled(f"{name}.yaml")
    return run_all(path, read_experiments(path))
