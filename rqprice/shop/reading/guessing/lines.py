"""Infer how to read files of open purchase orders, promotion calendars and user forecasts."""

from rqprice.errors import quiet
from rqprice.inputs.headers import stem, trailing_unit
from rqprice.inputs.quantities import write_unit
from rqprice.shop.reading.description import ROLES
from rqprice.shop.reading.guessing.formats import (
    guess_date_order,
    guess_dated_by,
    guess_decimal,
    guess_empty_texts,
)
from rqprice.shop.reading.guessing.keys import guess_key
from rqprice.shop.reading.guessing.roles import Guess
from rqprice.shop.reading.guessing.values import (
    guess_deal_statuses,
    guess_measures,
    guess_order_statuses,
)
from rqprice.shop.reading.guessing.vocabulary import MIN_COMMON_SCORE, hints_at
from rqprice.shop.reading.history.clock import Clock
from rqprice.shop.reading.history.observations import History
from rqprice.shop.reading.matching import ItemIndex
from rqprice.shop.reading.rows import Rows

ORDERED = ("quantity", "received", "cancelled")


def guess_open_orders(
    guess: Guess, items: ItemIndex | None, clock: Clock, today: float, date_order: str | None
) -> None:
    """Infer the columns, formats and statuses of a file of open purchase orders, in place.

    `items` indexes the known items. `today` is a day number on `clock`, used to tell delivery dates
    from order dates. `date_order` is the fallback for ambiguous dates.
    """
    description = guess.description
    roles = [role for role in ROLES["open_orders"] if role not in ("sku", "status")]
    guess.take_export(ROLES["open_orders"])
    _require_key(guess, items)
    guess.assign(roles, least=MIN_COMMON_SCORE)
    # A file that gives the outstanding quantity needs no other quantity column.
    guess.assign([role for role in roles if role not in ORDERED or not guess.header("outstanding")])
    if not guess.header("outstanding"):
        guess.require("quantity", "the units ordered")
    if not (guess.header("due") or guess.header("date")):
        guess.assign(["due"], guess.by_contents("due"))
    guess_decimal(guess, ["outstanding", *ORDERED])
    guess_empty_texts(guess, "due", "no_date")
    guess_date_order(guess, ["due", "date", "placed", "closed"], date_order)
    if guess.header("date") and not description.questions:
        _settle_bare_date(guess, clock, today)

    if description.values is None:
        description.values = {}
        # A column such as "Arrived" is a status only if it was not assigned as a quantity or a
        # date.
        statuses = [x for x in guess.free if guess.role("status").score(x)]
        if "status" in description.columns:
            statuses = list(description.headers("status"))
        for header in statuses:
            guess_order_statuses(guess, header)
            guess.ignored.add(header)
        guess_measures(guess, "outstanding" if guess.header("outstanding") else "quantity")
    if not (guess.header("outstanding") or guess.export):
        guess.warn_of_unused()


def guess_calendar(guess: Guess, history: History, date_order: str | None) -> None:
    """Infer the columns, formats and statuses of a promotion calendar, updating `guess` in place.

    `history` supplies the known items and the names of the promotion flags.
    """
    description = guess.description
    known = set(map(stem, history.flags))
    if guess.is_open("control") and (flags := [x for x in guess.free if stem(x) in known]):
        description.give(
            "control", *flags, reason="the sales have a promotion flag of the same name"
        )
    _require_key(guess, history.index)
    guess.assign(ROLES["calendar"])
    guess.require("date", "the day on which a deal starts")
    if not any(map(guess.header, ("price", "discount", "control"))):
        listed = ", ".join(history.flags) or "none"
        why = (
            f"the calendar has no price, no discount, and none of the sales' flags ({listed}); "
            "name the column that gives the price during each deal"
        )
        guess.ask_for_column("price", why, filter(guess.sample.holds_numbers, guess.free))
    if (header := guess.header("length")) and not description.columns["length"].unit:
        guess.restate("length", unit=write_unit(trailing_unit(header, "lead_time")))
    if (header := guess.header("discount")) and hints_at("percent", header):
        description.discount_form = description.discount_form or "percent"
    guess_decimal(guess, ["price", "discount", "length", "control"])
    guess_date_order(guess, ["date", "until"], date_order)
    if description.values is None:
        description.values = {}
        for header in description.headers("status"):
            guess_deal_statuses(guess, header)


def guess_forecast(guess: Guess, history: History, date_order: str | None) -> None:
    """Infer the item, date and mean demand columns of a user's forecast file.

    Updates `guess.description` in place. `history` supplies the known items, and `date_order` is
    the fallback for ambiguous dates.
    """
    guess.assign(["date", "mean"])
    if len(history.items) > 1:
        _require_key(guess, history.index)
    else:
        guess_key(guess, history.index)
    guess.require("date", "the period that each row forecasts")
    guess.require("mean", "the units that you expect to sell in each period")
    guess_decimal(guess, ["mean"])
    guess_date_order(guess, ["date"], date_order)
    guess_dated_by(guess)
    guess.description.values = guess.description.values or {}


def _require_key(guess: Guess, items: ItemIndex | None) -> None:
    """Assign the file's item key, or record a question for the user if no column qualifies."""
    guess_key(guess, items)
    if not guess.header("sku"):
        guess.ask_for_column(
            "sku",
            "no column holds the items' codes or names, as far as the headers and values show; "
            "name the column that identifies each item",
            guess.free,
        )


def _settle_bare_date(guess: Guess, clock: Clock, today: float) -> None:
    """Decide whether an open-orders column headed just "Date" is the due date or the order date.

    It is the due date if no other column is, and either some of its dates are `today` or later, or
    another column gives the order date.
    """
    description = guess.description
    with quiet():
        days, _ = clock.read(
            Rows(description, guess.file.origin, guess.file.whole()), "date", today
        )
    is_due = not guess.header("due") and bool((days >= today).any() or guess.header("placed"))
    role = "due" if is_due else "placed"
    spec = description.columns.pop("date")
    if not guess.header(role):
        description.columns[role] = spec
        description.reasons[role] = (
            "some of its dates are still to come, or another column gives the order date"
            if is_due
            else "its dates are all in the past, or another column gives the due date"
        )
