"""One style for every plot, and the way to a file. Only a command that plots imports this."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter

from rqprice.errors import log
from rqprice.files.markdown import printable
from rqprice.wording import shortened

# Okabe and Ito's colours. Series differ in shape or dash as well.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#6B6B6B"
STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "text.parse_math": False,  # Users' text stays text.
    "svg.fonttype": "none",
    "svg.hashsalt": "rqprice",
    "savefig.dpi": 150,
}
_UNDATED = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, whatever the user's own settings."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE)
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def picture(figure: Figure, kind: str) -> bytes:
    """A figure as PNG, SVG or PDF, the same from run to run."""
    sink = BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(sink, format=kind, metadata=_UNDATED[kind])
    missing = ""
    for each in caught:
        if glyph := re.match(r"Glyph (\d+)", str(each.message)):
            missing += chr(int(glyph[1]))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if missing and kind != "svg":  # An SVG holds text, which its viewer draws in fonts of its own.
        log.warning(
            f"The picture's font lacks {label(''.join(dict.fromkeys(missing)), 10)!r}, so some "
            "names show as boxes; end the picture's name in .svg to keep them."
        )
    return sink.getvalue()


def label(text: object, length: int = 38) -> str:
    """Users' text, cut to fit."""
    return shortened(printable(str(text)), length)


def one_plot(width: float, height: float) -> tuple[Figure, Axes]:
    """A figure of so many inches with a single pair of axes."""
    figure = Figure((width, height))
    return figure, figure.subplots()


def legend_below(figure: Figure | SubFigure, columns: int) -> None:
    """One legend for all of a figure's axes, where it can hide nothing."""
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def with_thousands(axes: Axes) -> None:
    """Write the y axis in full, as 1,200,000."""
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))
    )
