"""Read and write the shop file: editable YAML with a shop's file descriptions and settings."""

import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rqprice.errors import InputError, log, suggestion
from rqprice.files.options import Reading
from rqprice.files.text.documents import read_yaml
from rqprice.inputs.fields import POLICY, check_option
from rqprice.inputs.quantities import read_unit
from rqprice.inputs.settings import named, whole_number, within
from rqprice.shop.reading.accounts import Account
from rqprice.shop.reading.description import (
    ASK,
    CHOICES,
    MEANINGS,
    PACKS,
    PER_PACK,
    ROLES,
    ColumnSpec,
    Description,
    Kind,
    Question,
)
from rqprice.shop.reading.ineffective import statements_without_effect
from rqprice.shop.reading.sources import path_from, source_named_in

FORMAT = 1
READING_KEYS = ("sheet", "encoding", "delimiter", "decimal", "header_row")
KEYS = ("file", *READING_KEYS, *CHOICES, "ignore", "tax", "columns", "values")
ONLY_FOR = {"repeated": "items", "tax": "items", "ignore": "sales"}
# The roles that may have `unit: packs`. A row's other quantities use its main quantity's unit.
COUNTED_IN_PACKS = (
    *("on_hand", "available", "reserved", "on_order"),
    *("quantity", "outstanding", "received", "cancelled"),
    *PER_PACK,
)
DECIMAL_MARKS = {"decimal": ("point", "comma")}
SPEC_KEYS = ("column", "times", "blank", "empty", "unit", "decimal", "otherwise")
HEAD = """\
# How rqprice reads this shop's files. Edit it, and check it with `rqprice describe` and its name.
# Paths are relative to this file. A key that is left out is guessed, but under `columns` a role
# that is left out has no column.
"""
_PLAIN = re.compile(r"[^\W_][\w ./%()+-]*(?<! )|\([a-z ]+\)")  # Strings that YAML accepts unquoted.


@dataclass(frozen=True)
class ShopFile:
    """The contents of a shop file, the YAML file that says how to read a shop's data files.

    `files` describes each data file. `settings` holds values for command-line options, by Python
    name, as unparsed text.
    """

    files: list[Description]
    settings: dict[str, Any]


def is_shop_file(source: object) -> bool:
    """Return whether `source` is a path that ends in .yaml or .yml."""
    is_path = isinstance(source, str | os.PathLike)
    return is_path and Path(str(source)).suffix.lower() in (".yaml", ".yml")


def read_shop_file(path: Path, settings: Sequence[str]) -> ShopFile:
    """Read and validate the shop file at `path`. `settings` lists the allowed setting names."""
    document = read_yaml(path)
    with within(path):
        top = named(document, ["format", *ROLES, "settings"], fields=False)
        if (version := whole_number("format", top.get("format", FORMAT), least=1)) > FORMAT:
            raise InputError(f"has format {version}, which needs a later version of rqprice")
        files = []
        for kind in ROLES:
            entries = top.get(kind) or []
            for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
                with within(f"{kind}, entry {number}"):
                    files.append(_description(kind, entry, path))
                for statement in statements_without_effect(files[-1]):
                    log.warning(f"{path}: {kind}, entry {number}: {statement}.")
        if not files:
            raise InputError(
                "names no data files; list them under sales and items, each with 'file:'"
            )
        with within("settings"):
            stated = top.get("settings") or {}
            if isinstance(stated, dict):
                stated = {key.replace("-", "_"): value for key, value in stated.items()}
            return ShopFile(files, named(stated, settings, fields=False))


