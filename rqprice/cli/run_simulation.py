"""The work of `rqprice simulate`, for one item or a table of them."""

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
    with_policies,
    within_order_limits,
)

ITEM_SUFFIXES = ("", ".yaml", ".yml")
SWEEP_HEADER = b"experiment,scenario,"
LOW_STOCK = ("low_stock_price", "low_stock_level")


class Simulated(NamedTuple):
    """What a run found, and what is needed to show it."""

    found: pd.DataFrame
    table: Table
    names: list[str]
    checked: ValidatedItems | None  # None for a two-price policy.


def run_simulation(
    source: str | None, out: Path | None, plot: Path | None, style: str, flags: dict[str, Any]
) -> None:
    """Simulate, print and write."""
    check_outputs([Path(source) if source else None], out, plot)
    trial = SimulationOptions(flags.pop("cycles"), flags.pop("seed"))
    if source and _is_from_a_sweep(Path(source)):
        run = _of_sweep_results(Path(source), flags, trial)
    elif source and not _is_item(Path(source)):
        run = _of_a_table(source, flags, trial)
    else:
        run = _of_one_item(source, flags, trial, with_plot=plot is not None)
    show(style, [run.table], run.found)
    save_table(out, run.found)
    if plot:
        _plot(plot, run, trial.seed)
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


def _of_a_table(source: str, flags: dict[str, Any], trial: SimulationOptions) -> Simulated:
    """Simulate every row. Flags fill what the table leaves empty."""
    from rqprice.api.shop.settings import CommandArguments
    from rqprice.shop.reading.reader import Purpose
    from rqprice.shop.reports.plan_file import beside_inputs

    model = _model_for_a_table(flags)
    research = {name: flags.pop(name) for name in RESEARCH_FIELDS}
    shop, _ = CommandArguments.of("simulate", flags, items=source).read(Purpose(policy="first"))
    assert shop.catalogue
    rows = shop.catalogue.whole()
    checked = with_policies(_with_flags(rows.inputs, research, len(rows)), len(rows), model)
    checked.refuse(rows.faults, rows.explain)
    with progress_bar(len(rows), "item") as progress:
        results = simulate_checked(checked, trial, progress)
    found = beside_inputs(rows, checked.parsed, results, True).to_pandas()
    names = rows.names.tolist()
    return Simulated(found, simulations_table(found.assign(sku=names)), names, checked)


def _of_sweep_results(path: Path, flags: dict[str, Any], trial: SimulationOptions) -> Simulated:
    """Simulate the scenarios that `sweep` wrote, which may have models that no catalogue has."""
    model = _model_for_a_table(flags)
    _warn_of_reading_flags(flags, "the results of a sweep")
    try:
        scenarios = pd.read_csv(path, index_col=False)
    except ValueError as error:
        raise InputError(f"{path}: is not as sweep wrote it ({str(error).strip()})") from None
    scenarios = scenarios.replace(GUARDED, r"\1", regex=True)
    inputs = _with_flags(frame_inputs(scenarios, policy=True), flags, len(scenarios))
    checked = with_policies(inputs, len(scenarios), model)
    with progress_bar(len(scenarios), "scenario") as progress:
        results = results_frame(simulate_checked(checked, trial, progress), scenarios.index)
    stale = [*results, *Options("realized", "both").figures]
    found = scenarios.drop(columns=stale, errors="ignore").join(results)
    names = (found["experiment"].astype(str) + " " + found["scenario"].astype(str)).tolist()
    return Simulated(found, simulations_table(found.assign(sku=names)), names, checked)


def _model_for_a_table(flags: dict[str, Any]) -> Model:
    """Take the solving options out of the flags, and refuse those that need a single item."""
    if _pop(flags, LOW_STOCK) or flags.pop("pricing") not in (None, "constant"):
        raise InputError("a two-price policy is simulated for one item, not for a table")
    return flags.pop("model") or "paper"


def _with_flags(inputs: Inputs, flags: dict[str, Any], size: int) -> Inputs:
    """The inputs, with the flags' values filling their blanks."""
    policy = present({name: flags.pop(name, None) for name in POLICY})
    values = item_values(present(flags)) | policy
    return {**inputs} | {x: [*inputs.get(x, ()), constant(values[x], size)] for x in values}


def _warn_of_reading_flags(flags: dict[str, Any], source: str) -> None:
    if any(_pop(flags, ("columns", *OF_READING)).values()):
        log.warning(f"--column, --decimal, --encoding and --sheet are not used for {source}.")


def _of_one_item(
    source: str | None, flags: dict[str, Any], trial: SimulationOptions, with_plot: bool
) -> Simulated:
    """Simulate one item, at one price or at two."""
    _warn_of_reading_flags(flags, "one item")
    policy = _pop(flags, POLICY)
    low_stock = _pop(flags, LOW_STOCK)
    values, options = gather_item(source, flags)
    pricing = options.get("pricing", "constant")
    if pricing == "constant" and not low_stock:
        checked = with_policies(from_records([values | policy]), 1, options.get("model", "paper"))
        found = values | record(simulate_checked(checked, trial), 0)
        refuse_invalid(found, source)
    elif with_plot:
        raise InputError("a two-price run has no plot; see 'rqprice solve --plot'")
    else:
        from rqprice.solvers.stock_pricing.simulated import simulate_two_prices

        checked = None
        found = values | simulate_two_prices(
            from_records([values]), policy | low_stock, pricing, trial
        )
    return Simulated(
        pd.DataFrame([found]), simulation_table(found), [values.get("sku", "")], checked
    )


def _pop(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Take some flags out, and return those of them that were given."""
    return present({name: flags.pop(name) for name in names})


def _plot(path: Path, run: Simulated, seed: int) -> None:
    """Draw the stock of the first item that could be simulated."""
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
