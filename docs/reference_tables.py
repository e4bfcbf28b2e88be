"""Write the manual's tables of fields, commands and options from their declarations.

Each stands between two comments in its page, such as `<!-- fields -->` and `<!-- /fields -->`.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from rqprice.api.shop.settings import FIT_KEYWORDS, OPTIONS
from rqprice.cli import main
from rqprice.files.options import OF_READING
from rqprice.inputs.fields import FIELDS
from rqprice.wording import as_flag

PAGES = sorted(Path(__file__).parent.glob("reference/*.md"))
SHARED_OPTIONS = (*FIT_KEYWORDS, *OF_READING)


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table in Markdown."""
    lines = [f"| {' | '.join(row)} |" for row in (headers, *rows)]
    lines.insert(1, "|---" * len(headers) + "|")
    return "\n".join(lines)


def field_table() -> str:
    """Every field of an item."""
    rows = [(f"`{name}`", each.symbol, each.help, each.range) for name, each in FIELDS.items()]
    return markdown(["Field", "Symbol", "Meaning", "Values"], rows)


def command_table() -> str:
    """Every command, with the flags that the other two tables do not list."""
    rows = []
    for name, command in main.commands.items():
        listed = {"--format", "--parameter", *map(as_flag, FIELDS)}
        if "--estimator" in flags_of(command):
            listed.update(map(as_flag, SHARED_OPTIONS))
        own = " ".join(f"`{flag}`" for flag in flags_of(command) if flag not in listed)
        rows.append((f"`{name}`", command.get_short_help_str(limit=200), own))
    return markdown(["Command", "What it does", "Its own flags"], rows)


def flags_of(command: click.Command) -> list[str]:
    """The main name of each of a command's flags."""
    return [each.opts[0] for each in command.params if isinstance(each, click.Option)]


def option_table() -> str:
    """The options that all of the planner's commands share."""
    rows = []
    for name in SHARED_OPTIONS:
        option = OPTIONS[name]
        usage = f"{as_flag(name)} {'/'.join(option.choices) or option.takes}".strip()
        rows.append((f"`{usage}`", option.help))
    return markdown(["Flag", "Meaning"], rows)


def with_current_tables(text: str) -> str:
    """A page's text, with each marked table written afresh."""
    tables = {"fields": field_table, "commands": command_table, "options": option_table}
    return re.sub(
        r"(<!-- (\w+) -->).*?(<!-- /\2 -->)",
        lambda found: f"{found[1]}\n\n{tables[found[2]]()}\n\n{found[3]}",
        text,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8")
