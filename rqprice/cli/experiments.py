"""The commands that run numerical experiments: `sweep`, `random` and `reproduce`."""

from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import together
from rqprice.cli.shared.options import (
    PATH,
    digits_option,
    format_option,
    out_option,
    solving_options,
)
from rqprice.cli.shared.plotting import plot_option
from rqprice.errors import InputError

study_options = together(  # Options of `sweep` and `random` that override the scenario file.
    solving_options,
    click.option(
        "--realized",
        is_flag=True,
        default=None,
        help="Also report each policy's realized profit (net of lost sales) and fill rate.",
    ),
    click.option(
        "--n", metavar="N", help="Number of random draws. Default: as in the file, or 1000."
    ),
    click.option("--seed", metavar="N", help="Random seed. Default: as in the file, or 0."),
    click.option(
        "--sampling",
        type=click.Choice(["random", "sobol", "latin"], case_sensitive=False),
        help="Sampling method: independent random draws, a Sobol sequence or a Latin hypercube. "
        "Default: as in the file, or random.",
    ),
    click.option(
        "--sensitivity",
        is_flag=True,
        default=None,
        help="Also report Sobol indices: the share of each result's variance due to each input.",
    ),
)


@click.command("sweep")
@click.argument("file", type=PATH)
@out_option
@plot_option
@study_options
@format_option
@digits_option
def sweep(
    file: Path, out: Path, plot: Path | None, style: str, digits: int | None, **overrides: Any
) -> None:
    """Solve the scenarios of a YAML file.

    Each experiment changes a base item one field at a time (vary), in every combination (grid), or
    at random (draw). Flags override the file.

    \b
    Example:
      rqprice sweep configs/sensitivity.yaml --out results
    """
    from rqprice.cli.run_studies import run_and_report
    from rqprice.studies.scenario_files import read_experiments

    run_and_report(file, read_experiments(file, **overrides), out, plot, style, digits)


@click.command("random")
@click.argument("file", type=PATH, required=False)
@study_options
@out_option
@plot_option
@format_option
@digits_option
def random(
    file: Path | None,
    out: Path,
    plot: Path | None,
    style: str,
    digits: int | None,
    **overrides: Any,
) -> None:
    """Estimate the gain of joint over sequential optimisation on random inputs.

    FILE is a YAML scenario file with distributions under 'draw:'. With no FILE, the distributions
    are those of the paper's Table VIII.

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
    run_and_report(file, drawn, out, plot, style, digits)


@click.command("reproduce")
@out_option
@format_option
def reproduce(out: Path, style: str) -> None:
    """Compute the paper's tables and compare them with the published values.

    The paper's tables and the comparison come first, followed by the studies that extend the paper.
    Exits with status 1 if any cell differs, other than the two known misprints.

    \b
    Example:
      rqprice reproduce --out results
    """
    from rqprice.cli.run_reproduction import run_reproduction

    run_reproduction(out, style)
