"""`rqprice sweep`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.options import PATH, format_option, out_option, study_options
from rqprice.cli.shared.plotting import plot_option


@click.command("sweep")
@click.argument("file", type=PATH)
@out_option
@plot_option
@study_options()
@format_option
def command(file: Path, out: Path, plot: Path | None, style: str, **overrides: Any) -> None:
    """Solve the scenarios of a YAML file.

    Each experiment changes a base item one field at a time (vary), in every combination (grid), or
    at random (draw). Flags override the file.

    \b
    Example:
      rqprice sweep configs/sensitivity.yaml --out results
    """
    from rqprice.cli.run_studies import run_and_report
    from rqprice.studies.scenario_files import read_experiments

    run_and_report(file, read_experiments(file, **overrides), out, plot, style)
