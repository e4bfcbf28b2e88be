"""Flags for the commands that read and write tables."""

from collections.abc import Callable

import click

from rqprice.cli.shared.headings import flag
from rqprice.cli.shared.options import PATH, F, together
from rqprice.errors import InputError

FILES = "Reading files"

output_option = click.option(
    "--out",
    "--output",
    "-o",
    "out",
    type=PATH,
    metavar="FILE",
    help="Write every row: .csv, .tsv, .xlsx, .parquet, .json or .md.",
)


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for each in given:
        field, _sign, header = each.partition("=")
        if not header.strip():
            raise InputError(f"--column is {each!r}; write FIELD=HEADER")
        pairs.setdefault(field.strip(), []).append(header)
    return pairs


column_option = flag(
    FILES,
    "--column",
    "columns",
    multiple=True,
    metavar="FIELD=HEADER",
    callback=_pairs,
    help="Your own header for a field, or 'none'. Repeatable.",
)


def reading_options() -> Callable[[F], F]:
    """What cannot always be told from a file."""
    return together(
        flag(
            FILES,
            "--decimal",
            type=click.Choice(["point", "comma"], case_sensitive=False),
            help="The decimal mark, if 1,234 leaves it in doubt.",
        ),
        flag(FILES, "--encoding", metavar="NAME", help="A text file's encoding, such as cp1250."),
        flag(FILES, "--sheet", metavar="NAME", help="Which sheet of a workbook to read."),
    )
