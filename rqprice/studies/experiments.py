"""Scenario files: read and check them, and lay out each experiment's scenarios."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from rqprice.errors import InputError
from rqprice.files.documents import read_yaml
from rqprice.inputs.fields import FIELDS, OPTIONS, check_option
from rqprice.solvers.engine import Options
from rqprice.studies.settings import checked, item_values, named, pop_options, within

MAX_EXPERIMENTS = 500  # In one file. Each has its own tables and files, however small it is.
MAX_SCENARIOS = 1_000_000
MAX_TEXT = 100_000_000  # Characters in all scenarios, each of which repeats its base.
MAX_PAPER_SCENARIOS = 10_000  # Under `algorithm: paper`, which takes them one by one.
Design = Literal["vary", "grid", "draw"]
DESIGNS: tuple[Design, ...] = ("vary", "grid", "draw")

_NAME = re.compile(r'(?![. ])[^\x00-\x1f/\\:*?"<>|]{1,60}')
_UNIFORM = re.compile(r"\s*u(?:niform)?\s*\(([^,;]+)[,;]([^,;]+)\)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Experiment:
    """A base item and the changes to it: listed values, or for `draw` a range's two ends."""

    name: str
    base: dict[str, Any]
    design: Design = "vary"
    changes: dict[str, list[Any]] = field(default_factory=dict)
    options: Options = field(default_factory=lambda: Options(method="both"))
    n: int = 1000
    seed: int = 0

    @property
    def size(self) -> int:
        """The number of scenarios."""
        counts = [len(values) for values in self.changes.values()]
        return {"vary": 1 + sum(counts), "grid": math.prod(counts), "draw": self.n}[self.design]

    @property
    def fields(self) -> list[str]:
        """The fields that it sets, in the vocabulary's order."""
        return [name for name in FIELDS if name in self.base or name in self.changes]

    def varied(self) -> list[str | None]:
        """Under `vary`, the field that each scenario changes."""
        return [None, *(name for name, values in self.changes.items() for _ in values)]

    def scenarios(self) -> pd.DataFrame:
        """A row of inputs per scenario."""
        if self.design == "vary":
            steps = [{name: value} for name, values in self.changes.items() for value in values]
            frame = pd.DataFrame([self.base | step for step in [{}, *steps]])
        elif self.design == "grid":
            lists = list(self.changes.values())
            picks = np.indices([len(values) for values in lists]).reshape(len(lists), -1)
            columns = [
                pd.Series(values).array.take(p) for values, p in zip(lists, picks, strict=True)
            ]
            frame = pd.DataFrame(self.base | dict(zip(self.changes, columns, strict=True)))
        else:  # Row by row, so that a longer study begins with the shorter one.
            low, high = np.array(list(self.changes.values())).T
            draws = np.random.default_rng(self.seed).uniform(low, high, (self.n, len(low)))
            frame = pd.DataFrame(self.base | dict(zip(self.changes, draws.T, strict=True)))
        labels = pd.DataFrame({"experiment": self.name, "scenario": [f"P{i}" for i in frame.index]})
        return labels.join(frame[self.fields])


def bundled(name: str) -> Path:
    """One of the project's own scenario files, in a wheel or in a checkout."""
    package = Path(__file__).parents[1]
    return next(
        (p for p in [package / "configs" / name] if p.exists()), package.parent / "configs" / name
    )


def read_experiments(path: Path, **overrides: Any) -> list[Experiment]:
    """Every experiment in a file. `overrides` may set `n`, `seed` and the options, unless None."""
    document = read_yaml(path)
    overrides = {name: value for name, value in overrides.items() if value is not None}
    with within(path):
        if isinstance(document, dict) and "base" in map(str.lower, document):
            entries: Any = [document]
        else:
            entries = named(document, ["experiments"], fields=False).get("experiments")
        if not isinstance(entries, list) or not entries:
            raise InputError("experiments must be a list, with each entry starting '- name:'")
        if len(entries) > MAX_EXPERIMENTS:
            raise InputError(
                f"has {len(entries):,} experiments, past the limit of {MAX_EXPERIMENTS:,}; "
                "put their values under one vary or grid, or split the file"
            )
        experiments = []
        for number, entry in enumerate(entries, 1):
            with within(f"experiment {number}" if len(entries) > 1 else ""):
                experiments.append(_experiment(entry, path.stem, overrides))
        _check_together(experiments)
    return experiments


