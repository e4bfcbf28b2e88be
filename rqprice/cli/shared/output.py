"""Command output: results go to standard output, and progress and messages to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rqprice.display.rendering import render
from rqprice.display.tables import Table
from rqprice.files.markdown import printable
from rqprice.files.records import records_csv, records_json

if TYPE_CHECKING:
    import pandas as pd

    from rqprice.files.writers import Views

TABLE_FORMATS = ("table", "markdown", "latex")  # The formats that show tables, and not records.


def remark(text: str) -> None:
    """Print a status message, warning or error to standard error."""
    click.echo(printable(text), err=True)


def show(
    style: str, tables: Iterable[Table], records: "pd.DataFrame | list[dict[str, Any]]"
) -> None:
    """Print `tables` if `style` is table, markdown or latex, or `records` if it is csv or json."""
    if style in TABLE_FORMATS:
        click.echo(render(tables, style), nl=False)
    elif isinstance(records, list):
        click.echo((records_csv if style == "csv" else records_json)(records), nl=False)
    else:
        from rqprice.files.writing import frame_bytes

        click.echo(frame_bytes(records, style), nl=False)


def save_table(path: Path | None, records: "pd.DataFrame", views: "Views | None" = None) -> None:
    """Write `records` to `path` and print a confirmation. Does nothing if `path` is None.

    `views` derives extra worksheets from the records, and is used only if `path` is a workbook.
    """
    if path:
        from rqprice.files.arrow_types import frame_table
        from rqprice.files.writing import writing

        with writing(path, views) as writer:
            writer.write(writer.encode(frame_table(records), True))
        remark(f"Wrote {path}.")


def finish(failures: int, total: int) -> None:
    """If `failures` is nonzero, report how many of the `total` rows failed, and exit with 1."""
    if failures:
        remark(
            f"{failures:,} of {total:,} rows are invalid or infeasible; each row's message in the "
            "results says why."
        )
        raise click.exceptions.Exit(1)


@contextmanager
def progress_bar(
    total: int | None, unit: str, work: str | None = None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a progress bar by a number of completed units.

    The bar appears after one second, and only if standard error is a terminal. `work` is its label.
    """
    if not sys.stderr.isatty():
        yield lambda _: None
        return

    from tqdm import tqdm

    with tqdm(desc=work, total=total, unit=unit, unit_scale=not work, delay=1, leave=False) as bar:
        yield bar.update
