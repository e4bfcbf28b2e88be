"""`rqprice reproduce`."""

from pathlib import Path

import click

from rqprice.cli.shared.options import format_option, out_option


@click.command("reproduce")
@out_option
@format_option
def command(out: Path, style: str) -> None:
    """Compute the paper's tables and compare them with the printed ones.

    The paper's own tables and the verdict come first, and then the studies that go beyond it.
    Exits 1 if any cell differs, other than the two known misprints.

    \b
    Example:
      rqprice reproduce --out results
    """
    from rqprice.cli.run_reproduction import reproduce

    reproduce(out, style)