def _description(kind: Kind, entry: Any, path: Path) -> Description:
    keys = [key for key in KEYS if ONLY_FOR.get(key, kind) == kind]
    stated = named({"file": entry} if isinstance(entry, str) else entry, keys, fields=False)
    if not stated.get("file"):
        raise InputError("has no 'file' key; add one with the path of the data file")
    sources = [source_named_in(path, name) for name in list_of_texts("file", stated.pop("file"))]
    description = Description(kind, list(sources), shop_file=str(path))
    for key in [key for key, value in stated.items() if value in (ASK, None)]:
        if stated.pop(key) == ASK:
            description.questions.append(
                Question(
                    key,
                    f"{key} is still {ASK}",
                    (CHOICES | DECIMAL_MARKS).get(key, ()),
                )
            )

    description.reading = _reading({x: one_text(x, stated[x]) for x in READING_KEYS if x in stated})
    for key in CHOICES.keys() & stated.keys():
        check_option(key, choice := one_text(key, stated[key]).lower(), CHOICES[key])
        setattr(description, key, choice)
    if "tax" in stated:
        description.tax = one_text("tax", stated["tax"])
    if "ignore" in stated:
        description.ignore = list_of_texts("ignore", stated["ignore"])
    if "columns" in stated:
        with within("columns"):
            _read_columns(description, stated["columns"])
    if "values" in stated:
        with within("values"):
            _read_values(description, stated["values"])
    return description


def _reading(stated: dict[str, Any]) -> Reading:
    if row := stated.get("header_row"):
        is_none = row.lower() == "none"
        stated["header_row"] = "none" if is_none else min(whole_number("header_row", row, 1), 10**7)
    if stated.get("delimiter") in ("tab", "\\t"):
        stated["delimiter"] = "\t"
    if not re.fullmatch(r"[\t !#-~]", mark := stated.get("delimiter", ",")):
        raise InputError(f"delimiter is {mark!r}, but must be one character, or tab")
    return Reading(**stated)


def _read_columns(description: Description, stated: Any) -> None:
    description.complete = True
    for role, value in named(stated, ROLES[description.holds], fields=False).items():
        with within(role):
            given = (
                named(value, SPEC_KEYS, fields=False)
                if isinstance(value, dict)
                else {"column": value}
            )
            headers = list_of_texts("column", given.pop("column", None))
            empty = list_of_texts("empty", given.pop("empty", []))
            options: dict[str, Any] = {key: one_text(key, x) for key, x in given.items()}
            if options.get("unit", PACKS) != PACKS and read_unit(options["unit"]) is None:
                raise InputError(
                    f"unit is {options['unit']!r}; write days, weeks, % per year or packs"
                )
            if options.get("unit") == PACKS and role not in COUNTED_IN_PACKS:
                raise InputError(
                    f"only stock, open orders and {', '.join(PER_PACK)} can be read in packs; give "
                    "this column for single units, or convert it with `times`"
                )
            check_option("decimal", options.get("decimal", "point"), ("point", "comma", "unknown"))
        if not headers:
            meant = ", so each row counts as one unit" if role == "units" else ""
            log.warning(f"{description.shop_file}: `{role}: []` names no column{meant}.")
        if headers == [ASK]:
            description.questions.append(Question(role, f"the column of {role} is still {ASK}"))
        headers = [] if headers in ([ASK], ["none"]) else headers
        description.columns[role] = ColumnSpec(tuple(headers), empty=tuple(empty), **options)


def _read_values(description: Description, stated: Any) -> None:
    description.values = {}
    for header, listed in _mapping(stated).items():
        with within(header):
            meanings = {value: one_text(value, x).lower() for value, x in _mapping(listed).items()}
            for value, meant in meanings.items():
                if meant == ASK:
                    why = f"the meaning of {value!r} in {header!r} is still {ASK}"
                    description.questions.append(Question(header, why, MEANINGS[description.holds]))
                elif meant not in MEANINGS[description.holds] and not _is_size(meant):
                    hint = suggestion(meant, MEANINGS[description.holds])
                    raise InputError(f"{value!r} is said to mean {meant!r}; {hint}")
        description.values[header] = meanings


def _is_size(text: str) -> bool:
    return bool(re.fullmatch(r"\d{1,9}(\.\d{1,9})?", text)) and float(text) > 0


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected lines of the form 'key: value', but found {str(value)[:60]!r}")
    return value


def one_text(key: str, value: Any) -> str:
    """Return the YAML `value` of `key` if it is a non-empty string, or raise `InputError`."""
    if not isinstance(value, str) or not value:
        raise InputError(f"{key} is {str(value)[:60] if value else 'empty'}, but takes one value")
    return value


