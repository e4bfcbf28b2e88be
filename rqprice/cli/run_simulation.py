"""The implementation of `rqprice simulate`, for one item or a table of items."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rqprice.cli.shared.item_input import gather_item, refuse_invalid
from rqprice.cli.shared.options import present
from rqprice.cli.shared.output import finish, progress_bar, save_table, show
from rqprice.cli.shared.plotting import save_plot
from rqprice.display.simulation_tables import simulation_table, simulations_table
from rqprice.display.tables import Table
from rqprice.errors import InputError, log
from rqprice.files.frames import frame_inputs, results_frame
from rqprice.files.options import OF_READING
from rqprice.files.records import GUARDED
from rqprice.files.writing import check_outputs
from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import Inputs, constant, from_records, record
from rqprice.inputs.fields import POLICY, RESEARCH_FIELDS, Model
from rqprice.inputs.settings import item_values
from rqprice.simulation.runs import Simulator
from rqprice.solvers.engine import Options
from rqprice.solvers.simulated import (
    SimulationOptions,
    simulate_checked,
    with_optimal_defaults,
    within_order_limits,
)

ITEM_SUFFIXES = ("", ".yaml", ".yml")
SWEEP_HEADER = b"experiment,scenario,"
LOW_STOCK = ("low_stock_price", "low_stock_level")


class Simulated(NamedTuple):
    """A simulation's raw results, printable table, item names and validated inputs."""

    found: pd.DataFrame
    table: Table
    names: list[str]
    checked: ValidatedItems | None  # None for a two-price policy.


def run_simulation(
    source: str | None, out: Path | None, plot: Path | None, style: str, flags: dict[str, Any]
) -> None:
    """Simulate the item or table in `source`, and print the results in the format `style`.

    The results are also written to `out`, and an inventory trace to `plot`, if those are given.
    """
    check_outputs([Path(source) if source else None], out, plot)
    simulation = SimulationOptions(flags.pop("cycles"), flags.pop("seed"))
    if source and _is_from_a_sweep(Path(source)):
        run = _simulate_sweep_results(Path(source), flags, simulation)
    elif source and not _is_item(Path(source)):
        run = _simulate_table(source, flags, simulation)
    else:
        run = _simulate_one_item(source, flags, simulation, with_plot=plot is not None)
    show(style, [run.table], run.found)
    save_table(out, run.found)
    if plot:
        _plot(plot, run, simulation.seed)
    finish(int(run.found["profit"].isna().sum()), len(run.found))


def _is_from_a_sweep(path: Path) -> bool:
    if path.suffix == ".csv" and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return file.read(len(SWEEP_HEADER)) == SWEEP_HEADER
    return False


def _is_item(path: Path) -> bool:
    # JSON is YAML too, and one item is one object.
    if path.suffix.lower() == ".json" and path.is_file():
        return path.read_bytes().lstrip().startswith(b"{")
    return path.suffix.lower() in ITEM_SUFFIXES


def _simulate_table(source: str, flags: dict[str, Any], simulation: SimulationOptions) -> Simulated:
    """Simulate each row of the item table at `source`, using `flags` to fill its empty cells."""
    from rqprice.api.shop.settings import CommandArguments
    from rqprice.shop.reading.reader import Purpose
    from rqprice.shop.reports.plan_file import beside_inputs

    model = _model_for_a_table(flags)
    research = {name: flags.pop(name) for name in RESEARCH_FIELDS}
    shop, _ = CommandArguments.of("simulate", flags, items=source).read(Purpose(policy="first"))
    assert shop.catalogue
    rows = shop.catalogue.whole()
    checked = with_optimal_defaults(_with_flags(rows.inputs, research, len(rows)), len(rows), model)
    checked.refuse(rows.faults, rows.explain)
    with progress_bar(len(rows), "item") as progress:
        results = simulate_checked(checked, simulation, progress)
    found = beside_inputs(rows, checked.parsed, results, True).to_pandas()
    names = rows.names.tolist()
    return Simulated(found, simulations_table(found.assign(sku=names)), names, checked)


