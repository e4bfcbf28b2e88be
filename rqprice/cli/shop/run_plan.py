"""The implementation of `rqprice plan`: stream the plan to its files while summarising it."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from rqprice.api.shop.planning import open_catalogue, solver_options
from rqprice.api.shop.settings import CommandArguments
from rqprice.cli.shared.output import finish, progress_bar, remark, show
from rqprice.cli.shared.streams import output_error
from rqprice.files.atomic import replacing
from rqprice.files.writers import Writer
from rqprice.files.writing import WRITERS, check_page_name, writer_for, writing
from rqprice.shop.planning.estimates import Estimates
from rqprice.shop.planning.pipeline import PlanOptions, plan_chunks
from rqprice.shop.planning.plan import Plan
from rqprice.shop.planning.summary import PlanSummary
from rqprice.shop.reading.items.catalogue import Catalogue
from rqprice.shop.reports.buyer_view import buyer_sheet
from rqprice.shop.reports.plan_file import plan_table
from rqprice.shop.reports.plan_tables import LEADING, plan_tables
from rqprice.solvers.engine import Options
from rqprice.version import __version__

REPORT_ROWS = 1000  # The most rows per table of the HTML report, to keep it under 5 MB.
BROKEN_PIPE_EXIT = 141  # The exit code that shells give a program whose pipe was closed.


def run_plan(call: CommandArguments, out: Path | None, report: Path | None, style: str) -> None:
    """Plan the catalogue, write the plan to `out` and an HTML `report`, and print in `style`.

    Either path may be None. No existing file is replaced until all outputs are complete.
    """
    kind = writer_for(out) if out else Writer
    check_page_name(report)
    solver = solver_options(call)
    catalogue, estimates = open_catalogue(call)
    kind.check_size(catalogue.size)

    with ExitStack() as stack:
        page = stack.enter_context(replacing(report)) if report else None
        writers = [stack.enter_context(writing(out, buyer_sheet))] if out else []
        printers = [WRITERS[style](sys.stdout.buffer)] if style in ("csv", "json") else []
        keep = REPORT_ROWS if page else LEADING
        saving = bool(writers or page)
        summary = _stream(catalogue, estimates, solver, writers + printers, keep, saving)
        for printer in printers:
            printer.close()
        if page:
            from rqprice.shop.reports.plan_page import plan_page

            page.write_bytes(plan_page(summary, estimates, solver.model, _record(call, out)))
    if not printers:
        show(style, plan_tables(summary), [])
    if written := [str(path) for path in (out, report) if path]:
        remark(f"Wrote {' and '.join(written)}.")
    elif not printers:
        remark("To save the full plan, add -o plan.csv.")
    finish(summary.failures, summary.counts["items"])


def _stream(
    catalogue: Catalogue,
    estimates: Estimates | None,
    solver: Options,
    writers: list[Writer],
    keep: int,
    saving: bool,
) -> PlanSummary:
    """Plan the catalogue in chunks, pass each chunk to `writers`, and return the plan's summary.

    `keep` is the number of rows that each summary table retains. Unless files are being written
    (`saving`), the command exits as soon as standard output fails.
    """
    # Convert text columns to numbers only if all chunks are certain to have the same schema.
    typed = any(each.typed for each in writers)
    typed &= not (catalogue.streamed and any(each.one_schema for each in writers))

    def encode(plan: Plan, first: bool) -> tuple[list[Any], PlanSummary]:
        table = plan_table(plan, typed)
        return [each.encode(table, first) for each in writers], PlanSummary.of(plan, keep)

    summary = PlanSummary(keep)
    with progress_bar(catalogue.size, "item") as progress:
        for encoded, part in plan_chunks(catalogue, PlanOptions(solver), estimates, encode):
            for writer, chunk in zip(writers, encoded, strict=True):
                writer.write(chunk)
            summary.add(part)
            progress(part.counts["items"])
            if not saving and output_error():  # No destination is left for the remaining rows.
                raise click.exceptions.Exit(BROKEN_PIPE_EXIT)
    return summary


def _record(call: CommandArguments, out: Path | None) -> dict[str, str]:
    """Describe the run's input files, options and version as label-text pairs for the report.

    File names omit their folders, because the report may be shared.
    """

    def names(kind: str) -> str:
        sources = [x for each in call.files if each.holds == kind for x in each.sources]
        return ", ".join(Path(str(source)).name for source in sources) or "none"

    solver = solver_options(call)
    settings = {"model": solver.model, "method": solver.method, **call.settings}
    return {
        "Items": names("items"),
        "Sales": names("sales"),
        "Options": "; ".join(
            f"{name.replace('_', ' ')}: {', '.join(value) if isinstance(value, tuple) else value}"
            for name, value in settings.items()
        ),
        "Plan file": out.name if out else "not written (add -o plan.csv)",
        "Version": f"rqprice {__version__}",
    }
