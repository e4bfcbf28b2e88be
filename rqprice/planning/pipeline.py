"""Plan a catalogue, a chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa

from rqprice.arrays import Array
from rqprice.catalogue.catalogue import Catalogue
from rqprice.catalogue.rows import CatalogueRows
from rqprice.inputs.checking import Checked
from rqprice.inputs.columns import Results
from rqprice.inputs.parsing import Parsed
from rqprice.parallel import ordered_map
from rqprice.planning.figures import decide, figure_names
from rqprice.planning.fit_remarks import DOUBT, Fit, doubt_of
from rqprice.planning.table import assemble
from rqprice.solvers.engine import Options

T = TypeVar("T")


@dataclass(frozen=True)
class Planned:
    """A chunk of the plan."""

    rows: CatalogueRows
    parsed: Parsed
    results: Results
    table: pa.Table
    in_doubt: Array  # Planned, but held by its fit or under a caution.


def plan_chunks(
    catalogue: Catalogue,
    options: Options,
    finish: Callable[[Planned, bool], T],
    typed: bool,
    whole: bool = False,
) -> Iterator[T]:
    """Plan on all cores, in the input's order. `finish` takes each chunk, and whether it is first.

    If `typed`, text that holds numbers becomes numbers. Where chunks must agree on types, to make
    one `whole`, that is safe only for a catalogue that comes in one chunk.
    """
    typed = typed and not (whole and catalogue.tables[0].sheet.streamed)
    doubted = set(DOUBT) <= set(catalogue.headers)
    names = figure_names(options, "current_price" in catalogue.sources, doubted)

    def plan(rows: CatalogueRows, first: bool) -> T:
        fit = Fit.of(rows)
        checked = Checked(
            rows.inputs,
            len(rows),
            options.model,
            shelf=True,
            holds=fit.holds if fit else None,
            fitted=fit.gives if fit else None,
        )
        checked.refuse(rows.faults, rows.explain)
        results = decide(checked, options, names, doubt_of(rows, checked) if doubted else None)
        in_doubt = np.zeros(len(rows), bool)
        if fit:
            surges = np.nan_to_num(fit["surge_share"]) * checked.fitted
            results["fill_rate"] = np.asarray(results["fill_rate"]) * (1 - surges)
            results["message"], in_doubt = fit.remarks(checked, results)
            results = fit.without_orders(checked, results)
        table = assemble(catalogue, rows, checked.parsed, results, typed)
        return finish(Planned(rows, checked.parsed, results, table, in_doubt), first)

    yield from ordered_map(lambda task: plan(task[1](), task[0] == 0), enumerate(catalogue.parts()))
    if rows := catalogue.leftovers():
        yield plan(rows, False)