def _experiment(entry: Any, default_name: str, overrides: dict[str, Any]) -> Experiment:
    settings = (
        named(entry, ["name", "base", *DESIGNS, *OPTIONS, "realized", "n", "seed"], fields=False)
        | overrides
    )
    name = settings.get("name", default_name)
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"name is {name!r}, but it names files in the output folder; "
            'use up to 60 characters, with no leading dot and none of / \\ : * ? " < > |'
        )
    if "base" not in settings:
        raise InputError("base is missing; give the item's fields, or 'base: p0'")
    with within("base"):
        base = item_values(settings["base"])
    realized = str(settings.get("realized", False)).strip().lower()
    check_option("realized", realized, ("true", "false", "yes", "no"))
    options = Options(
        **{"method": "both"} | pop_options(settings), realized=realized in ("true", "yes")
    )
    counts = {
        key: _whole(key, settings[key], least)
        for key, least in (("n", 1), ("seed", 0))
        if key in settings
    }
    experiment = Experiment(name, base, options=options, **counts)  # type: ignore[arg-type]

    designs = [design for design in DESIGNS if design in settings]
    if len(designs) > 1:
        raise InputError(f"has both {designs[0]} and {designs[1]}; give each its own experiment")
    for design in designs:
        with within(design):
            read = _range if design == "draw" else _values
            changes = {key: read(key, given) for key, given in named(settings[design]).items()}
            if not changes:
                raise InputError("names no field; add one, such as 'beta: ...'")
        experiment = replace(experiment, design=design, changes=changes)
    return experiment


def _whole(name: str, value: Any, least: int) -> int:
    try:
        number = int(value) if str(value).isdecimal() else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (number >= least and number % 1 == 0):
        raise InputError(f"{name} is {value!r}, but must be a whole number of at least {least}")
    return int(number)


def _values(name: str, given: Any) -> list[Any]:
    if given in (None, []) or _UNIFORM.fullmatch(str(given)):
        raise InputError(
            f"{name} is {given!r}; give a list such as [1, 2], or put a range under draw"
        )
    return checked(name, given if isinstance(given, list) else [given])


def _range(name: str, given: Any) -> list[float]:
    match = _UNIFORM.fullmatch(str(given))
    ends = checked(name, match.groups()) if match else []
    if not ends or not all(isinstance(end, float) for end in ends):
        raise InputError(f"{name} is {given!r}; write a range of two plain numbers, as U(2.5, 4.5)")
    if ends[0] > ends[1]:
        raise InputError(
            f"{name} is {given}, whose ends are reversed; write U({ends[1]:g}, {ends[0]:g})"
        )
    return ends


def _longest_text(experiment: Experiment) -> int:
    """The most characters that one scenario's fields can hold."""
    fields = (
        [experiment.base.get(name), *experiment.changes.get(name, ())] for name in experiment.fields
    )
    return sum(max(len(x) if isinstance(x, str) else 0 for x in values) for values in fields)


def _check_together(experiments: list[Experiment]) -> None:
    slow = [each for each in experiments if each.options.algorithm == "paper"]
    for some, limit, which in (
        (experiments, MAX_SCENARIOS, ""),
        (slow, MAX_PAPER_SCENARIOS, " for algorithm 'paper'"),
    ):
        if (total := sum(each.size for each in some)) > limit:
            raise InputError(
                f"asks for {total:,} scenarios, past the limit of {limit:,}{which}; use fewer"
            )
    if sum(each.size * _longest_text(each) for each in experiments) > MAX_TEXT:
        raise InputError(
            f"its scenarios repeat their text past the limit of {MAX_TEXT:,} characters; "
            "shorten the sku, or use fewer"
        )
    stems = Counter(each.name.casefold() for each in experiments)
    for each in experiments:
        stem = each.name.casefold()
        table = re.fullmatch(r"(.*)-(solutions|gains|ranges|summary|realized)", stem)
        if stems[stem] > 1 or (table and table[1] in stems):
            raise InputError(
                f"name {each.name!r} would share files with another experiment; rename it"
            )
