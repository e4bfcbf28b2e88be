"""Read YAML safely, into plain dicts, lists and strings.

Every non-null scalar stays a string, to be parsed later according to its field. So `1e3` can be a
number, `010` is ten, an item called `no` keeps its name, and no tag can construct an object.
"""

from collections.abc import Collection, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rqprice.errors import InputError
from rqprice.files.text.encoding import decode, reading
from rqprice.inputs.fields import CUSTOM_MODEL_FIELDS, ItemFields, field_named, given
from rqprice.wording import is_python_model

MAX_BYTES = 1_000_000
MAX_NODES = 200_000  # With aliases expanded.
MAX_CHARACTERS = 2_000_000  # With aliases expanded.
MAX_LENGTH = 1_000  # Of one key or value.
MAX_DEPTH = 20

_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {
    _TAG + name for name in "str int float bool null timestamp map seq merge value".split()
}


def read_yaml(path: Path) -> Any:
    """Parse a single-document YAML file into nested dicts, lists, strings and None.

    Raises InputError if the file is invalid or exceeds the limits on size and nesting.
    """
    with reading(path), path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(
                f"{path}: is over the limit of {MAX_BYTES:,} bytes for a YAML file; to describe "
                "many scenarios, generate them with 'grid' or 'draw' instead of listing them"
            )
        text = decode(data, path).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    try:
        _check_size(text)
        root = yaml.compose(text, _loader())
        return None if root is None else _plain(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        remedy = _remedy("".join(text.splitlines()[line : line + 1]))
        raise InputError(
            f"{path}: line {line + 1}: not valid YAML ({error.problem}); {remedy}"
        ) from None
    except yaml.YAMLError:
        raise InputError(
            f"{path}: holds characters that YAML forbids; is it a text file?"
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_document(value: Any, most_values: int) -> Any:
    """Convert nested Python values to the dicts, lists and strings that `read_yaml` returns.

    Functions and distribution objects are left unchanged. Raises InputError if there are more than
    `most_values` elements in all, or if they are nested too deeply.
    """
    room = most_values

    def convert(value: Any, depth: int) -> Any:
        nonlocal room
        if value is None or isinstance(value, str) or is_python_model(value):
            return value
        value = given(value) if isinstance(value, ItemFields) else value
        if not isinstance(value, Collection) or getattr(value, "ndim", 1) == 0:
            return str(value)
        if (room := room - len(value)) < 0 or depth > MAX_DEPTH:
            raise InputError(
                f"is past the limit of {most_values:,} values or {MAX_DEPTH} levels of nesting; "
                "use fewer values or less nesting"
            )
        if isinstance(value, Mapping):
            return {str(key): convert(_table(key, each), depth + 1) for key, each in value.items()}
        return [convert(each, depth + 1) for each in value]

    return convert(value, 0)


def _table(key: object, value: Any) -> Any:
    """Convert `value` to a dict if it is a numeric Series that defines part of a demand model.

    `key` is the name of the field, such as `curve`. Such a Series is a lookup table, for example
    from price to demand, so its index must be kept. Other values are returned unchanged.
    """
    is_series = hasattr(value, "to_dict") and np.asarray(value).dtype.kind in "fiu"
    return value.to_dict() if is_series and field_named(str(key)) in CUSTOM_MODEL_FIELDS else value


def _remedy(line: str) -> str:
    if line.startswith("```"):
        return "remove the ``` lines, which are Markdown"
    return "use spaces, not tabs" if "\t" in line else "check the indentation and brackets"


def _loader() -> Any:
    return getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def _check_size(text: str) -> None:
    """Raise InputError if the YAML text would exceed the size or depth limits.

    Aliases are counted at their expanded size without being expanded, which guards against
    exponential expansion (a "billion laughs" document).
    """
    sizes: dict[str | None, tuple[int, int]] = {}  # Each anchor's values and characters.
    opened: list[tuple[str | None, int, int]] = []
    values = characters = 0
    for event in yaml.parse(text, _loader()):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, *_ in opened):
                raise InputError(
                    f"the alias *{event.anchor} contains itself; replace the alias with its values"
                )
            count, length = sizes.get(event.anchor, (1, 0))
            values += count
            characters += length
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, characters))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, characters_before = opened.pop()
            sizes[anchor] = values - values_before, characters - characters_before
        elif isinstance(event, yaml.ScalarEvent):
            if (length := len(event.value)) > MAX_LENGTH:
                raise _at(
                    event,
                    f"{event.value[:20]!r}... is past the limit of {MAX_LENGTH:,} characters for "
                    "one value; shorten it, or check that the lines are of the form 'key: value'",
                )
            sizes[event.anchor] = 1, length
            values += 1
            characters += length
        if values > MAX_NODES or characters > MAX_CHARACTERS:
            raise InputError(
                f"expands past the limit of {MAX_NODES:,} values or {MAX_CHARACTERS:,} characters; "
                "use fewer aliases"
            )
        if len(opened) > MAX_DEPTH:
            raise InputError(f"nests past the limit of {MAX_DEPTH} levels; flatten it")


