"""Escape user-supplied text for safe display in Markdown and on a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")


def printable(text: str) -> str:
    """Replace control characters, including line breaks and terminal escapes, with spaces."""
    return _CONTROL.sub(" ", text)


def escaped(text: str) -> str:
    """Escape Markdown and HTML syntax in `text`, so that it renders literally on one line."""
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKUP.sub(r"\\\g<0>", plain)
