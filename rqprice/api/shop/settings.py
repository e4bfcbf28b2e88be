"""A planner function's files and keywords, on top of those of any shop file."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from rqprice.errors import InputError, log, suggestion
from rqprice.files.sheets import Reading
from rqprice.inputs.fields import FIELDS, POLICY, PRICE_LIMITS, STOCK, field_named
from rqprice.inputs.quantities import YES_OR_NO
from rqprice.inputs.settings import checked, item_values, within
from rqprice.shop.estimation.options import FitOptions
from rqprice.shop.reading.dates import is_endless
from rqprice.shop.reading.description import ROLES, Description, Kind
from rqprice.shop.reading.flags import Flags
from rqprice.shop.reading.reader import Purpose, ShopReader
from rqprice.shop.reading.shop import Shop
from rqprice.shop.reading.shop_file import is_shop_file, read_shop_file
from rqprice.shop.reading.sources import paths_of

OF_A_PRICE = ("fixed_price", *PRICE_LIMITS, "widen")  # Keywords that bear only on a new price.
OF_READING = ("decimal", "encoding", "sheet")
OF_ANY_FILE = ("date_order", "keep", "drop")  # An order applies these to its other files too.
OF_THE_FIT = tuple(each.name for each in fields(FitOptions))
STOCK_FIELDS = tuple(name for name in STOCK if name != "supplier")
SWITCHES = ("pooling", "trend", "season", "plain", "cumulative")
CALENDAR_WORDS = ("none", "history")  # What --calendar takes in place of a file.


@dataclass(frozen=True)
class Command:
    """What a command takes."""

    files: tuple[Kind, ...]  # From a shop file.
    keywords: tuple[str, ...] = ()  # Besides those of reading, of the fit and of the fields.


COMMANDS = {
    "fit": Command(("sales",)),
    "forecast": Command(("sales", "calendar"), ("horizon", "quantiles", "cumulative")),
    "plan": Command(("sales", "items", "forecast"), ("model", "method", "columns")),
    "order": Command(tuple(ROLES), ("today", "budget", "columns")),
    "backtest": Command(("sales", "items"), ("after", "every", "columns")),
    "simulate": Command(("items",), ("columns", *POLICY)),
}
OWN_KEYWORDS = [
    name for command in COMMANDS.values() for name in command.keywords if name not in POLICY
]
SETTINGS = list(dict.fromkeys([*FIELDS, *OF_THE_FIT, *OF_READING, *OWN_KEYWORDS]))


@dataclass(frozen=True)
class Call:
    """One call of a command: its files, and its keywords sorted by what they are for."""

    command: str
    files: list[Description]
    given: Mapping[str, Any]  # The keywords of the call itself.
    from_shop_file: Mapping[str, Any]  # Every setting of a shop file, whichever command it is for.
    calendar_word: str | None  # One of `CALENDAR_WORDS`.
    shop_file: Path | None = None

    @classmethod
    def of(cls, command: str, keywords: Mapping[str, Any], **sources: Any) -> "Call":
        """A call with these sources, by kind. The first may be a shop file, which flags outrank."""
        given = {
            name: x
            for name, x in keywords.items()
            if not (x is None or (isinstance(x, tuple | dict) and not x))
        }
        lists = {
            kind: list(x) if isinstance(x, list | tuple) else [x]
            for kind, x in sources.items()
            if x is not None
        }
        word = None
        if isinstance(calendar := sources.get("calendar"), str | os.PathLike):
            if str(calendar).lower() in CALENDAR_WORDS[: 2 if command == "backtest" else 1]:
                word = str(calendar).lower()
                del lists["calendar"]

        stated: list[Description] = []
        settings: dict[str, Any] = {}
        shop_file = None
        first = lists.get("items" if "items" in COMMANDS[command].files else "sales")
        if first and is_shop_file(first[0]):
            shop_file = Path(first.pop(0))
            shop = read_shop_file(shop_file, SETTINGS)
            with within(f"{shop_file}: settings"):
                settings = {
                    name: _setting(name, x) for name, x in shop.settings.items() if x is not None
                }
            wanted = set(COMMANDS[command].files) - ({"calendar"} if word else set())
            stated = [each for each in shop.files if each.holds in wanted]

        files = [each for each in stated if each.holds == "items" or not lists.get(each.holds)]
        for kind in ROLES:
            if kind == "items":
                files += [Description(kind, [source]) for source in lists.get(kind, ())]
            elif lists.get(kind):  # Another export of the same kind is read as the shop file's one.
                same = [each for each in stated if each.holds == kind]
                files.append(
                    replace(
                        same[0] if len(same) == 1 else Description(kind, []), sources=lists[kind]
                    )
                )
        call = cls(command, files, given, settings, word, shop_file)
        call._refuse_unknown_keywords()
        return call

    def has(self, kind: Kind) -> bool:
        """Whether there is a file of this kind."""
        return any(each.holds == kind for each in self.files)

    def paths(self) -> list[Path | None]:
        """The files that are read, which no output may replace."""
        return [self.shop_file, *paths_of(x for each in self.files for x in each.sources)]

    def setting(self, name: str, default: Any = None) -> Any:
        """The value of a keyword: the call's, or else the shop file's."""
        return self.given.get(name, self.from_shop_file.get(name, default))

    @property
    def fit(self) -> FitOptions:
        """How to read the sales, and fit them."""
        options = {
            name: x
            for name in OF_THE_FIT
            if name in self._keywords and (x := self.setting(name)) is not None
        }
        if is_endless(str(options.get("until"))):
            del options["until"]
        if "period" in options:
            [options["period"]] = checked("period", [options["period"]])
        for each in (x for x in self.files if "instrument" in x.columns):
            options.setdefault("instrument", each.header("instrument") or "none")
        return FitOptions(**options)

    @property
    def flags(self) -> Flags:
        """What the keywords say about the files."""
        fit = self.fit
        # The period is that of the sales, and also of any item that has none.
        of_fit = set(OF_THE_FIT) - {"period"} if self.has("sales") else {"sku"}
        values = {
            name: value
            for name, value in {**self.from_shop_file, **self.given}.items()
            if name in FIELDS and name in self._keywords and name not in of_fit
            if name in self.given or name not in STOCK_FIELDS or self.command == "order"
        }
        policy = {
            name: self.given[name]
            for name in POLICY
            if self.command == "simulate" and name in self.given
        }
        reading = Reading(**{name: self.setting(name) for name in OF_READING})
        return Flags(reading, fit, self._columns(), item_values(values) | policy)

    def reader(self, purpose: Purpose) -> ShopReader:
        """A reader of the files, which has opened those of the items."""
        return ShopReader(self.files, self.flags, purpose)

    def read(self, purpose: Purpose) -> tuple[Shop, FitOptions]:
        """The shop, and how to fit its sales.

        Sales that are to replace a stored fit's demand are read with the flags that it stores.
        """
        reader = self.reader(purpose)
        call = self.with_stored_read_options(reader) if purpose.refit else self
        return reader.read(with_items="items" in COMMANDS[self.command].files), call.fit

    def with_stored_read_options(self, reader: ShopReader) -> "Call":
        """The call on top of the flags that a stored fit or plan has, which the reader then uses."""
        stored = {name: x for name, x in reader.stored_read_options().items() if name in SETTINGS}
        if self.shop_file:  # It says how the files are read.
            stored = {
                name: x
                for name, x in stored.items()
                if name not in (*FitOptions.COLUMNS, *OF_READING, *OF_ANY_FILE)
            }
        call = replace(self, from_shop_file={**stored, **self.from_shop_file})
        reader.flags = replace(call.flags, fields=reader.flags.fields)
        return call

    def warn_of_unused(self, names: Collection[str], why: str) -> None:
        """Say so if any of these keywords was given, since here it has no effect."""
        if flags := [f"--{name.replace('_', '-')}" for name in names if name in self.given]:
            log.warning(f"{', '.join(flags)} {'are' if flags[1:] else 'is'} not used: {why}.")

    @property
    def _keywords(self) -> list[str]:
        """Those that the command takes, with these files."""
        command = COMMANDS[self.command]
        known = [*OF_READING, *command.keywords]
        if self.has("sales") or "items" not in command.files:
            known += OF_THE_FIT
        elif self.command == "order":
            known += OF_ANY_FILE
        return [*known, *(name for name in FIELDS if "items" in command.files and name != "sku")]

    def _refuse_unknown_keywords(self) -> None:
        for name in (name for name in self.given if name not in self._keywords):
            if name in OF_THE_FIT:
                raise InputError(f"{name} cannot be set here; it applies only to a fit of sales")
            raise InputError(f"there is no option {name!r}; {suggestion(name, self._keywords)}")

    def _columns(self) -> dict[str, Sequence[str]]:
        """The user's own headers, by field or role."""
        kinds = [kind for kind in COMMANDS[self.command].files if kind != "sales"]
        if self.command == "backtest":
            kinds.append("calendar")
        roles = [role for kind in kinds for role in ROLES[kind]]
        named: dict[str, Sequence[str]] = {}
        for name, headers in (
            self.setting("columns", {}).items() if "columns" in self._keywords else ()
        ):
            if (role := field_named(name) or name) not in roles:
                hint = suggestion(name, roles)
                raise InputError(f"--column names the field {name!r}, which is unknown; {hint}")
            named[role] = [headers] if isinstance(headers, str) else list(headers)
        return named


def _setting(name: str, value: Any) -> Any:
    """A shop file's setting, which is text, as the keyword would be."""
    if name in SWITCHES:
        if str(value).lower() not in YES_OR_NO:
            raise InputError(f"{name} is {value!r}, but must be true or false")
        return YES_OR_NO[value.lower()] == "yes"
    if name in FIELDS and name != "sku":
        return checked(name, [value])[0]
    takes = (
        (dict,)
        if name == "columns"
        else (str, list, dict)
        if name in ("keep", "drop")
        else (str, list)
        if name in ("sku", "control", "quantiles")
        else (str,)
    )
    parts = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    )
    flat = [
        x
        for part in parts
        for x in (part if isinstance(part, list) and isinstance(value, dict) else [part])
    ]
    if not isinstance(value, takes) or not all(isinstance(x, str) for x in flat):
        raise InputError(f"{name} cannot be {str(value)[:60]}; write it as its flag takes it")
    return value
