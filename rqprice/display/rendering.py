"""Render tables as plain text, Markdown, LaTeX or HTML."""

import html
import shutil
import textwrap
from collections.abc import Iterable, Sequence

from rqprice.display.latex import latex
from rqprice.display.tables import Table
from rqprice.files.markdown import escaped, printable
from rqprice.wording import shortened

# What fits on a page of LaTeX's article class. Widths are in characters, with 2 between columns.
LATEX_ROWS = 40
LATEX_WIDTH_IN_NORMAL_TYPE = 64
LATEX_WIDTH_IN_SMALL_TYPE = 84
SHORTEST_NAME = 20  # Characters. A terminal table is split rather than truncate names further.


def render(tables: Iterable[Table], style: str) -> str:
    """Render `tables` as one string in `style`: "table" (plain), "markdown", "latex" or "html"."""
    lay_out = {"table": _plain, "markdown": _markdown, "latex": _latex, "html": _html}[style]
    return "\n\n".join(map(lay_out, tables)) + "\n"


def _grid(table: Table, rows: list[list[str]], style: str, columns: Sequence[int]) -> str:
    from tabulate import tabulate

    header, *body = ([row[i] for i in columns] for row in rows)
    align = ["left" if i < table.labels else "right" for i in columns]
    return tabulate(body, header, style, disable_numparse=True, colalign=align)


def _markdown(table: Table) -> str:
    parts = [f"## {escaped(table.title)}"] if table.title else []
    if table.rows:
        rows = [list(map(escaped, row)) for row in (table.header, *table.rows)]
        parts.append(_grid(table, rows, "pipe", range(len(table.header))))
    return "\n\n".join([*parts, *map(escaped, table.notes)])


def _html(table: Table) -> str:
    parts = [f"<p><b>{html.escape(table.title)}</b></p>"] if table.title else []
    if table.rows:  # This format of tabulate's escapes the cells.
        rows = [list(row) for row in (table.header, *table.rows)]
        parts.append(_grid(table, rows, "html", range(len(table.header))))
    return "\n".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in table.notes)])


def _latex(table: Table) -> str:
    """Render `table` as a LaTeX booktabs float, or as several if it does not fit on one page."""
    notes = [latex(note) for note in table.notes]
    if not table.rows:
        return "\n\n".join([latex(table.title), *notes]).strip()
    longest = LATEX_WIDTH_IN_SMALL_TYPE * 3 // 4
    cells = [[shortened(cell, longest) for cell in row] for row in (table.header, *table.rows)]
    header, *body = cells
    panels = _panels(cells, LATEX_WIDTH_IN_SMALL_TYPE, 0)
    pages = [(start, columns) for start in range(0, len(body), LATEX_ROWS) for columns in panels]
    style = r"\centering"
    if len(_panels(cells, LATEX_WIDTH_IN_NORMAL_TYPE, 0)) > 1:
        style += r"\footnotesize\setlength{\tabcolsep}{3.5pt}"

    lines = []
    for number, (start, columns) in enumerate(pages, 1):
        lines += [r"\begin{table}[htbp]", style]
        if table.title:
            part = f" ({number} of {len(pages)})" if len(pages) > 1 else ""
            lines.append(rf"\caption{{{latex(table.title)}{part}}}\smallskip")
        if table.label and number == 1:
            lines.append(rf"\label{{tab:{table.label}}}")
        lines += _tabular(header, body[start : start + LATEX_ROWS], columns, table.labels)
        if number == len(pages):
            lines += [rf"\par\smallskip{{\footnotesize {note}\par}}" for note in notes]
        lines.append(r"\end{table}")
        if len(pages) > 2:  # LaTeX can queue only a limited number of floats.
            lines.append(r"\clearpage")
        lines.append("")
    return "\n".join(lines).rstrip()


def _tabular(
    header: list[str], rows: list[list[str]], columns: list[int], labels: int
) -> list[str]:
    """The lines of a LaTeX `tabular` environment for the column indices in `columns`.

    Columns with an index below `labels` are left-aligned, and the others right-aligned.
    """
    alignment = "".join("l" if i < labels else "r" for i in columns)
    titles = [latex(header[i], symbols=True) for i in columns]
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(titles) + r" \\",
        r"\midrule",
    ]
    for row in rows:
        cells = [latex(row[i], symbols=header[i] == "Parameter") for i in columns]
        lines.append(" & ".join(cells) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _plain(table: Table) -> str:
    width = max(shutil.get_terminal_size((100, 24)).columns, 40)
    parts = [textwrap.fill(printable(table.title), width)] if table.title else []
    if table.rows:
        rows = [
            [shortened(printable(cell), width * 2 // 3) for cell in row]
            for row in (table.header, *table.rows)
        ]
        rows = _with_shorter_names(rows, width)
        parts += [_grid(table, rows, "simple", columns) for columns in _panels(rows, width, 2)]
    if table.notes:
        parts.append("\n".join(textwrap.fill(printable(note), width) for note in table.notes))
    return "\n\n".join(parts)


def _with_shorter_names(rows: list[list[str]], width: int) -> list[list[str]]:
    """Truncate the first column of `rows` so that the table fits in `width` characters.

    The rows are returned unchanged if that would leave fewer than `SHORTEST_NAME` characters.
    """
    room = width - sum(_widths(rows, 2)[1:])
    return (
        [[shortened(name, room), *rest] for name, *rest in rows] if room >= SHORTEST_NAME else rows
    )


def _widths(rows: list[list[str]], header_padding: int) -> list[int]:
    """The width of each column in characters, including a two-character gap.

    Row 0 is the header.
    """
    return [
        max(len(head) + header_padding, *map(len, cells)) + 2
        for head, *cells in zip(*rows, strict=True)
    ]


def _panels(rows: list[list[str]], width: int, header_padding: int) -> list[list[int]]:
    """Split a wide table into groups of column indices that each fit in `width` characters.

    Every group starts with column 0, and takes at least one other column even if it overflows.
    """
    widths = _widths(rows, header_padding)
    panels = [[0]]
    for column in range(1, len(widths)):
        if len(panels[-1]) > 1 and sum(widths[i] for i in (*panels[-1], column)) - 2 > width:
            panels.append([0])
        panels[-1].append(column)
    return panels
