"""Keep users' text as text in Markdown and on a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")


def printable(text: str) -> str:
    """Text on one line, with nothing that a terminal would obey."""
    return _CONTROL.sub(" ", text)


def escaped(text: str) -> str:
    """Text that Markdown shows as it is."""
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKUP.sub(r"\\\g<0>", plain)
