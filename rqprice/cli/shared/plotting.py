"""The `--plot` option and the saving of plots. Matplotlib is imported only when a plot is drawn."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rqprice.cli.shared.options import PATH
from rqprice.cli.shared.output import remark
from rqprice.errors import InputError
from rqprice.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("png", "svg", "pdf")


def _checked(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower()[1:] not in KINDS:
        raise InputError(
            f"{path}: the plot's format is not recognised; end the file name in .png, .svg or .pdf"
        )
    return path


plot_option = click.option(
    "--plot",
    type=PATH,
    metavar="FILE",
    callback=_checked,
    help="Save a plot to this file: .png, .svg or .pdf.",
)


def render_figure(draw: Callable[[], "Figure"], kind: str, users_settings: bool = True) -> bytes:
    """Call `draw` under rqprice's style, and return the figure as bytes in the format `kind`.

    If `users_settings` is False, the user's Matplotlib settings are ignored.
    """
    from rqprice.display.figures import picture, styled

    with styled(users_settings):
        return picture(draw(), kind)


def save_plot(path: Path, draw: Callable[[], "Figure"]) -> None:
    """Write the figure that `draw` returns to `path` atomically, and print a confirmation."""
    with replacing(path) as temporary:
        temporary.write_bytes(render_figure(draw, path.suffix.lower()[1:]))
    remark(f"Wrote {path}.")
