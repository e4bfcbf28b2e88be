"""The work of `rqprice plan`: stream the plan to its files, and sum it up on the way."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from rqprice.api.shop.planning import open_catalogue
from rqprice.cli.shared.output import finish, progress_bar, remark, show
from rqprice.cli.shared.streams import output_error
from rqprice.files.atomic import refuse_overwriting, replacing
from rqprice.files.writers import Writer
from rqprice.files.writing import WRITERS, check_page_name, writer_for, writing
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, plan_chunks
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.summary import PlanSummary
from rqprice.shop.planning.table import plan_table
from rqprice.shop.reading.catalogue.catalogue import Catalogue
from rqprice.shop.reading.history.sources import sales_paths
from rqprice.shop.reports.buyer_view import buyer_sheet
from rqprice.shop.reports.plan_tables import LEADING, plan_tables
from rqprice.solvers.engine import Options
from rqprice.version import __version__

REPORT_ROWS = 1000  # In each of a report's tables, which keeps any page under 5 MB.
READER_LEFT = 141  # The exit code that shells give a program whose pipe was closed.


@dataclass(frozen=True)
class PlanFiles:
    """What a plan reads and writes."""

    items: Sequence[Path]
    sales: Sequence[Path]
    out: Path | None
    report: Path | None


def run_plan(files: PlanFiles, style: str, flags: dict[str, Any]) -> None:
    """Plan, write and print. No file is replaced until all are complete."""
    refuse_overwriting(
        [*files.items, *sales_paths(files.sales), flags["forecast"]], [files.out, files.report]
    )
    kind = writer_for(files.out) if files.out else Writer
    check_page_name(files.report)
    record = _record(files, flags)
    solver, columns = (
        Options(flags.pop("model"), flags.pop("method"), realized=True),
        flags.pop("columns"),
    )
    forecast = flags.pop("forecast")
    catalogue, estimates = open_catalogue(
        files.items, files.sales or None, columns, flags, forecast
    )
    kind.check_size(catalogue.tables[0].sheet.rows)

    with ExitStack() as stack:
        page = stack.enter_context(replacing(files.report)) if files.report else None
        writers = [stack.enter_context(writing(files.out, buyer_sheet))] if files.out else []
        printers = [WRITERS[style](sys.stdout.buffer)] if style in ("csv", "json") else []
        keep, saving = REPORT_ROWS if page else LEADING, bool(writers or page)
        summary = _stream(catalogue, estimates, solver, writers + printers, keep, saving)
        for printer in printers:
            printer.close()
        if page:
            from rqprice.shop.reports.page import plan_page

            page.write_bytes(plan_page(summary, estimates, solver.model, record))
    if not printers:
        show(style, plan_tables(summary), [])
    if written := [str(path) for path in (files.out, files.report) if path]:
        remark(f"Wrote {' and '.join(written)}.")
    elif not printers:
        remark("To keep every row, add -o plan.csv.")
    finish(summary.failures, summary.counts["items"])


def _stream(
    catalogue: Catalogue,
    estimates: Estimates | None,
    solver: Options,
    writers: list[Writer],
    keep: int,
    saving: bool,
) -> PlanSummary:
    """Plan chunk by chunk, and hand each to the writers."""
    # Text becomes numbers only if every chunk is sure to agree on which columns hold them.
    typed = any(each.typed for each in writers)
    typed &= not (catalogue.streamed and any(each.one_schema for each in writers))

    def encode(plan: Plan, first: bool) -> tuple[list[Any], PlanSummary]:
        table = plan_table(plan, typed)
        return [each.encode(table, first) for each in writers], PlanSummary.of(plan, keep)

    summary = PlanSummary(keep)
    with progress_bar(catalogue.tables[0].sheet.rows, "item") as progress:
        for encoded, part in plan_chunks(catalogue, PlanOptions(solver), estimates, encode):
            for writer, chunk in zip(writers, encoded, strict=True):
                writer.write(chunk)
            summary.add(part)
            progress(part.counts["items"])
            if not saving and output_error():  # The rest would go nowhere.
                raise click.exceptions.Exit(READER_LEFT)
    return summary


def _record(files: PlanFiles, flags: Mapping[str, Any]) -> dict[str, str]:
    """The inputs and options, for the report. Folders are left off, since it will be forwarded."""
    given = {
        name.replace("_", " "): value for name, value in flags.items() if value or value is False
    }
    return {
        "Items": ", ".join(path.name for path in files.items) or "none",
        "Sales": ", ".join(path.name for path in files.sales) or "none",
        "Options": "; ".join(
            f"{name}: {', '.join(value) if isinstance(value, tuple) else value}"
            for name, value in given.items()
        ),
        "Plan file": files.out.name if files.out else "not written (add -o plan.csv)",
        "Version": f"rqprice {__version__}",
    }
