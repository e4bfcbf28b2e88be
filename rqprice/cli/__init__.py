"""The `rqprice` command. Each subcommand imports what it needs only when it runs."""

import logging
import os
import sys
from collections.abc import Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import click

from rqprice.cli.shared.output import progress_bar, remark
from rqprice.cli.shared.signals import INTERRUPTED, exit_on_signal
from rqprice.cli.shared.streams import guarded_streams, output_error
from rqprice.errors import InputError, log
from rqprice.progress import showing_progress
from rqprice.version import __version__

COMMANDS = {  # The module of each command's function, in the order in which the help lists them.
    "solve": "solve",
    "sweep": "experiments",
    "random": "experiments",
    "reproduce": "experiments",
    "simulate": "simulate",
    "describe": "shop.describe",
    "plan": "shop.plan",
    "order": "shop.order",
    "fit": "shop.fit",
    "forecast": "shop.forecast",
    "backtest": "shop.backtest",
}


class _LazyCommands(Mapping[str, click.Command]):
    """A mapping from subcommand name to command that imports each module on first access.

    The shop planner's commands are omitted if `rqprice.shop` is not installed.
    """

    def __init__(self) -> None:
        has_planner = getattr(find_spec("rqprice.shop"), "origin", None) is not None
        self._modules = {
            name: module
            for name, module in COMMANDS.items()
            if has_planner or not module.startswith("shop.")
        }

    def __getitem__(self, name: str) -> click.Command:
        return getattr(import_module(f"rqprice.cli.{self._modules[name]}"), name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def _set_matplotlib_config_dir() -> None:
    """Point MPLCONFIGDIR at rqprice's cache if it is unset and the home folder is read-only.

    Otherwise Matplotlib would warn on import, and rebuild its font cache on every run. Matplotlib's
    logged warnings are also silenced.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    if "MPLCONFIGDIR" not in os.environ and not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
        from rqprice.compiling.cache import folder

        if place := folder():
            os.environ["MPLCONFIGDIR"] = str(place / "matplotlib")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with exit_on_signal(), guarded_streams():
            try:
                return super().main(*args, **kwargs)
            finally:
                # A broken pipe, as with `| head`, is not an error.
                if (error := output_error()) and not isinstance(error, BrokenPipeError):
                    remark(
                        f"Error: standard output cannot be written ({error.strerror}), so what "
                        "was printed is incomplete; redirect the output to another file or disk"
                    )
                    sys.exit(2)

    def invoke(self, ctx: click.Context) -> Any:
        _set_matplotlib_config_dir()
        log.setLevel(logging.INFO)
        log.addHandler(handler := _StderrHandler())
        try:
            with showing_progress(lambda total, work: progress_bar(total, "batch", work)):
                return super().invoke(ctx)
        except InputError as error:
            remark(f"Error: {error}")
            ctx.exit(2)
        except UnicodeEncodeError as error:
            remark(
                f"Error: the file name {error.object!r} cannot be encoded in this system's locale; "
                "use a UTF-8 locale"
            )
            ctx.exit(2)
        except KeyboardInterrupt:
            remark(INTERRUPTED)
            ctx.exit(130)
        finally:
            log.removeHandler(handler)


@click.group(
    cls=_Commands,
    commands=_LazyCommands(),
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
