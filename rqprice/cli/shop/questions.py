"""Ask the user, with numbered choices in a terminal, to resolve ambiguities in the input files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import click

from rqprice.api.shop.describing import read_recording_errors
from rqprice.api.shop.settings import CommandArguments
from rqprice.cli.shared.output import remark
from rqprice.errors import quiet
from rqprice.shop.reading.accounts import Account
from rqprice.shop.reading.description import ASK, CHOICES, DROP, USE, Answer, Question
from rqprice.wording import counted, shortened

NUMBER = "a number"  # Choosing this option prompts the user to type a number.
EXPLANATIONS = {
    "dmy": "day, month, year",
    "mdy": "month, day, year",
    "ymd": "year, month, day",
    "comma": "1.234,5",
    "point": "1,234.5",
    "sum": "add the rows up",
    "first": "use the item's first row",
    "last": "use the item's last row",
    "rows": "each row is one sale or period",
    "items_across": "each column is an item",
    "share": "a fraction of the price, such as 0.1",
    "percent": "a percentage of the price, such as 10",
    "line": "an amount off the whole line",
    "unit": "an amount off each unit",
    "included": "the price is already after the discount",
    USE: "count these rows",
    DROP: "leave these rows out",
    "discontinued": "never order these items",
    "on_order": "this stock is ordered but not yet delivered",
    "none": "none of the columns holds this information",
    NUMBER: "type how many single units this pack holds",
}


def with_answers(call: CommandArguments) -> CommandArguments:
    """Prompt for each ambiguity in the input files, and return `call` with the answers added.

    The files are read again after each answer, because an answer may raise a further question.
    """
    asked: set[tuple[Sequence[str], str]] = set()
    while True:
        with quiet():
            shop, _ = read_recording_errors(call, value_totals=True)
        unasked = (
            (account, question)
            for account in shop.accounts
            for question in account.description.questions
            if (tuple(account.origin.names), question.key) not in asked
        )
        if (found := next(unasked, None)) is None:
            return call
        account, question = found
        if not asked:
            remark("Some things in the files are unclear. Press Enter to skip a question.")
        asked.add((tuple(account.origin.names), question.key))
        remark(f"\n{account.origin.name}: {question.why}.")
        call = replace(call, answers=[*call.answers, *_answers(account, question)])


def _answers(account: Account, question: Question) -> Iterator[Answer]:
    """Prompt for one `question` about a file, and yield the user's answers.

    `account` is the summary of how the file was read. A question about a column's values prompts
    once per ambiguous value. Skipped prompts yield nothing.
    """
    files, key = tuple(account.origin.names), question.key
    listed = (account.description.values or {}).get(key, {})
    if ASK in listed.values():
        for value in (value for value, meaning in listed.items() if meaning == ASK):
            if meaning := _meaning_of_value(account, key, value):
                yield Answer(files, key, (meaning,), value)
    elif key in CHOICES or key == "decimal":
        if chosen := _choose(
            {x: EXPLANATIONS.get(x, "") for x in question.candidates or CHOICES[key]}
        ):
            yield Answer(files, key, chosen)
    else:
        headers = question.candidates or (*account.unused, "none")
        samples = {
            x: _sample(account.examples.get(x, ())) or EXPLANATIONS.get(x, "") for x in headers
        }
        if chosen := _choose(samples, several=True):
            yield Answer(files, key, chosen)


def _meaning_of_value(account: Account, header: str, value: str) -> str | None:
    description, totals = account.description, account.value_totals
    total = totals and totals.by_header.get(header, {}).get(value)
    remark(f"{value!r}" + (f", with {counted(total, totals.unit)}:" if totals and total else ":"))
    if description.holds == "items" and header == description.header("currency"):
        return _positive_number(f"What one {value} is worth in your currency")
    meanings = [USE, DROP]
    if header == description.header("unit"):
        meanings = [NUMBER, DROP]
    elif description.holds == "items":
        meanings += ["discontinued", "on_order"]
    chosen = _choose({meaning: EXPLANATIONS[meaning] for meaning in meanings})
    return (
        _positive_number("Single units per pack") if NUMBER in chosen else next(iter(chosen), None)
    )


def _choose(options: dict[str, str], several: bool = False) -> tuple[str, ...]:
    """Show a numbered menu, and return the keys of `options` that the user picks, if any.

    `options` maps each choice to its explanation. `several` allows more than one choice.
    """
    numbered = {str(number): option for number, option in enumerate(options, 1)}
    width = max(map(len, options))
    for number, option in numbered.items():
        remark(f"  {number:>2}  {option:<{width}}  {options[option]}".rstrip())
    while True:
        typed = re.findall(
            r"[^,\s]+",
            _prompt("Number of your choice (one or more)" if several else "Number of your choice"),
        )
        if set(typed) <= numbered.keys() and (several or len(typed) < 2):
            return tuple(numbered[number] for number in typed)
        remark(f"Type a number from 1 to {len(numbered)}.")


def _positive_number(label: str) -> str | None:
    while typed := re.sub(r",(?=\d\d?$)", ".", _prompt(label)):
        if re.fullmatch(r"\d{1,9}(\.\d{1,9})?", typed) and float(typed) > 0:
            return typed
        remark("Type a number above 0, such as 12 or 0.85.")
    return None


def _prompt(label: str) -> str:
    return str(click.prompt(label, default="", show_default=False, err=True)).strip()


def _sample(cells: Sequence[str]) -> str:
    return ", ".join(shortened(cell, 18) for cell in cells)