def list_of_texts(key: str, value: Any) -> list[str]:
    """Return the YAML `value` of `key`, a string or a list of strings, as a list of strings."""
    return [one_text(key, each) for each in (value if isinstance(value, list) else [value])]


def shop_file_text(accounts: Sequence[Account], settings: Mapping[str, Any], folder: Path) -> str:
    """Return the YAML text of a shop file with the files' descriptions and the `settings`.

    Paths are written relative to `folder`, where the shop file will be saved.
    """
    lines = [HEAD + f"format: {FORMAT}"]
    for kind in ROLES:
        of_kind = [account for account in accounts if account.description.holds == kind]
        lines.append(f"{kind}:" if of_kind else f"{kind}: []")
        for account in of_kind:
            first, *rest = _entry(account, folder)
            lines += [f"  - {first}", *(f"    {line}" for line in rest)]
    lines.append("settings:  # Any flag of the commands, by its Python name.")
    lines += [f"  {name}: {_to_yaml(value)}" for name, value in settings.items()]
    return "\n".join(lines) + "\n"


def _entry(account: Account, folder: Path) -> list[str]:
    description = account.description
    paths = [path_from(folder, Path(str(source))) for source in description.sources]
    questions = {question.key: question for question in description.questions}

    def line(key: str, value: Any, about: str = "") -> str:
        if question := questions.get(key):
            could_be = f" Could be: {', '.join(question.candidates)}" if question.candidates else ""
            about = f"{question.why[0].upper()}{question.why[1:]}.{could_be}"
            value = value if isinstance(value, dict) and ASK in value.values() else ASK
        comment = "".join(x if x.isprintable() else " " for x in about)
        return f"{_to_yaml(key)}: {_to_yaml(value)}" + (f"  # {comment}" if about else "")

    lines = [line("file", paths if len(paths) > 1 else paths[0])]
    stated = {key: getattr(description.reading, key) for key in READING_KEYS}
    stated |= {key: getattr(description, key) for key in (*CHOICES, "tax")}
    if description.ignore is not None:
        stated["ignore"] = [x for x in description.ignore if x not in description.used_headers()]
    for key, value in stated.items():
        if value is not None or key in questions:
            lines.append(line(key, value, description.reasons.get(key, "")))
    if "layout" in questions or not description.columns:  # The columns depend on the answer.
        return lines

    return lines + _columns_and_values(account, line)


def _columns_and_values(account: Account, line: Callable[..., str]) -> list[str]:
    """Return the YAML lines of the `columns` and `values` sections of one file's entry.

    `line` formats a key, its value and an optional comment.
    """
    description = account.description
    questions = {question.key for question in description.questions}
    lines = ["columns:"]
    for role in (role for role in ROLES[description.holds] if role in description.columns):
        spec = description.columns[role]
        needed = role in questions or role in ("date", "units", "instrument")
        # A stored plan's policy columns are inferred again by each command that uses them.
        is_decision = description.holds == "items" and role in POLICY
        implied = role in description.from_layout or (is_decision and role in description.reasons)
        if implied or not (needed or (spec.headers and role != "status")):
            continue
        about = ", ".join(x[:30] for x in account.examples.get(description.header(role) or "", ()))
        if others := description.runners_up.get(role):
            about += f". Could also be: {', '.join(others)}"
        lines.append("  " + line(role, _spec(spec), about))
    if lines[-1] == "columns:":
        lines[-1] = "columns: {}"
    if description.values is not None:
        lines.append("values:" if description.values else "values: {}")
        lines += ["  " + line(header, listed) for header, listed in description.values.items()]
    return lines


def _spec(spec: ColumnSpec) -> Any:
    headers = list(spec.headers) if len(spec.headers) > 1 else next(iter(spec.headers), "none")
    options = {key: x for key, x in vars(replace(spec, headers=())).items() if x}
    return {"column": headers} | options if options else headers


def _to_yaml(value: Any) -> str:
    """Format a scalar, list or mapping as single-line (flow-style) YAML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_to_yaml(k)}: {_to_yaml(x)}" for k, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_to_yaml, value)) + "]"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if _PLAIN.fullmatch(text) and text.lower() != "null":
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())
