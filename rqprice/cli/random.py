"""`rqprice random`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.options import PATH, format_option, out_option, study_options
from rqprice.cli.shared.plotting import plot_option
from rqprice.errors import InputError


@click.command("random")
@click.argument("file", type=PATH, required=False)
@study_options()
@out_option
@plot_option
@format_option
def command(file: Path | None, out: Path, plot: Path | None, style: str, **overrides: Any) -> None:
    """Solve random draws and summarise the gain.

    With no FILE, the ranges are those of the paper's Table VIII.

    \b
    Example:
      rqprice random --n 1000 --seed 0
    """
    from rqprice.cli.run_studies import run_and_report
    from rqprice.studies.scenario_files import bundled, read_experiments

    file = file or bundled("random.yaml")
    drawn = [each for each in read_experiments(file, **overrides) if each.design == "draw"]
    if not drawn:
        raise InputError(f"{file}: no experiment has 'draw:'; add one, or use 'rqprice sweep'")
    run_and_report(file, drawn, out, plot, style)
