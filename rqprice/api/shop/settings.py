"""Merge the files and keywords passed to a planner command with those in its shop file."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from rqprice.errors import InputError, log, suggestion
from rqprice.files.options import OF_READING, Reading
from rqprice.files.reading import Source
from rqprice.inputs.fields import PLANNER_FIELDS, POLICY, PRICE_LIMITS, STOCK, field_named
from rqprice.inputs.options import options_of
from rqprice.inputs.quantities import YES_OR_NO
from rqprice.inputs.settings import checked, item_values, within
from rqprice.shop.estimation.options import FitOptions, ForecastOptions
from rqprice.shop.reading.dates import is_open_ended_date
from rqprice.shop.reading.description import ROLES, Answer, Description, Kind
from rqprice.shop.reading.flags import Flags
from rqprice.shop.reading.history.suspect_sales import suspect_sales
from rqprice.shop.reading.matching import SHOWN
from rqprice.shop.reading.reader import Purpose, ShopReader
from rqprice.shop.reading.shop import Shop
from rqprice.shop.reading.shop_file import (
    ShopFile,
    is_shop_file,
    list_of_texts,
    one_text,
    read_shop_file,
)
from rqprice.shop.reading.sources import existing_paths_of, paths_of
from rqprice.wording import as_flag, counted

PRICE_KEYWORDS = ("fixed_price", *PRICE_LIMITS, "widen")  # Used only when optimising the price.
SHARED_FILE_KEYWORDS = (
    "date_order",
    "keep",
    "drop",
)  # An order applies these to its other files too.
FIT_KEYWORDS = tuple(options_of(FitOptions))
FILE_DESCRIPTION_KEYWORDS = (
    *FitOptions.roles(),
    *OF_READING,
    *SHARED_FILE_KEYWORDS,
)  # A file's description states these.
OPTIONS = options_of(FitOptions) | options_of(Reading) | options_of(ForecastOptions)
STOCK_FIELDS = tuple(name for name in STOCK if name != "supplier")
MAPPINGS = ("columns", "keep", "drop")


@dataclass(frozen=True)
class Command:
    """The kinds of input file and the extra keywords that a planner command accepts."""

    files: tuple[Kind, ...]  # The kinds of file that the command takes from a shop file.
    # In addition to the reading options, fit options and item fields.
    keywords: tuple[str, ...] = ()


COMMANDS = {
    "fit": Command(("sales",)),
    "forecast": Command(("sales", "calendar"), tuple(options_of(ForecastOptions))),
    "plan": Command(("sales", "items", "forecast"), ("model", "method", "columns")),
    "order": Command(tuple(ROLES), ("today", "budget", "columns")),
    "backtest": Command(("sales", "items"), ("after", "every", "columns")),
    "simulate": Command(("items",), ("columns", *POLICY)),
}
OWN_KEYWORDS = [
    name for command in COMMANDS.values() for name in command.keywords if name not in POLICY
]
SETTINGS = list(dict.fromkeys([*PLANNER_FIELDS, *FIT_KEYWORDS, *OF_READING, *OWN_KEYWORDS]))


@dataclass(frozen=True)
class CommandArguments:
    """The input files and settings of one shop command, such as `plan` or `order`.

    They combine the caller's arguments with those in the shop file, if one is given. A shop file is
    a YAML file that lists a shop's data files, how to read each, and default settings.
    """

    command: str
    files: list[Description]
    given: Mapping[str, Any]  # The keywords of the call itself.
    from_shop_file: Mapping[str, Any]  # Every setting of a shop file, whichever command it is for.
    calendar_word: str | None  # "none" or "history", if given to --calendar in place of a file.
    shop_file: Path | None = None
    in_shop_file: Sequence[Description] = ()  # Including the files that this call does not read.
    answers: Sequence[Answer] = ()  # The user's answers to the interactive questions of `describe`.

    @classmethod
    def of(cls, command: str, keywords: Mapping[str, Any], **sources: Any) -> "CommandArguments":
        """Build the arguments of `command`, such as "plan", from its options and its input data.

        `keywords` holds the options. `sources` holds paths or DataFrames by kind of data, as in
        ``sales=path``. One source may be a shop file, whose settings the keywords override. An
        unknown keyword raises `InputError`.
        """
        given = {name: value for name, value in keywords.items() if _is_given(value)}
        sources_by_kind = {
            kind: list(source) if isinstance(source, list | tuple) else [source]
            for kind, source in sources.items()
            if source is not None
        }
        kinds = set(COMMANDS[command].files)
        word = _calendar_word(command, sources.get("calendar"))
        if word:
            del sources_by_kind["calendar"]
            kinds.discard("calendar")

        path = _take_shop_file(sources_by_kind, "items" if "items" in kinds else "sales")
        shop = read_shop_file(path, SETTINGS) if path else ShopFile([], {})
        with within(f"{path}: settings"):
            settings = {
                name: _setting(name, value)
                for name, value in shop.settings.items()
                if value is not None
            }

        files = []
        for kind in ROLES:
            stated = [each for each in shop.files if each.holds == kind and kind in kinds]
            files += _descriptions(kind, stated, sources_by_kind.get(kind, []))
        call = cls(command, files, given, settings, word, path, shop.files)
        call._refuse_unknown_keywords()
        return call

    def has(self, kind: Kind) -> bool:
        """Return whether the command has an input file of this kind, such as "sales" or "items"."""
        return any(each.holds == kind for each in self.files)

    def paths(self) -> list[Path | None]:
        """Return the paths that output must not overwrite.

        These are the input files, the shop file (None if there is none), and every existing file
        that the shop file lists.
        """
        read = paths_of(source for each in self.files for source in each.sources)
        named = existing_paths_of(source for each in self.in_shop_file for source in each.sources)
        return [self.shop_file, *read, *named]

    @property
    def settings(self) -> dict[str, Any]:
        """All settings by name. Keywords passed to the command override those in the shop file."""
        return {**self.from_shop_file, **self.given}

    def setting(self, name: str, default: Any = None) -> Any:
        """Return the setting `name` from the keywords or the shop file, or else `default`."""
        return self.settings.get(name, default)

    @property
    def fit(self) -> FitOptions:
        """The options for reading the sales history and estimating demand from it."""
        options = self._values(FIT_KEYWORDS)
        if is_open_ended_date(str(options.get("until"))):
            del options["until"]
        if "period" in options:
            [options["period"]] = checked("period", [options["period"]])
        for description in self.files:
            if "instrument" in description.columns:
                options.setdefault("instrument", description.header("instrument") or "none")
        return FitOptions(**options)

    @property
    def flags(self) -> Flags:
        """The settings that `ShopReader` needs: reading options, headers and field defaults."""
        values = self._values(PLANNER_FIELDS)
        if self.has("sales"):  # `period` is kept, as it also applies to items with no sales.
            values = {name: x for name, x in values.items() if name not in ("sku", "curve")}
        if self.command != "order":
            values = {
                x: value for x, value in values.items() if x in self.given or x not in STOCK_FIELDS
            }
        policy = self._values(POLICY) if self.command == "simulate" else {}
        reading = Reading(**self._values(OF_READING))
        return Flags(reading, self.fit, self._columns(), item_values(values) | policy, self.answers)

    def reader(self, purpose: Purpose) -> ShopReader:
        """Return a `ShopReader` for the command's files, with the item tables already opened.

        `purpose` says what the command needs from the files, such as stock levels.
        """
        return ShopReader(self.files, self.flags, purpose)

    def read(self, purpose: Purpose) -> tuple[Shop, FitOptions]:
        """Read the command's files, and return the shop's data and the options for fitting sales.

        `purpose` says what the command needs from the files. If `purpose.refit` is true and an item
        table is the saved output of `fit` or `plan`, reading options that are unset are taken from
        that table. Suspected data entry errors in the sales are recorded in the returned `Shop`.
        """
        reader = self.reader(purpose)
        call = self.with_stored_read_options(reader) if purpose.refit else self
        shop = reader.read(with_items="items" in COMMANDS[self.command].files)
        if shop.ledger and shop.history and call.fit.forecasts(shop.history):
            shop = replace(shop, suspect_sales=suspect_sales(shop.ledger, shop.history))
            if self.command != "order":  # An order list names them among its cautions.
                _warn_of_suspect_sales(shop)
        return shop, call.fit

    def with_stored_read_options(self, reader: ShopReader) -> "CommandArguments":
        """Return a copy whose unset reading options come from the saved output of `fit` or `plan`.

        That output is looked for among the item tables of `reader`. `reader.flags` is modified in
        place to use the same options.
        """
        wanted = set(SETTINGS)
        if self.shop_file:  # A shop file already specifies how its files are read.
            wanted.difference_update(FILE_DESCRIPTION_KEYWORDS)
        stored = {name: x for name, x in reader.stored_read_options().items() if name in wanted}
        call = replace(self, from_shop_file={**stored, **self.from_shop_file})
        reader.flags = replace(call.flags, fields=reader.flags.fields)
        return call

    def warn_of_unused(self, names: Collection[str], why: str) -> None:
        """Log a warning that lists those keywords in `names` that the caller passed, as unused.

        `why` is the reason, and ends the warning. Nothing is logged if none of them was passed.
        """
        if flags := [as_flag(name) for name in names if name in self.given]:
            log.warning(f"{', '.join(flags)} {'are' if len(flags) > 1 else 'is'} not used: {why}.")

    @property
    def _keywords(self) -> list[str]:
        """The names of the keywords that the command accepts, given its input files."""
        command = COMMANDS[self.command]
        known = [*OF_READING, *command.keywords]
        if self.has("sales") or "items" not in command.files:
            known += FIT_KEYWORDS
        elif self.command == "order":
            known += SHARED_FILE_KEYWORDS
        if "items" in command.files:
            known += [name for name in PLANNER_FIELDS if name != "sku"]
        return known

    def _values(self, names: Collection[str]) -> dict[str, Any]:
        """Return the settings among `names` that have a value and that the command accepts."""
        taken = set(self._keywords).intersection(names)
        return {name: value for name, value in self.settings.items() if name in taken}

    def _refuse_unknown_keywords(self) -> None:
        for name in self.given:
            if name in self._keywords:
                continue
            if name in FIT_KEYWORDS:
                raise InputError(
                    f"{name} cannot be set here; it applies only to a fit of sales, "
                    "so give a sales history or leave the option out"
                )
            raise InputError(f"there is no option {name!r}; {suggestion(name, self._keywords)}")

    def _columns(self) -> dict[str, Sequence[str]]:
        """Return the headers that the `columns` setting assigns, keyed by field name."""
        kinds = [kind for kind in COMMANDS[self.command].files if kind != "sales"]
        if self.command == "backtest":
            kinds.append("calendar")
        roles = [role for kind in kinds for role in ROLES[kind]]
        named: dict[str, Sequence[str]] = {}
        for name, headers in self._values(["columns"]).get("columns", {}).items():
            if (role := field_named(name) or name) not in roles:
                hint = suggestion(name, roles)
                raise InputError(f"--column names the field {name!r}, which is unknown; {hint}")
            named[role] = [headers] if isinstance(headers, str) else list(headers)
        return named


def _warn_of_suspect_sales(shop: Shop) -> None:
    assert shop.history
    for item, why in islice(shop.suspect_sales.items(), SHOWN):
        log.warning(f"{shop.history.items['sku'].iloc[item]}: {why}.")
    if (more := len(shop.suspect_sales) - SHOWN) > 0:
        log.warning(
            "Possible data entry errors were also found in the sales of "
            f"{counted(more, 'more item')}."
        )


def _is_given(value: object) -> bool:
    """Return whether a keyword was set: not None, nor Click's empty default for repeated flags."""
    return bool(value) if isinstance(value, tuple | dict) else value is not None


