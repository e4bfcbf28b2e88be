"""Run parameter sweeps, random studies and sensitivity analyses, returning DataFrames."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import pandas as pd

from rqprice.errors import InputError, log
from rqprice.files.text.documents import as_document
from rqprice.inputs.fields import Algorithm, Method, Model, Pricing
from rqprice.inputs.settings import named, whole_number
from rqprice.studies.experiments import Experiment
from rqprice.studies.reports.plot_data import ATTRS_KEY, outline_of
from rqprice.studies.running import all_records, run
from rqprice.studies.sampling import Sampling
from rqprice.studies.scenario_files import MAX_SCENARIOS, bundled, experiments_in, read_experiments

Experiments = str | os.PathLike[str] | Mapping[str, Any]


class StudyKeywords(TypedDict, total=False):
    """Keyword arguments that override the solver and sampling options of every experiment."""

    method: Method | None
    model: Model | None
    algorithm: Algorithm | None
    pricing: Pricing | None
    realized: bool | None
    sampling: Sampling | None


def sweep(
    experiments: Experiments,
    *,
    n: int | None = None,
    seed: int | None = None,
    **options: Unpack[StudyKeywords],
) -> pd.DataFrame:
    """Solve every scenario of the given experiments, as `rqprice sweep` does, writing no files.

    Parameters
    ----------
    experiments : path or mapping
        A scenario file, or the mapping that one would hold. A `base` may be an `Item`, and a list
        may be any sequence or array.
    n, seed : int, optional
        The number of draws and their seed, in place of each experiment's own.
    **options
        `method`, `model`, `algorithm`, `pricing`, `realized` or `sampling`, for all experiments.

    Returns
    -------
    DataFrame
        A row per scenario, with its `experiment` and `scenario`, its inputs and its results. A
        scenario that cannot be solved is reported in `status` and `message`, and the rest continue.

    Raises
    ------
    InputError
        If an experiment is not valid, or none of its scenarios is valid.

    Examples
    --------
    >>> import rqprice
    >>> rows = rqprice.sweep({"base": "p0", "grid": {"K": {"from": 35, "to": 55, "steps": 3}}})
    >>> rows["delta_profit_pct"].round(1).tolist()
    [1.8, 2.5, 3.4]
    """
    chosen = _read(experiments, options, n=n, seed=seed)
    if any(each.sensitivity for each in chosen):
        log.warning("sweep returns only the scenarios; call rqprice.sensitivity for Sobol indices.")
    rows = all_records(run(replace(each, sensitivity=False)) for each in chosen)
    rows.attrs[ATTRS_KEY] = list(map(outline_of, chosen))
    return rows


def random_study(n: int = 1000, seed: int = 0, **options: Unpack[StudyKeywords]) -> pd.DataFrame:
    """Solve `n` items drawn at random from the distributions in the paper's Table VIII.

    For distributions of your own, give `sweep` an experiment with `draw`.

    Parameters
    ----------
    n, seed : int
        The number of draws, and their seed.
    **options
        `method`, `model`, `algorithm`, `pricing`, `realized` or `sampling`.

    Returns
    -------
    DataFrame
        A row per draw, as from `sweep`.

    Examples
    --------
    >>> import rqprice
    >>> print(rqprice.random_study(n=1000, seed=0)["delta_profit_pct"].median().round(2))
    2.22
    """
    return sweep(bundled("random.yaml"), n=n, seed=seed, **options)


def sensitivity(
    experiments: Experiments | None = None,
    *,
    n: int | None = None,
    seed: int | None = None,
    **options: Unpack[StudyKeywords],
) -> pd.DataFrame:
    """Estimate Sobol indices: the share of each result's variance due to each random input.

    Parameters
    ----------
    experiments : path or mapping, optional
        As for `sweep`. Those that have `draw` are used. The default is the paper's Table VIII.
    n, seed : int, optional
        The minimum number of base points, and their seed, in place of each experiment's own.
    **options
        As for `sweep`. The indices always take a Sobol sample, whatever the `sampling`.

    Returns
    -------
    DataFrame
        A row for each `experiment`, `output` and `field`, with the Sobol indices `first_order` and
        `total_order`, and the `_low` and `_high` end of each one's 95% interval.

    Examples
    --------
    >>> import rqprice
    >>> indices = rqprice.sensitivity().query("output == 'gain'")
    >>> indices.nlargest(2, "total_order")["field"].tolist()
    ['holding_cost', 'beta']
    """
    from rqprice.studies.sensitivity import sobol_indices

    source = bundled("random.yaml") if experiments is None else experiments
    chosen = _read(source, options, n=n, seed=seed, sensitivity=True)
    found = {each.name: sobol_indices(each) for each in chosen if each.sensitivity}
    return pd.concat(found, names=["experiment"]).reset_index(0).reset_index(drop=True)


def _read(source: Experiments, options: StudyKeywords, **more: Any) -> list[Experiment]:
    if "sensitivity" in options:
        raise InputError("for Sobol indices, call rqprice.sensitivity with the same arguments")
    if (n := more["n"]) is not None:
        whole_number("n", n, least=1)
    overrides = named(dict(options), list(StudyKeywords.__annotations__), fields=False) | more
    if isinstance(source, str | os.PathLike):
        return read_experiments(Path(source), **overrides)
    if not isinstance(source, Mapping):
        raise InputError(
            "expected a path, or a mapping such as {'base': 'p0', 'vary': {'K': [35, 55]}}, not "
            f"{type(source).__name__}; put several experiments in a list under 'experiments'"
        )
    return experiments_in(as_document(source, 2 * MAX_SCENARIOS), "experiment", **overrides)
