"""Build Click options from option declarations, and group them under headings in `--help`."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from rqprice.inputs.options import Option
from rqprice.wording import as_flag

Decorator = Callable[[Any], Any]
USUAL = "Usual options"


class Flag(click.Option):
    """A Click option that records the `--help` heading under which it is listed."""

    def __init__(self, *args: Any, heading: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = heading


class HeadedCommand(click.Command):
    """A Click command whose `--help` groups options by heading, with the usual options first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {USUAL: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (entry := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", USUAL), []).append(entry)
        for heading, entries in sections.items():
            with formatter.section(heading):
                formatter.write_dl(entries)


def flag(heading: str, *names: str, **settings: Any) -> Decorator:
    """A `click.option` decorator whose option is listed under `heading` in `--help`."""
    return click.option(*names, cls=Flag, heading=heading, **settings)


def together(*flags: Decorator) -> Decorator:
    """Combine several option decorators into one, keeping their order in `--help`."""

    def decorate(function: Any) -> Any:
        for each in reversed(flags):
            function = each(function)
        return function

    return decorate


def option_flags(heading: str, options: Mapping[str, Option]) -> Decorator:
    """A decorator that adds a Click option under `heading` for each declaration in `options`.

    The options have no defaults, so that an omitted option can be told from a given one.
    """
    flags = []
    for name, declared in options.items():
        names = as_flag(name)
        settings: dict[str, Any] = {"help": declared.help}
        if declared.is_switch:
            names += f"/{as_flag(f'no_{name}')}"
            settings["default"] = None
        elif declared.choices:
            settings["type"] = click.Choice(declared.choices, case_sensitive=False)
        else:
            settings["metavar"] = declared.takes
        if declared.repeatable:
            settings |= {"multiple": True, "help": f"{declared.help} Repeatable."}
        flags.append(flag(heading, names, **settings))
    return together(*flags)
