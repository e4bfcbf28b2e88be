"""`--plot`, which loads the plotting library only when it is given."""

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
            f"{path}: cannot tell which kind of picture to draw; end the name in .png, .svg or .pdf"
        )
    return path


plot_option = click.option(
    "--plot", type=PATH, metavar="FILE", callback=_checked, help="Draw a picture: PNG, SVG or PDF."
)


def drawn_as(draw: Callable[[], "Figure"], kind: str, users_settings: bool = True) -> bytes:
    """A figure's file. Without `users_settings`, it ignores the user's Matplotlib settings."""
    from rqprice.display.figures import picture, styled

    with styled(users_settings):
        return picture(draw(), kind)


def save_plot(path: Path, draw: Callable[[], "Figure"]) -> None:
    """Draw a figure, write it, and say so."""
    with replacing(path) as temporary:
        temporary.write_bytes(drawn_as(draw, path.suffix.lower()[1:]))
    remark(f"Wrote {path}.")
