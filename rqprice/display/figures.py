"""The shared Matplotlib style, layout helpers and figure export.

Import this module only in order to plot, because it loads Matplotlib.
"""

import re
import textwrap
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
    "pdf.fonttype": 42,  # TrueType. Many journals reject Matplotlib's default of Type 3.
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "rqprice",
    "savefig.dpi": 150,
}
# Labels are Unicode text and not LaTeX. The escaping in `label` relies on these settings.
REQUIRED_STYLE: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}
NARROW = 5.0  # Inches. A narrower figure, as for a journal's column, is laid out more tightly.
Size = tuple[float, float]  # Width and height in inches.
_UNDATED = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}


@contextmanager
def styled(users_settings: bool = True) -> Iterator[None]:
    """Apply rqprice's Matplotlib style within the context, keeping settings the user has changed.

    If `users_settings` is False, the user's settings are ignored, so that output is reproducible.
    """
    with matplotlib.rc_context(), warnings.catch_warnings():
        if not users_settings:
            matplotlib.rcdefaults()
        _apply_defaults(STYLE)
        matplotlib.rcParams.update(REQUIRED_STYLE)
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def _apply_defaults(style: dict[Any, Any]) -> None:
    """Apply the entries of `style` whose Matplotlib rcParams still have their default values."""
    current, default = matplotlib.rcParams, matplotlib.rcParamsDefault
    current.update({key: value for key, value in style.items() if current[key] == default[key]})


class StyledFigure(Figure):
    """A Matplotlib figure that applies rqprice's style when saved, and displays in notebooks."""

    def savefig(self, fname: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(REQUIRED_STYLE):
            # `PdfPages` embeds its fonts only when it is closed, under the settings of that time.
            if not hasattr(fname, "savefig"):
                _apply_defaults(STYLE)
            super().savefig(fname, **kwargs)

    def _repr_png_(self) -> bytes:
        return picture(self, "png")


def title(figure: Figure | SubFigure, text: str) -> None:
    """Set the figure's title to `text`, wrapped to the figure's width."""
    heading = figure.suptitle(text)
    characters = int(_width(figure) * 72 / (0.58 * float(heading.get_fontsize())))
    heading.set_text("\n".join(textwrap.fill(line, characters) for line in text.splitlines()))


def is_narrow(figure: Figure | SubFigure) -> bool:
    """Whether the figure is under `NARROW` inches wide, as for one column of a journal."""
    return _width(figure) < NARROW


def _width(figure: Figure | SubFigure) -> float:
    return figure.bbox.width / figure.dpi


def picture(figure: Figure, kind: str) -> bytes:
    """Render `figure` to reproducible bytes in the format `kind`: "png", "svg" or "pdf".

    Logs a warning if the font lacks some characters of a PNG or PDF.
    """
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
            f"The plot's font lacks {label(''.join(dict.fromkeys(missing)), 10)!r}, so some "
            "names show as boxes; save the plot as an .svg file to show them correctly."
        )
    return sink.getvalue()


def label(text: object, length: int = 38) -> str:
    """Truncate `text` to `length` characters for a plot, and escape Matplotlib's math delimiter."""
    return shortened(printable(str(text)), length).replace("$", r"\$")


def one_plot(width: float, height: float) -> tuple[Figure, Axes]:
    """Create a styled figure of `width` by `height` inches, and return it with its single Axes."""
    figure = StyledFigure((width, height))
    return figure, figure.subplots()


def legend_below(figure: Figure | SubFigure, columns: int) -> None:
    """Add one legend for all axes below the figure, in at most `columns` columns."""
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        longest = max(map(len, entries)) * 0.5 * matplotlib.rcParams["font.size"] / 72 + 0.45
        columns = max(min(columns, int(_width(figure) / longest)), 1)
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def use_thousands_separators(axes: Axes) -> None:
    """Format the y-axis tick labels with thousands separators, such as 1,200,000."""
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))
    )