def _simulate_sweep_results(
    path: Path, flags: dict[str, Any], simulation: SimulationOptions
) -> Simulated:
    """Simulate each scenario in a results CSV file written by `rqprice sweep`.

    Such a file bypasses the catalogue reader, because it may contain custom demand models.
    """
    model = _model_for_a_table(flags)
    _warn_of_reading_flags(flags, "the results of a sweep")
    try:
        scenarios = pd.read_csv(path, index_col=False)
    except ValueError as error:
        raise InputError(
            f"{path}: cannot be read as the results of a sweep ({str(error).strip()}); "
            "run 'rqprice sweep' again to rewrite the file"
        ) from None
    scenarios = scenarios.replace(GUARDED, r"\1", regex=True)
    inputs = _with_flags(frame_inputs(scenarios, policy=True), flags, len(scenarios))
    checked = with_optimal_defaults(inputs, len(scenarios), model)
    with progress_bar(len(scenarios), "scenario") as progress:
        results = results_frame(simulate_checked(checked, simulation, progress), scenarios.index)
    stale = [*results, *Options("realized", "both").figures]
    found = scenarios.drop(columns=stale, errors="ignore").join(results)
    names = (found["experiment"].astype(str) + " " + found["scenario"].astype(str)).tolist()
    return Simulated(found, simulations_table(found.assign(sku=names)), names, checked)


def _model_for_a_table(flags: dict[str, Any]) -> Model:
    """Remove the solver options from `flags`, and return the chosen profit model.

    Raises `InputError` for inventory-dependent pricing, which is simulated only for a single item.
    """
    if _pop(flags, LOW_STOCK) or flags.pop("pricing") not in (None, "constant"):
        raise InputError(
            "a two-price policy is simulated for one item, not for a table; "
            "give a single item, or remove --pricing and the --low-stock flags"
        )
    return flags.pop("model") or "paper"


def _with_flags(inputs: Inputs, flags: dict[str, Any], size: int) -> Inputs:
    """Return `inputs` (of `size` rows) with command-line values as defaults for empty cells."""
    policy = present({name: flags.pop(name, None) for name in POLICY})
    values = item_values(present(flags)) | policy
    return {**inputs} | {x: [*inputs.get(x, ()), constant(values[x], size)] for x in values}


def _warn_of_reading_flags(flags: dict[str, Any], source: str) -> None:
    if any(_pop(flags, ("columns", *OF_READING)).values()):
        log.warning(f"--column, --decimal, --encoding and --sheet are not used for {source}.")


def _simulate_one_item(
    source: str | None, flags: dict[str, Any], simulation: SimulationOptions, with_plot: bool
) -> Simulated:
    """Simulate the item given by `source` and `flags`, under a constant or two-price policy."""
    _warn_of_reading_flags(flags, "one item")
    policy = _pop(flags, POLICY)
    low_stock = _pop(flags, LOW_STOCK)
    values, options = gather_item(source, flags)
    pricing = options.get("pricing", "constant")
    if pricing == "constant" and not low_stock:
        checked = with_optimal_defaults(
            from_records([values | policy]), 1, options.get("model", "paper")
        )
        found = values | record(simulate_checked(checked, simulation), 0)
        refuse_invalid(found, source)
    elif with_plot:
        raise InputError(
            "a two-price simulation has no plot; remove --plot, or plot the pricing policy with "
            "'rqprice solve --plot'"
        )
    else:
        from rqprice.solvers.stock_pricing.simulated import simulate_two_prices

        checked = None
        found = values | simulate_two_prices(
            from_records([values]), policy | low_stock, pricing, simulation
        )
    return Simulated(
        pd.DataFrame([found]), simulation_table(found), [values.get("sku", "")], checked
    )


def _pop(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Remove `names` from `flags`, and return the removed entries whose values are not None."""
    return present({name: flags.pop(name) for name in names})


def _plot(path: Path, run: Simulated, seed: int) -> None:
    """Save to `path` a plot of inventory over time for the first successfully simulated item."""
    from rqprice.display.item_plots import trace_figure

    simulated = np.flatnonzero(run.found["profit"].notna())
    if run.checked is None or not simulated.size:
        return
    row = simulated[0]
    item = run.checked.item(row)
    policy = within_order_limits(item, run.checked.policy(np.array([row])))
    trace = Simulator(item, policy).trace(seed)
    found = run.found.iloc[row].to_dict() | {"sku": run.names[row]}
    period = str(run.checked.parsed.item(row).get("period", "period"))
    save_plot(path, lambda: trace_figure(trace, found, period))
