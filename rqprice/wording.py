"""Helpers that format counts, lists and names for messages and tables."""

from collections.abc import Sequence

PYTHON_OBJECT = "<Python "


def counted(number: float, thing: str) -> str:
    """Format a rounded count with a singular or plural noun, as in "1 item" or "1,200 units"."""
    return f"{number:,.0f} {thing}{'' if round(number) == 1 else 's'}"


def first_few(texts: Sequence[str], most: int) -> str:
    """Join the first `most` texts with commas and count the rest, as in "A, B and 12 more"."""
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def shortened(text: str, length: int) -> str:
    """Truncate `text` to at most `length` characters, ending in an ellipsis if it was cut."""
    return text if len(text) <= length else text[: length - 1] + "…"


def as_flag(name: str) -> str:
    """Return the command-line flag for a keyword argument: `lead_time` gives `--lead-time`."""
    return f"--{name.replace('_', '-')}"


def is_python_model(value: object) -> bool:
    """Return whether `value` is a callable or a distribution object (anything with a `cdf`)."""
    return callable(value) or hasattr(value, "cdf")


def python_object_name(value: object) -> str:
    """Return a placeholder text for a function or object, such as `<Python function logit>`."""
    if name := getattr(value, "__name__", ""):
        return f"{PYTHON_OBJECT}function {name.strip('<>')}>"
    return f"{PYTHON_OBJECT}object {type(value).__name__}>"