def _take_shop_file(sources_by_kind: Mapping[str, list[Any]], main_kind: str) -> Path | None:
    """Pop the shop file from the list `sources_by_kind[main_kind]`, and return its path.

    Returns None if that list has no shop file. A second shop file, or a shop file given as another
    kind of source, raises `InputError`.
    """
    sources = sources_by_kind.get(main_kind, [])
    place = next((number for number, x in enumerate(sources) if is_shop_file(x)), None)
    path = None if place is None else Path(sources.pop(place))
    for kind, others in sources_by_kind.items():
        for other in filter(is_shop_file, others):
            if path:
                raise InputError(f"{path} and {other} are both shop files; give only one")
            raise InputError(
                f"{other}: is a shop file, not a table; give it without {as_flag(kind)}"
            )
    return path


def _calendar_word(command: str, calendar: object) -> str | None:
    """Return "none" or "history" if the `calendar` argument is that word rather than a file.

    "history" is recognised only if `command` is "backtest". Returns None for any other value.
    """
    word = str(calendar).lower() if isinstance(calendar, str | os.PathLike) else None
    return word if word == "none" or (word == "history" and command == "backtest") else None


def _descriptions(
    kind: Kind, stated: list[Description], sources: list[Source]
) -> list[Description]:
    """Return a `Description` (sources and reading options) of each input of one `kind`.

    `stated` comes from the shop file, and `sources` from the caller. The caller's item tables are
    appended to the shop file's. Sources of any other kind, such as sales, replace the shop file's.
    """
    if kind == "items":
        return [*stated, *(Description(kind, [source]) for source in sources)]
    if not sources:
        return stated
    return [replace(stated[0], sources=sources) if len(stated) == 1 else Description(kind, sources)]


def _setting(name: str, value: Any) -> Any:
    """Convert a shop file's setting from text to the value that the keyword `name` takes."""
    declared = OPTIONS.get(name)
    if declared and declared.is_switch:
        if str(value).lower() not in YES_OR_NO:
            raise InputError(f"{name} is {value!r}, but must be true or false")
        return YES_OR_NO[value.lower()] == "yes"
    if name in PLANNER_FIELDS and name != "sku":
        return checked(name, [value])[0]
    if isinstance(value, dict) and name in MAPPINGS:
        return {key: list_of_texts(key, each) for key, each in value.items()}
    if name == "columns":
        raise InputError("columns takes lines of the form 'field: header'")
    if name == "quantiles" or (declared and declared.repeatable):
        return list_of_texts(name, value)
    return one_text(name, value)
