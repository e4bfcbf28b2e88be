"""Declare the options that control file reading and demand estimation.

An option is a field of a dataclass: `Reading`, `HistoryOptions` or `FitOptions`. Its flag, its
keyword, its setting in a shop file and its row in the manual all derive from that one declaration.
Nothing numerical is imported here, so that `--help` stays quick.
"""

from dataclasses import dataclass, field, fields
from typing import Any

from rqprice.inputs.fields import check_option

COLUMN = "COLUMN"


@dataclass(frozen=True)
class Option:
    """The help text and accepted values of a command-line option."""

    help: str
    takes: str = ""  # Placeholder for the value in help, such as COLUMN or DATE.
    choices: tuple[str, ...] = ()
    repeatable: bool = False

    @property
    def is_switch(self) -> bool:
        """Whether the option is a boolean flag, which takes no value."""
        return not (self.takes or self.choices)


def option(help: str, takes: str = "", default: Any = None, **more: Any) -> Any:
    """Return a dataclass field that declares an `Option`. Repeatable options default to ().

    `takes` is the placeholder for the value in the help, such as DATE. `more` holds the other
    fields of `Option`: `choices` and `repeatable`.
    """
    declared = Option(help, takes, **more)
    return field(default=() if declared.repeatable else default, metadata={"option": declared})


def options_of(settings: Any) -> dict[str, Option]:
    """The options that a dataclass declares, by name."""
    return {each.name: each.metadata["option"] for each in fields(settings) if each.metadata}


def check_choices(settings: Any) -> None:
    """Raise `InputError` if any option in the dataclass `settings` is not among its choices."""
    for name, declared in options_of(settings).items():
        value = getattr(settings, name)
        if declared.choices and value is not None:
            check_option(name, value, declared.choices)
