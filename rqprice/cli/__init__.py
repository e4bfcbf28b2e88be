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
from rqprice.cli.shared.signals import INTERRUPTED, stopping_promptly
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


class _LoadedOnDemand(Mapping[str, click.Command]):
    """The commands by name. Running one imports only its own module.

    The planner's commands are left out if its package has been removed.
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


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def _set_matplotlib_config_dir() -> None:
    """With no home to write to, it would complain on import, and list the fonts anew each run."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    if "MPLCONFIGDIR" not in os.environ and not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
        from rqprice.compiling.cache import folder

        if place := folder():
            os.environ["MPLCONFIGDIR"] = str(place / "matplotlib")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with stopping_promptly(), guarded_streams():
            try:
                return super().main(*args, **kwargs)
            finally:
                # A reader that leaves early has all that it wanted.
                if (error := output_error()) and not isinstance(error, BrokenPipeError):
                    remark(
                        f"Error: standard output cannot be written ({error.strerror}), so what "
                        "was printed is incomplete; send it elsewhere"
                    )
                    sys.exit(2)

    def invoke(self, ctx: click.Context) -> Any:
        _set_matplotlib_config_dir()
        log.setLevel(logging.INFO)
        log.addHandler(handler := _Remarks())
        try:
            with showing_progress(lambda total, work: progress_bar(total, "batch", work)):
                return super().invoke(ctx)
        except InputError as error:
            remark(f"Error: {error}")
            ctx.exit(2)
        except UnicodeEncodeError as error:
            remark(f"Error: this locale cannot name a file {error.object!r}; use a UTF-8 locale")
            ctx.exit(2)
        except KeyboardInterrupt:
            remark(INTERRUPTED)
            ctx.exit(130)
        finally:
            log.removeHandler(handler)


@click.group(
    cls=_Commands,
    commands=_LoadedOnDemand(),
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
