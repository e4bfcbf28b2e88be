"""Infer the descriptions of a shop's files and read them, in dependency order.

The codes in the item files help to identify the SKU column of the sales. The sales then supply the
item names, the calendar and the units of measure with which every other file is read.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, log
from rqprice.files.reading import FRAME
from rqprice.files.sheets import Chunk
from rqprice.inputs.fields import DEMAND, SUPPLIER_TERMS
from rqprice.inputs.headers import is_plan
from rqprice.inputs.quantities import option_quantity
from rqprice.shop.reading.accounts import Account, Totals, sales_totals
from rqprice.shop.reading.deal_calendar import DealCalendar
from rqprice.shop.reading.description import ROLES, Description, Kind
from rqprice.shop.reading.flags import Flags
from rqprice.shop.reading.guessing import items as guessed_items
from rqprice.shop.reading.guessing import lines as guessed_lines
from rqprice.shop.reading.guessing.layout import open_for_guessing
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.sales import guess_sales
from rqprice.shop.reading.guessing.stock import guess_repeated, guess_stock
from rqprice.shop.reading.guessing.vocabulary import expected_under
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.ledger import Ledger, read_ledger
from rqprice.shop.reading.history.merging import combine_ledgers
from rqprice.shop.reading.history.observations import History, observed
from rqprice.shop.reading.items.catalogue import Catalogue, Stream
from rqprice.shop.reading.items.coverage import require_fields, warn_of_overlaps
from rqprice.shop.reading.items.item_rows import ItemFile, ItemRows
from rqprice.shop.reading.items.reading import ItemContext, item_file, read_items
from rqprice.shop.reading.items.stock import STOCK_QUANTITIES
from rqprice.shop.reading.matching import ItemIndex, as_texts
from rqprice.shop.reading.open_orders import OpenOrders, OrderLines, leave_out_overlaps
from rqprice.shop.reading.options import remembered
from rqprice.shop.reading.rows import Rows
from rqprice.shop.reading.shop import Shop
from rqprice.shop.reading.stated_forecast import read_stated_forecast
from rqprice.shop.reading.value_totals import ValueTotals

STALE_SALES_DAYS = 21  # Warn if the sales end more than this number of days before today.
YEARS_OF_STOCK = 2  # Warn if the total stock would last longer than this number of years.
MANY_ROWS = 10  # Warn if an item's stock is the sum of at least this number of rows, on average.
EXAMPLES = 3  # The number of example cells to show for each column.


@dataclass(frozen=True)
class Purpose:
    """What the calling command needs from a shop's files, which determines how they are read."""

    stock: bool = False  # Whether to read stock levels and merge to one row per item, for an order.
    today: object = None  # The day of the order, as the user gave it.
    refit: bool = False  # Whether demand estimated from the sales overrides a stored fit's.
    # The files whose price, R and Q are read as a given policy: the first, or any stored plan.
    policy: Literal["first", "plans"] | None = None
    describe: bool = False  # Whether to record a file's read error and continue.
    value_totals: bool = False  # Whether to total the units by each categorical column.


