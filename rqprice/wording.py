"""Counts, lists and long names, as messages and tables write them."""

from collections.abc import Sequence

PYTHON_OBJECT = "<Python "


def counted(number: float, thing: str) -> str:
    """A number of things, as in "1 item" or "1,200 units"."""
    return f"{number:,.0f} {thing}{'' if round(number) == 1 else 's'}"


def first_few(texts: Sequence[str], most: int) -> str:
    """At most so many texts, as in "A, B and 12 more"."""
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def shortened(text: str, length: int) -> str:
    """Some text, cut to a length with an ellipsis."""
    return text if len(text) <= length else text[: length - 1] + "…"


def as_flag(name: str) -> str:
    """A keyword as it is typed in a command: `lead_time` is `--lead-time`."""
    return f"--{name.replace('_', '-')}"


def is_python_model(value: object) -> bool:
    """Whether a value is a function or a distribution object, which no file can hold."""
    return callable(value) or hasattr(value, "cdf")


def python_object_name(value: object) -> str:
    """What stands for a function or another object in text, as `<Python function logit>`."""
    if name := getattr(value, "__name__", ""):
        return f"{PYTHON_OBJECT}function {name.strip('<>')}>"
    return f"{PYTHON_OBJECT}object {type(value).__name__}>"