def _plain(node: yaml.Node, depth: int = 0) -> Any:
    if node.tag not in _PLAIN_TAGS:
        raise _at(node, f"the tag {node.tag} is not allowed; write a plain value")
    if depth > MAX_DEPTH:
        raise _at(node, f"nests past the limit of {MAX_DEPTH} levels; flatten it")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag == _TAG + "null" else node.value
    if isinstance(node, yaml.SequenceNode):
        children = _rejoined_items(node.value) if node.flow_style else node.value
        _check_commas(children)
        return [_plain(child, depth + 1) for child in children]

    own: dict[str, Any] = {}
    merged: list[dict[str, Any]] = []  # Mappings merged by `<<`; earlier ones take precedence.
    for key_node, value_node in node.value:
        key, value = _plain(key_node, depth + 1), _plain(value_node, depth + 1)
        if not isinstance(key, str):
            raise _at(key_node, "a key must be plain text, not empty, a list or a mapping")
        if key_node.tag == _TAG + "merge":
            parts = value if isinstance(value, list) else [value]
            for part in parts:
                if not isinstance(part, dict):
                    raise _at(key_node, "the merge key << takes a mapping or a list of mappings")
            merged += parts
        elif value is None and (last := _unclosed(own)):
            own[last] = f"{own[last]}, {key}"
        elif key in own:
            raise _at(key_node, f"the key {key!r} is repeated ({own[key]}, then {value}); keep one")
        else:
            own[key] = value
    return {key: value for part in [*reversed(merged), own] for key, value in part.items()}


def _unclosed(mapping: dict[str, Any]) -> str | None:
    """Return the last key of `mapping` if its value has an unclosed parenthesis, else None.

    This happens in a flow mapping, where YAML splits a value such as `U(a, b)` at the comma.
    """
    key, value = next(reversed(mapping.items()), (None, None))
    return key if isinstance(value, str) and _is_open(value) else None


def _is_open(text: str) -> bool:
    return text.count("(") > text.count(")")


def _rejoined_items(nodes: list[yaml.Node]) -> list[yaml.Node]:
    """Rejoin the items of a flow sequence that YAML split at commas inside parentheses.

    For example, `[uniform(0, 27), norm(9, 2)]` gives two nodes instead of four.
    """
    items: list[yaml.Node] = []
    parts: list[yaml.Node] = []  # Of an item whose parentheses are still open.
    for node in nodes:
        if not isinstance(node, yaml.ScalarNode) or node.style:
            items += [*parts, node]
            parts = []
            continue
        parts.append(node)
        text = ", ".join(part.value for part in parts)
        if not _is_open(text) or len(text) > MAX_LENGTH:
            first = parts[0]
            whole = yaml.ScalarNode(first.tag, text, first.start_mark, node.end_mark)
            items += parts if _is_open(text) else [whole]
            parts = []
    return items + parts


def _check_commas(items: list[yaml.Node]) -> None:
    """Raise InputError if a list appears to use commas as thousands or decimal separators.

    YAML would silently read `[1,000, 2,000]` or `[2,5, 3,5]` as four numbers.
    """
    pairs = list(pairwise(items))
    tight = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
    for a, b in tight:
        digits = str(a.value).isdecimal() and str(b.value).isdecimal()
        if digits and (len(tight) < len(pairs) or (b.value[0] == "0" and len(b.value) > 1)):
            raise _at(
                a,
                f"'{a.value},{b.value}' in a list could be one number or two; write numbers "
                "with no comma in them, and put a space after each comma between them",
            )


def _at(place: yaml.Node | yaml.Event, problem: str) -> InputError:
    return InputError(f"line {place.start_mark.line + 1 if place.start_mark else 1}: {problem}")
