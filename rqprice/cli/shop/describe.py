"""The `rqprice describe` command, which shows how input files are read and writes a shop file."""

import sys
from pathlib import Path
from typing import Any

import click

from rqprice.cli.shared.flags import HeadedCommand
from rqprice.cli.shared.options import PATH, format_option
from rqprice.cli.shared.output import TABLE_FORMATS, remark, show
from rqprice.cli.shop.options import command_arguments, order_files, order_settings
from rqprice.errors import InputError
from rqprice.files.atomic import replacing


@click.command("describe", cls=HeadedCommand)
@order_files
@click.option(
    "--out", "--output", "-o", "out", type=PATH, metavar="FILE", help="Write the shop file (.yaml)."
)
@format_option
@order_settings
def describe(out: Path | None, style: str, **flags: Any) -> None:
    """Show how your files are read, and save those settings in a shop file.

    Give the same files and flags as for 'rqprice order'; a single file is enough. With -o in a
    terminal, you are asked about anything that is unclear. Correct any mistakes in the shop file,
    then give it to order, plan, fit, forecast or backtest instead of the separate files and flags.

    \b
    Examples:
      rqprice describe examples/costs.csv examples/stock.csv --sales examples/sales.csv -o shop.yaml
      rqprice describe examples/shop.yaml
    """
    from rqprice.api.shop.describing import preview_order, shop_file_of, totals_frame
    from rqprice.cli.shop.questions import with_answers
    from rqprice.shop.reading.shop_file import is_shop_file
    from rqprice.shop.reports.describe_tables import describe_tables

    if out and not is_shop_file(out):
        raise InputError(f"{out}: a shop file is YAML; end its name in .yaml")
    call = command_arguments("order", flags)
    if out and not out.exists() and _in_a_terminal():
        call = with_answers(call)
    preview = preview_order(call, value_totals=style in TABLE_FORMATS)
    shop = preview.shop
    if out:
        _write_unless_it_differs(out, shop_file_of(call, shop, out.resolve().parent).encode())
    tables = describe_tables(preview, "review_period" in call.flags.fields, out or call.shop_file)
    show(style, tables, totals_frame(shop))
    if style not in TABLE_FORMATS:  # The formatted tables already list the problems as footnotes.
        for problem in preview.problems:
            remark(problem)
    if out:
        remark(
            f"Wrote {out}. Edit it, check it with `rqprice describe {out}`, "
            f"and order with `rqprice order {out}`."
        )
    if preview.problems:
        raise click.exceptions.Exit(1)


def _in_a_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _write_unless_it_differs(path: Path, text: bytes) -> None:
    """Write `text` to `path`, or raise `InputError` if the file exists with different contents.

    This protects the user's corrections in an existing shop file.
    """
    with replacing(path) as temporary:
        if path.exists() and path.read_bytes() != text:
            raise InputError(
                f"{path}: exists, and may hold your edits. To check it, run `rqprice describe "
                f"{path}` with no -o; to start again, delete the file or choose another name"
            )
        temporary.write_bytes(text)
