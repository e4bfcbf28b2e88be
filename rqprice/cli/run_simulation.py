"""The work of `rqprice simulate`, for one item or a table of them."""

from collections.abc import Iterable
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
from rqprice.files.options import OF_READING
from rqprice.files.writing import check_outputs
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import from_records, record
from rqprice.inputs.fields import POLICY, Model
from rqprice.simulation.runs import Simulator
from rqprice.solvers.simulated import (
    SimulationOptions,
    simulate_checked,
    with_policies,
    within_order_limits,
)

ITEM_SUFFIXES = ("", ".yaml", ".yml")
LOW_STOCK = ("low_stock_price", "low_stock_level")


class Simulated(NamedTuple):
    """What a run found, and what is needed to show it."""

    found: pd.DataFrame
    table: Table
    names: list[str]
    checked: Checked | None  # None for a two-price policy.


def run_simulation(
    source: str | None, out: Path | None, plot: Path | None, style: str, flags: dict[str, Any]
) -> None:
    """Simulate, print and write."""
    check_outputs([Path(source) if source else None], out, plot)
    trial = SimulationOptions(flags.pop("cycles"), flags.pop("seed"))
    if source and not _is_item(Path(source)):
        run = _of_a_table(source, flags, trial)
    else:
        run = _of_one_item(source, flags, trial, with_plot=plot is not None)
    show(style, [run.table], run.found)
    save_table(out, run.found)
    if plot:
        _plot(plot, run, trial.seed)
    finish(int(run.found["profit"].isna().sum()), len(run.found))


def _is_item(path: Path) -> bool:
    # JSON is YAML too, and one item is one object.
    if path.suffix.lower() == ".json" and path.is_file():
        return path.read_bytes().lstrip().startswith(b"{")
    return path.suffix.lower() in ITEM_SUFFIXES


def _of_a_table(source: str, flags: dict[str, Any], trial: SimulationOptions) -> Simulated:
    """Simulate every row. Flags fill what the table leaves empty."""
    from rqprice.api.shop.settings import Call
    from rqprice.shop.reading.reader import Purpose
    from rqprice.shop.reports.plan_file import beside_inputs

    if _pop(flags, LOW_STOCK) or flags.pop("pricing") not in (None, "constant"):
        raise InputError("a two-price policy is simulated for one item, not for a table")
    model: Model = flags.pop("model") or "paper"
    shop, _ = Call.of("simulate", flags, items=source).read(Purpose(policy="first"))
    assert shop.catalogue
    rows = shop.catalogue.whole()
    checked = with_policies(rows.inputs, len(rows), model)
    checked.refuse(rows.faults, rows.explain)
    with progress_bar(len(rows), "item") as progress:
        results = simulate_checked(checked, trial, progress)
    found = beside_inputs(rows, checked.parsed, results, True).to_pandas()
    names = rows.names.tolist()
    return Simulated(found, simulations_table(found.assign(sku=names)), names, checked)


def _of_one_item(
    source: str | None, flags: dict[str, Any], trial: SimulationOptions, with_plot: bool
) -> Simulated:
    """Simulate one item, at one price or at two."""
    if any(_pop(flags, ("columns", *OF_READING)).values()):
        log.warning("--column, --decimal, --encoding and --sheet are not used for one item.")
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
