"""Choose a writer by a file's suffix, and replace the file only once it is complete."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import pandas as pd

from rqprice.errors import InputError
from rqprice.files.arrow_types import frame_table
from rqprice.files.atomic import refuse_overwriting, replacing
from rqprice.files.writers import (
    CsvWriter,
    JsonWriter,
    MarkdownWriter,
    ParquetWriter,
    TsvWriter,
    Views,
    Writer,
)

WRITERS: dict[str, type[Writer]] = {
    "csv": CsvWriter,
    "tsv": TsvWriter,
    "json": JsonWriter,
    "md": MarkdownWriter,
    "parquet": ParquetWriter,
}


def writer_for(path: Path) -> type[Writer]:
    """Return the `Writer` class for the suffix of `path`, or raise InputError if unsupported."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix == "xlsx":
        from rqprice.files.workbooks.writing import WorkbookWriter

        return WorkbookWriter
    if suffix not in WRITERS:
        known = ", ".join(f".{name}" for name in (*WRITERS, "xlsx"))
        raise InputError(
            f"{path}: cannot tell which format to write; end the name in one of {known}"
        )
    return WRITERS[suffix]


def frame_bytes(frame: pd.DataFrame, suffix: str) -> bytes:
    """Serialise a DataFrame in the format named by `suffix`, such as "csv" or "parquet"."""
    sink = BytesIO()
    WRITERS[suffix](sink).write_whole(frame_table(frame))
    return sink.getvalue()


@contextmanager
def writing(path: Path, views: Views | None = None) -> Iterator[Writer]:
    """Yield a `Writer` for the format of `path`, and atomically replace `path` on success.

    If the output is a workbook, `views` maps each batch of rows to the rows of extra worksheets, by
    worksheet name.
    """
    kind = writer_for(path)
    with replacing(path) as temporary, temporary.open("wb") as sink:
        with _temporaries_in(temporary.parent):
            writer = kind(sink)
        writer.views = views
        try:
            yield writer
            writer.close()
        finally:
            writer.release()


@contextmanager
def _temporaries_in(folder: Path) -> Iterator[None]:
    """Make `folder` the default directory of `tempfile` within the `with` block.

    A writer's own temporary files are then deleted together with that folder.
    """
    usual = tempfile.tempdir
    tempfile.tempdir = str(folder)
    try:
        yield
    finally:
        tempfile.tempdir = usual


def check_page_name(report: Path | None) -> None:
    """Raise InputError if a report path is given and does not end in .html or .htm."""
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report is a web page; end its name in .html")


def check_outputs(inputs: Iterable[Path | None], table: Path | None, *others: Path | None) -> None:
    """Validate the output paths before any computation starts.

    Raises InputError if an output would overwrite an input or another output, or if `table` has an
    unsupported suffix.
    """
    refuse_overwriting(inputs, [table, *others])
    if table:
        writer_for(table)