class ShopReader:
    """Reads a shop's files, one kind of file at a time, and accumulates the result in `shop`."""

    def __init__(self, files: Sequence[Description], flags: Flags, purpose: Purpose) -> None:
        self.flags = flags
        self._files = files
        self._purpose = purpose
        self.shop = Shop(Clock.of(None), Clock.of(None).end)
        self._accounts: dict[Guess, Account] = {}
        self._filters_met: set[tuple[str, str]] = set()
        self._items = self._open("items")
        self._open_orders = self._open("open_orders")
        self._calendars = self._open("calendar")
        self._forecasts = self._open("forecast")
        flags.refuse_unknown_columns([guess.file for guess in self._accounts])

    def stored_read_options(self) -> dict[str, Any]:
        """Return the sales-reading options stored in a fitted file or plan among the item files.

        The options come from the `read_with` column. The result is empty if no file has any.
        """
        for guess in (each for each in self._items if "read_with" in each.file.headers):
            if texts := guess.sample.labels("read_with"):
                try:
                    return dict(json.loads(texts[0]))
                except (ValueError, TypeError):
                    why = "its column 'read_with' is damaged; clear it, and give its flags again"
                    raise InputError(f"{guess.file.name}: {why}") from None
        return {}

    def read(self, with_items: bool = True) -> Shop:
        """Read all the files, skipping item files unless `with_items`, and return the `Shop`."""
        self.read_sales()
        self._read_forecast()
        self._read_calendar()
        if with_items:
            self.read_items()
        self._read_open_orders()
        return self.finish()

    def finish(self) -> Shop:
        """Run the final checks, and return the `Shop` with a summary of how each file was read.

        Checks that each --keep and --drop filter matched, and adds a warning if the stock is
        implausibly large relative to sales.
        """
        self.flags.check_filters([guess.file for guess in self._accounts], self._filters_met)
        weeks = self.shop.weeks_of_stock
        if weeks and weeks > 52 * YEARS_OF_STOCK:
            self._add_warning(
                f"the stock would last {weeks / 52:,.0f} years at the recent rate of sales; "
                "check that the right stock column was read, and that no rows are counted twice"
            )
        order = list(ROLES)
        accounts = sorted(self._accounts.values(), key=lambda x: order.index(x.totals.holds))
        return replace(self.shop, accounts=tuple(accounts))

    def read_sales(self) -> None:
        """Read the sales files into `shop`, limiting the history to before the order date."""
        options = self.flags.sales
        guesses = self._open("sales")
        listed = guessed_items.listed_items(self._items)
        ledgers = []
        for guess in guesses:
            with self._reading(guess):
                filtered = self.flags.filtered_headers(guess.file)
                with np.errstate(all="ignore"):
                    guess_sales(
                        guess, listed, filtered, self._date_order, self._purpose.value_totals
                    )
                    ledgers.append(read_ledger(self._rows(guess), options.period))
                guess.file.release()
        if len(ledgers) == len(guesses) > 0:
            with self._reading(guesses[0]):
                ledger = combine_ledgers(ledgers)
                self._build_history(ledger)
                self._account_for_sales(guesses)
        elif not guesses:
            self.shop = replace(self.shop, today=self.shop.clock.today(self._purpose.today))

    def read_items(self) -> None:
        """Read the cost, stock and supplier files into `shop`, joined to the sales by SKU.

        Sets `shop.catalogue` and, if stock levels are being read for an order, `shop.items`.
        """
        guesses = self._items
        purpose = self._purpose
        history = self.shop.history
        context = ItemContext(
            history.index if history else None,
            self.shop.clock,
            self.shop.today,
            purpose.stock,
            option_quantity("pack_size", self.flags.fields.get("pack_size", 0))[0],
        )
        self._guess_items(context.sold)
        stream = self._stream(guesses[0], context) if guesses and self._can_stream() else None
        files = [stream.sample] if stream else []
        for guess in guesses[len(files) :]:
            with self._reading(guess):
                files.append(self._read_item_file(guess, context, unique=bool(files)))
        if len(files) < len(guesses) or not (files or history):
            return
        with self._reading(guesses[0] if guesses else None):
            catalogue = Catalogue(
                self._without_superseded(files), self.flags.fields, history, stream
            )
            warn_of_overlaps(catalogue.outline)
            if not purpose.stock:  # An order checks its fields once all files have been read.
                require_fields(catalogue.outline)
            items = catalogue.whole() if purpose.stock else None
            self.shop = replace(self.shop, catalogue=catalogue, items=items)

    def _guess_items(self, sold: ItemIndex | None) -> None:
        policy = self._purpose.policy
        for number, guess in enumerate(self._items):
            if (policy == "first" and number == 0) or (
                policy == "plans" and is_plan(guess.file.headers)
            ):
                guessed_items.take_policy(guess)
        needs_key = self._purpose.stock and "alpha" not in self.flags.fields
        guessed_items.guess_terms(self._items, sold, needs_key, self._date_order)
        if self._purpose.stock:
            guess_stock(self._items, "on_hand" in self.flags.fields, self._date_order)
        guessed_items.warn_of_lookalikes(self._items)

    def _stream(self, guess: Guess, context: ItemContext) -> Stream:
        guess.description.raise_if_unanswered(guess.file.name)
        file = self._item_file(guess)

        def read(part: Callable[[], Chunk]) -> ItemRows:
            return read_items(file, Rows(file.description, file.origin, part()), context, False)

        self._log_summary(guess)
        chunks = (partial(read, part) for part in guess.file.parts())
        no_rows = read(lambda: guess.file.first.take(np.zeros(0, int)))
        return Stream(no_rows, chunks, guess.file.sheets[0].rows)

    @property
    def _date_order(self) -> str | None:
        """The fallback order of day, month and year: from --date-order, or else from the sales."""
        shown = (x.description.date_order for x in self._accounts if x.description.holds == "sales")
        return self.flags.sales.date_order or next(filter(None, shown), None)

    def _open(self, kind: Kind) -> list[Guess]:
        guesses = [
            guess
            for description in self._files
            if description.holds == kind
            for guess in open_for_guessing(description, self.flags)
        ]
        if len(guesses) > 1 and kind in ("calendar", "forecast"):
            raise InputError(
                f"{guesses[1].file.name}: there can be only one {kind} file; "
                "combine the files into one"
            )
        for guess in guesses:
            file = guess.file
            totals = Totals(file.name, kind, sum(sheet.rows for sheet in file.sheets))
            self._accounts[guess] = Account(guess.description, file.origin, totals)
        return guesses

    @contextmanager
    def _reading(self, guess: Guess | None) -> Iterator[None]:
        """Context manager that handles errors while one file is read.

        `guess` holds the open file and its inferred description. For `rqprice describe`, an
        `InputError` is recorded in the file's `Account` instead of being raised, and so are example
        cells and unused headers. For other commands, or if `guess` is None, errors propagate.
        """
        if guess is None or not self._purpose.describe:
            yield
            return
        account = self._accounts[guess]
        try:
            yield
        except InputError as error:
            account.problem = str(error)
        used = guess.description.used_headers()
        shown = [x for x in guess.file.headers if x in used or guess.description.questions]
        account.examples = {header: guess.sample.labels(header)[:EXAMPLES] for header in shown}
        account.unused = [header for header in guess.file.headers if header not in used]

    def _rows(self, guess: Guess) -> Rows:
        """Return a file's rows, with the --keep and --drop rules added to its description.

        Raises `InputError` if a question about the file is unanswered. `guess` holds the open file
        and its inferred description, which is modified in place.
        """
        description = guess.description
        if description.holds != "items" or self._purpose.stock:
            self._filters_met |= self.flags.edit_values(description, guess.file)
        if description.holds == "items" and self._purpose.stock:
            guess_repeated(guess)
        rows = Rows(description, guess.file.origin, guess.file.whole())
        if self._purpose.value_totals:
            unused = [x for x in guess.unused_categories() if x in rows.chunk.table.column_names]
            self._accounts[guess].value_totals = ValueTotals.of(rows, unused)
        description.raise_if_unanswered(guess.file.name)
        return rows

    def _account(
        self,
        guess: Guess,
        rows: Rows,
        items: int,
        units: Array | None = None,
        days: Array | None = None,
    ) -> None:
        """Record a file's totals in its `Account`, and log them except in `rqprice describe`.

        `guess` identifies the file, and `rows` holds its rows. `items` is the number of items,
        `units` the quantities to sum, and `days` the day numbers that give the date range.
        """
        days = np.zeros(0) if days is None else days[np.isfinite(days)]
        dates = (
            [self.shop.clock.write(day) for day in (days.min(), days.max())] if days.size else []
        )
        total = None if units is None else float(units[np.isfinite(units)].sum())
        account = self._accounts[guess]
        used = int(rows.kept.sum())
        account.totals = Totals(
            rows.name, rows.description.holds, len(rows), used, items, total, *dates
        )
        account.left_out = dict(rows.left_out)
        self._log_summary(guess)

    def _log_summary(self, guess: Guess) -> None:
        if not self._purpose.describe:
            log.info(self._accounts[guess].sentence)

    def _add_warning(self, text: str) -> None:
        self.shop = replace(self.shop, cautions=(*self.shop.cautions, text))

    def _build_history(self, ledger: Ledger) -> None:
        options = self.flags.sales
        history = observed(ledger, options, options.until)
        clock = Clock.of(history)
        today = clock.today(self._purpose.today)
        if history.periods and today < clock.end:
            history = observed(ledger, options, clock.write(today - clock.step))
        elif history.periods and today > clock.end + max(STALE_SALES_DAYS, clock.step):
            ended = f"the sales end {today - clock.end:,.0f} days before {clock.write(today)}"
            self._add_warning(f"{ended}, so the forecast is old; export the more recent sales")
        history = replace(history, read_with=remembered(options, self.flags.reading))
        clock = Clock.of(history)
        self.shop = replace(self.shop, ledger=ledger, history=history, clock=clock, today=today)

    def _account_for_sales(self, guesses: Sequence[Guess]) -> None:
        ledger, history = self.shop.ledger, self.shop.history
        assert ledger and history
        self._accounts[guesses[0]].left_out = history.left_out
        start = 0
        for guess in guesses:
            account = self._accounts[guess]
            files = range(start, start + len(guess.file.sheets))
            account.totals = sales_totals(ledger, history, files)
            if len(files) > 1 and self._purpose.describe:
                account.by_file = [sales_totals(ledger, history, range(i, i + 1)) for i in files]
            start = files.stop
            self._log_summary(guess)
        for example in ledger.examples:
            log.warning(example)

    def _read_forecast(self) -> None:
        for guess in self._forecasts:
            with self._reading(guess):
                history = self._history_for(guess)
                guessed_lines.guess_forecast(guess, history, self._date_order)
                rows = self._rows(guess)
                history, stated = read_stated_forecast(rows, history)
                self.shop = replace(self.shop, history=history, stated_forecast=stated)
                days = self.shop.clock.read(rows, "date", self.shop.today)[0][rows.kept]
                items = int((~np.isnan(stated)).any(axis=1).sum())
                self._account(guess, rows, items, rows.numbers("mean")[0][rows.kept].clip(0), days)

    def _read_calendar(self) -> None:
        for guess in self._calendars:
            with self._reading(guess):
                history = self._history_for(guess)
                guessed_lines.guess_calendar(guess, history, self._date_order)
                rows = self._rows(guess)
                deals = DealCalendar.read(rows, history, self.shop.today)
                self.shop = replace(self.shop, deals=deals)
                days = np.r_[deals.start, deals.end - self.shop.clock.tick]
                self._account(guess, rows, len(np.unique(deals.item)), days=days)
                if len(deals.end) and deals.end.max() <= self.shop.today:
                    past = f"every deal in {rows.name} is in the past"
                    self._add_warning(
                        f"{past}, so no promotion is forecast; check the file's dates"
                    )

    def _history_for(self, guess: Guess) -> History:
        if self.shop.history is None:
            kind = guess.description.holds
            raise InputError(
                f"{guess.file.name}: a {kind} needs --sales, because the sales history "
                "defines the items and periods"
            )
        return self.shop.history

    def _read_open_orders(self) -> None:
        shop = self.shop
        exports = {}
        for guess in self._open_orders:
            with self._reading(guess):
                index, pack_size = self._orderable_items()
                guessed_lines.guess_open_orders(
                    guess, index, shop.clock, shop.today, self._date_order
                )
                rows = self._rows(guess)
                if index is None:  # With no sales or item file, take the items from the orders.
                    index = ItemIndex(as_texts(rows.text("sku").unique().drop_null().to_pylist()))
                    pack_size = np.full(len(index.skus), np.nan)
                exports[guess] = OrderLines.read(rows, index, pack_size, shop.clock, shop.today)
        leave_out_overlaps(list(exports.values()))
        found = []
        for guess, lines in exports.items():
            with self._reading(guess):
                found.append(orders := lines.open_orders(shop.clock, shop.today))
                items = len(np.unique(orders.item))
                self._account(guess, lines.rows, items, orders.quantity, orders.due)
        if found:
            self.shop = replace(self.shop, open_orders=OpenOrders.joined(found))

    def _orderable_items(self) -> tuple[ItemIndex | None, Array]:
        """Return the index of the items that open orders may refer to, and each item's pack size.

        Unknown pack sizes are NaN. The index is None if neither stock nor sales have been read.
        """
        items, history = self.shop.items, self.shop.history
        if items is not None:
            pack_size = items.parsed(["pack_size"])["pack_size"]
            return items.index(history.index if history else None), pack_size
        if history is not None:
            return history.index, np.full(len(history.items), np.nan)
        return None, np.zeros(0)

    def _can_stream(self) -> bool:
        """Return whether the first item file is long and can be planned one chunk at a time."""
        first, *others = self._items
        given = {*self.flags.fields, *(x for each in self._items for x in each.description.columns)}
        interact = {"group", "diversion"} <= given or not given.isdisjoint(SUPPLIER_TERMS)
        # A plan compares all of a cost sheet's prices with a fit's, so it needs them at once.
        joined_to_fit = others and any("fit_status" in x.file.headers for x in self._items)
        by_supplier = any(not other.header("sku") for other in others)
        needs_all = self._purpose.stock or self._purpose.policy or self.shop.history
        return first.file.is_long and not (
            needs_all or interact or joined_to_fit or by_supplier or first.description.repeated
        )

    def _item_file(self, guess: Guess) -> ItemFile:
        key = guess.header("sku")
        return item_file(
            guess.description, guess.file, expected_under("items", key or "") == "codes"
        )

    def _read_item_file(self, guess: Guess, context: ItemContext, unique: bool) -> ItemRows:
        rows = self._rows(guess)
        file = replace(self._item_file(guess), sample=rows.chunk)
        if not (len(rows) or file.name == FRAME or file.of_suppliers):
            raise InputError(f"{file.name}: has a header but no rows")
        items = read_items(file, rows, context, unique or context.with_stock)
        on_hand = items.cells.get("on_hand", [None])[0]
        self._account(guess, rows, len(items), on_hand if isinstance(on_hand, np.ndarray) else None)
        if self._purpose.describe and context.sold and "sku" in items.labels:
            self._accounts[guess].sold = int((context.sold.find(items.labels["sku"]) >= 0).sum())
        each = rows.kept.sum() / max(len(items), 1)
        if context.with_stock and rows.description.repeated == "sum" and each >= MANY_ROWS:
            self._add_warning(
                f"an item's stock is the sum of about {each:,.0f} rows of {rows.name}; "
                "check that the rows are separate locations, and not counts on different days"
            )
        return items

    def _without_superseded(self, files: Sequence[ItemRows]) -> list[ItemRows]:
        """Return `files` without the fields of a stored fit or plan that newer inputs override.

        A stock file overrides a plan's stock, a `review_period` flag overrides the review period
        that a plan chose for a supplier, and refitting overrides fitted demand.
        """
        recounted = any("on_hand" in x.cells and not x.file.is_plan for x in files)
        kept = []
        for rows in files:
            stale: set[str] = set()
            if rows.file.is_plan and recounted:
                stale.update(STOCK_QUANTITIES)
            # The user's review period overrides the one that a plan chose for a supplier.
            chose_review = rows.file.is_plan and rows.has_stored("shared_charge")
            if chose_review and self._purpose.stock and "review_period" in self.flags.fields:
                stale.add("review_period")
            if rows.file.from_fit and self._purpose.refit:
                stale.update(name for name in DEMAND if not rows.has_stored(f"fitted_{name}"))
                rows = replace(rows, file=replace(rows.file, from_fit=False))
            kept.append(rows.without(stale) if stale else rows)
        return kept
