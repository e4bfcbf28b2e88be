"""Read and validate YAML scenario files, and write the scenario file that reproduces a run."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import yaml

from rqprice.errors import InputError, log
from rqprice.files.text.documents import read_yaml
from rqprice.inputs.fields import CUSTOM_MODEL_FIELDS, FIELDS, OPTIONS, check_option, field_named
from rqprice.inputs.number_tables import is_table, read_table
from rqprice.inputs.parameters import CustomModelUsage, with_nested_parameters
from rqprice.inputs.settings import item_values, named, pop_options, whole_number, within
from rqprice.solvers.engine import Options
from rqprice.studies.distributions import Choice, read_distribution
from rqprice.studies.experiments import DESIGNS, Design, Experiment
from rqprice.studies.ranges import read_values
from rqprice.studies.sampling import SAMPLINGS
from rqprice.version import __version__
from rqprice.wording import PYTHON_OBJECT, is_python_model, python_object_name

MAX_EXPERIMENTS = 500  # Per scenario file. Every experiment writes its own tables and files.
MAX_SCENARIOS = 1_000_000
MAX_TEXT = 100_000_000  # Total characters in the text fields of all scenarios.
MAX_PAPER_SCENARIOS = 10_000  # Lower, because `algorithm: paper` is not vectorised.
KEYS = ("name", "base", *DESIGNS, *OPTIONS, "realized", "n", "seed", "sampling", "sensitivity")

_NAME = re.compile(r'(?![. ])[^\x00-\x1f/\\:*?"<>|]{1,60}')


def bundled(name: str) -> Path:
    """The path of the scenario file `name` that ships with rqprice, in a wheel or a checkout."""
    package = Path(__file__).parents[1]
    return next(
        (p for p in [package / "configs" / name] if p.exists()), package.parent / "configs" / name
    )


def read_experiments(path: Path, **overrides: Any) -> list[Experiment]:
    """Read and validate all experiments in the YAML scenario file at `path`.

    Each of `overrides` that is not None replaces that setting (see `KEYS`) in every experiment.
    """
    document = read_yaml(path)
    with within(path):
        return experiments_in(document, path.stem, **overrides)


def experiments_in(document: Any, default_name: str, **overrides: Any) -> list[Experiment]:
    """Build validated experiments from the parsed contents of a scenario file.

    `document` is either a single experiment, or has a list of them under "experiments". An unnamed
    experiment is called `default_name`. Each of `overrides` that is not None replaces that setting
    in every experiment.
    """
    overrides = {name: value for name, value in overrides.items() if value is not None}
    if isinstance(document, dict) and not set(KEYS).isdisjoint(map(str.lower, document)):
        is_alone = "experiments" not in map(str.lower, document)
        document = {"experiments": [document]} if is_alone else document
    contents = named(document, ["experiments", "version"], fields=False)
    if (version := contents.get("version", __version__)) != __version__:
        log.warning(
            f"This run was recorded by rqprice {version}, and this is {__version__}. "
            "The results may differ."
        )
    if not isinstance(entries := contents.get("experiments"), list) or not entries:
        raise InputError("experiments must be a list, with each entry starting '- name:'")
    if len(entries) > MAX_EXPERIMENTS:
        raise InputError(
            f"has {len(entries):,} experiments, past the limit of {MAX_EXPERIMENTS:,}; "
            "put their values under one vary or grid, or split the file"
        )
    experiments = []
    for number, entry in enumerate(entries, 1):
        with within(f"experiment {number}" if len(entries) > 1 else ""):
            own = named(entry, KEYS, fields=False)
            experiment = _experiment({"name": default_name} | own | overrides)
            if experiment.design != "draw":
                _reject_monte_carlo_options(own)
                experiment = replace(experiment, sampling="random", sensitivity=False)
            experiments.append(experiment)
    if not any(each.design == "draw" for each in experiments):
        _reject_monte_carlo_options(overrides)
    _check_size(experiments)
    _check_names(experiments)
    return experiments


def run_record(experiments: Sequence[Experiment]) -> bytes:
    """A YAML scenario file that reproduces `experiments`, with all inputs, options and seeds.

    The file also records the version of rqprice.
    """
    entries = []
    for each in experiments:
        base = {name: float(x) if isinstance(x, int) else x for name, x in each.base.items()}
        entry = {"name": each.name, **asdict(each.options), "seed": each.seed}
        entry["base"] = with_nested_parameters(
            {x: _recorded(x, value) for x, value in base.items()}
        )
        if each.design == "draw":
            entry |= {"n": each.n, "sampling": each.sampling, "sensitivity": each.sensitivity}
        changes = {**each.values, **each.distributions}.items()
        if written := {name: x if isinstance(x, list) else x.written() for name, x in changes}:
            entry[each.design] = {name: _recorded(name, x) for name, x in written.items()}
        entries.append(entry)
    document = {"version": __version__, "experiments": entries}
    text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)
    heading = "To repeat this run, give this file to `rqprice sweep`."
    if PYTHON_OBJECT in " ".join(text.split()):
        heading = "This run was given a Python object, so it cannot be repeated from this file."
    return f"# {heading}\n{text}".encode()


def _recorded(name: str, value: Any) -> Any:
    """Convert the value of field `name` to the form in which a run's scenario file stores it.

    A Python object becomes its name. A tabulated curve or distribution becomes a mapping, because
    strings in a scenario file have a maximum length.
    """
    if name not in CUSTOM_MODEL_FIELDS:
        return value
    if isinstance(value, list):
        return [_recorded(name, each) for each in value]
    if is_python_model(value):
        return python_object_name(value)
    return dict(read_table(value)) if is_table(value) else value


def _experiment(settings: dict[str, Any]) -> Experiment:
    name = settings["name"]
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"name is {name!r}, but it names files in the output folder; "
            'use up to 60 characters, with no leading dot and none of / \\ : * ? " < > |'
        )
    if "base" not in settings:
        raise InputError("base is missing; give the item's fields, or 'base: p0'")
    with within("base"):
        base = item_values(settings["base"])
    solving = {"method": "both"} | pop_options(settings)
    sampling: Any = str(settings.get("sampling", "random")).strip().lower()
    check_option("sampling", sampling, SAMPLINGS)
    experiment = Experiment(
        name,
        base,
        options=Options(**solving, realized=_is_on(settings, "realized")),
        n=whole_number("n", settings.get("n", Experiment.n), least=1),
        seed=whole_number("seed", settings.get("seed", Experiment.seed), least=0),
        sampling=sampling,
        sensitivity=_is_on(settings, "sensitivity"),
    )

    designs = [design for design in DESIGNS if design in settings]
    if len(designs) > 1:
        raise InputError(
            f"an experiment cannot have both {designs[0]} and {designs[1]}; split it into two"
        )
    design = designs[0] if designs else "vary"
    models = _models(base, design, settings.get(design))
    experiment = replace(
        experiment, base={x: value for x, value in base.items() if x not in models.unused_fields}
    )
    if designs:
        with within(design):
            parameters = [*models.parameters, *(x for x in base if x not in FIELDS)]
            experiment = _with_changes(
                experiment, design, named(settings[design], parameters=parameters)
            )
    models.check_used(experiment.fields)
    for field in models.unused_fields.intersection(experiment.changed):
        log.warning(f"{name}: changing {field} has no effect, since no formula uses it.")
    if "lead_time" in experiment.changed and models.noise_ignores_lead_time:
        log.warning(
            f"{name}: lead_time_noise does not depend on L, so changing L also changes mean "
            "demand: μ is the noise's mean divided by L."
        )
    return experiment


def _models(base: dict[str, Any], design: Design, changes: Any) -> CustomModelUsage:
    """Collect the custom demand curves and noise distributions that the scenarios can use.

    `base` holds the base item's fields, and `changes` is the unvalidated mapping under the scenario
    file's `design` key (vary, grid or draw).
    """
    values = {field: [base.get(field)] for field in CUSTOM_MODEL_FIELDS}
    for key, given in changes.items() if isinstance(changes, dict) else ():
        if (field := field_named(key)) in values:
            kept = values[field] if design == "vary" else []  # Only `vary` solves the base itself.
            values[field] = [*kept, *(given if isinstance(given, list) else [given])]
    return CustomModelUsage(values)


def _with_changes(experiment: Experiment, design: Design, given: dict[str, Any]) -> Experiment:
    if not given:
        raise InputError("no field to change is listed; add one, such as 'beta: ...'")
    if design == "draw":
        distributions = {field: read_distribution(field, text) for field, text in given.items()}
        return replace(experiment, design=design, distributions=distributions)
    values = {field: read_values(field, text) for field, text in given.items()}
    return replace(experiment, design=design, values=values)


def _is_on(settings: dict[str, Any], key: str) -> bool:
    word = str(settings.get(key, False)).strip().lower()
    check_option(key, word, ("true", "false", "yes", "no"))
    return word in ("true", "yes")


def _reject_monte_carlo_options(settings: dict[str, Any]) -> None:
    if _is_on(settings, "sensitivity") or str(settings.get("sampling")).lower() in SAMPLINGS[1:]:
        key = "sensitivity" if _is_on(settings, "sensitivity") else "sampling"
        raise InputError(f"{key} needs distributions; add some, as 'draw: {{K: U(35, 60)}}'")


def _longest_text(experiment: Experiment) -> int:
    """An upper bound on the total characters in the text fields of any one scenario."""
    lists = {name: [value] for name, value in experiment.base.items()}
    lists |= {name: x for name, x in experiment.values.items() if isinstance(x, list)}
    for name, distribution in experiment.distributions.items():
        lists[name] = list(distribution.values) if isinstance(distribution, Choice) else []
    return sum(max((len(x) for x in xs if isinstance(x, str)), default=0) for xs in lists.values())


def _check_size(experiments: list[Experiment]) -> None:
    """Raise `InputError` if the experiments exceed the limits on scenario count or total text."""
    slow = [each for each in experiments if each.options.algorithm == "paper"]
    for some, limit, which in (
        (experiments, MAX_SCENARIOS, ""),
        (slow, MAX_PAPER_SCENARIOS, " for algorithm 'paper'"),
    ):
        if (total := sum(each.solves for each in some)) > limit:
            why = (
                ", including the Sobol-index samples"
                if any(each.sensitivity for each in some)
                else ""
            )
            asked = f"{total:,}" if total < 10**18 else "at least 10^18"
            raise InputError(
                f"the experiments need {asked} scenarios{why}, past the limit of {limit:,}{which}; "
                "use fewer values or draws"
            )
    if sum(each.solves * _longest_text(each) for each in experiments) > MAX_TEXT:
        raise InputError(
            f"the text fields of all scenarios together are past the limit of {MAX_TEXT:,} "
            "characters; shorten long text such as the sku, or use fewer scenarios"
        )


def _check_names(experiments: list[Experiment]) -> None:
    """Raise `InputError` if two experiments' names would give output files of the same name."""
    stems = Counter(each.name.casefold() for each in experiments)
    with_indices = {f"{x.name.casefold()}-sensitivity" for x in experiments if x.sensitivity}
    for each in experiments:
        stem = each.name.casefold()
        table = re.fullmatch(r"(.*)-(solutions|gains|ranges|summary|realized)", stem)
        if stems[stem] > 1 or (table and table[1] in stems) or stem in with_indices:
            raise InputError(
                f"experiment {each.name!r} would share files with another experiment in the "
                "output folder; rename one of them"
            )
