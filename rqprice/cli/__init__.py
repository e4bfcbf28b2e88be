"""The `rqprice` command. Each subcommand imports what it needs only when it runs."""

import io
import logging
import sys
from typing import Any

import click

from rqprice import __version__
from rqprice.cli import backtest, fit, plan, random, reproduce, simulate, solve, sweep
from rqprice.cli.shared.output import remark
from rqprice.errors import InputError, log


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):  # The paper's symbols, whatever the locale.
            if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        log.setLevel(logging.INFO)
        log.addHandler(handler := _Remarks())
        try:
            return super().invoke(ctx)
        except InputError as error:
            remark(f"Error: {error}")
            ctx.exit(2)
        except UnicodeEncodeError as error:
            remark(f"Error: this locale cannot name a file {error.object!r}; use a UTF-8 locale")
            ctx.exit(2)
        except KeyboardInterrupt:
            remark("Interrupted. Earlier files are untouched.")
            ctx.exit(130)
        finally:
            log.removeHandler(handler)


@click.group(
    cls=_Commands,
    commands=[
        each.command for each in (solve, sweep, random, reproduce, simulate, plan, fit, backtest)
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="rqprice")
def main() -> None:
    """Choose an item's price, order quantity and reorder point together.

    \b
    Examples:
      rqprice solve p0 --beta 4
      rqprice reproduce
      rqprice plan costs.csv --sales sales.csv -o plan.xlsx
    """
