"""The work of `rqprice simulate`, for one item or a table of them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rqprice.api.shop.settings import OF_READING, Call
from rqprice.cli.shared.item_input import gather_item, refuse_invalid
from rqprice.cli.shared.options import present
from rqprice.cli.shared.output import finish, progress_bar, save_table, show
from rqprice.cli.shared.plotting import save_plot
from rqprice.display.simulation_tables import simulation_table, simulations_table
from rqprice.errors import InputError, log
from rqprice.files.writing import check_outputs
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import from_records, record
from rqprice.inputs.fields import POLICY, Model
from rqprice.shop.reading.reader import Purpose
from rqprice.shop.reports.plan_file import beside_inputs
from rqprice.simulation.runs import Simulator
from rqprice.solvers.simulated import (
    SimulationOptions,
    simulate_checked,
    with_policies,
    within_order_limits,
)

ITEM_SUFFIXES = ("", ".yaml", ".yml")


def run_simulation(
    source: str | None, out: Path | None, plot: Path | None, style: str, flags: dict[str, Any]
) -> None:
    """Simulate, print and write."""
    check_outputs([Path(source) if source else None], out, plot)
    trial, columns = SimulationOptions(flags.pop("cycles"), flags.pop("seed")), flags.pop("columns")
    policy = present({name: flags.pop(name) for name in POLICY})
    low = present({name: flags.pop(name) for name in ("low_stock_price", "low_stock_level")})
    if source and not _is_item(Path(source)):
        if low or flags.pop("pricing") not in (None, "constant"):
            raise InputError("a two-price policy is simulated for one item, not for a table")
        model: Model = flags.pop("model") or "paper"
        call = Call.of("simulate", flags | policy | {"columns": columns}, items=source)
        catalogue = call.read(Purpose(policy="first"))[0].catalogue
        assert catalogue
        rows = catalogue.whole()
        checked = with_policies(rows.inputs, len(rows), model)
        checked.refuse(rows.faults, rows.explain)
        with progress_bar(len(rows), "item") as progress:
            results = simulate_checked(checked, trial, progress)
        found = beside_inputs(rows, checked.parsed, results, True).to_pandas()
        names = rows.names.tolist()
        table = simulations_table(found.assign(sku=names))
    else:
        if columns or any(flags[name] for name in OF_READING):
            log.warning("--column, --decimal, --encoding and --sheet are not used for one item.")
        values, options = gather_item(
            source, {k: v for k, v in flags.items() if k not in OF_READING}
        )
        if (pricing := options.get("pricing", "constant")) != "constant" or low:
            from rqprice.solvers.stock_pricing.simulated import simulate_two_prices

            if plot:
                raise InputError("a two-price run has no plot; see 'rqprice solve --plot'")
            one = values | simulate_two_prices(from_records([values]), policy | low, pricing, trial)
            show(style, [simulation_table(one)], [one])
            save_table(out, pd.DataFrame([one]))
            return
        checked = with_policies(from_records([values | policy]), 1, options.get("model", "paper"))
        results = simulate_checked(checked, trial)
        refuse_invalid(one := values | record(results, 0), source)
        found, names, table = pd.DataFrame([one]), [values.get("sku", "")], simulation_table(one)
    show(style, [table], found)
    save_table(out, found)
    if plot and (done := np.flatnonzero(found["profit"].notna())).size:
        _plot(
            plot, checked, done[0], record(results, done[0]) | {"sku": names[done[0]]}, trial.seed
        )
    finish(int(found["profit"].isna().sum()), len(found))


def _is_item(path: Path) -> bool:
    # JSON is YAML too, and one item is one object.
    if path.suffix.lower() == ".json" and path.is_file():
        return path.read_bytes().lstrip().startswith(b"{")
    return path.suffix.lower() in ITEM_SUFFIXES


def _plot(path: Path, checked: Checked, row: int, found: dict[str, Any], seed: int) -> None:
    from rqprice.display.item_plots import trace_figure

    item = checked.item(row)
    trace = Simulator(item, within_order_limits(item, checked.policy(np.array([row])))).trace(seed)
    save_plot(
        path,
        lambda: trace_figure(trace, found, str(checked.parsed.item(row).get("period", "period"))),
    )
