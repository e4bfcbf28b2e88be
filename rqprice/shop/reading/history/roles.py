"""Which column of a sales history is which: by the user's word, its header, then its contents."""

from dataclasses import dataclass

import numpy as np

from rqprice.errors import InputError, log, suggestion
from rqprice.files.headers import plain, stem, words
from rqprice.files.sheets import first_copy
from rqprice.shop.reading.exports import known_headers, recognised, usual
from rqprice.shop.reading.history.header_words import (
    DISCOUNTS,
    counts_units,
    dated_by_end,
    ends_period,
    is_later_date,
    is_promotion,
    worded_role,
)
from rqprice.shop.reading.history.item_key import PLACES, is_retitled, item_key, refuse_merged_items
from rqprice.shop.reading.history.money_columns import (
    products,
)
from rqprice.shop.reading.history.money_roles import discount_evidence, settle_money
from rqprice.shop.reading.history.options import HistoryOptions
from rqprice.shop.reading.history.role_draft import RoleDraft
from rqprice.shop.reading.history.sample import Sample, in_doubt
from rqprice.shop.reading.history.statuses import is_status
from rqprice.shop.reading.history.till_rolls import has_row_per_unit, may_be_units

DISCOUNT_FORMS = ("share", "percent", "line", "unit")
# What may follow a column's name in a flag, as in `--discount 'Disc=percent'`.
_FORMS = {"discount": DISCOUNT_FORMS, "date": ("start", "end")}
_MATTERS = {"status", "currency", "uom", "measure", "cancelled", "canceled", *DISCOUNTS}


@dataclass(frozen=True)
class Roles:
    """Headers by role. With no key, the file is one item. With no units, each row is one."""

    key: list[str]
    controls: list[str]
    statuses: list[str]
    filters: dict[str, list[tuple[str, str]]]  # Headers and values, under `keep` and `drop`.
    single: dict[str, str]
    discount_form: str | None
    named_revenue: bool  # Whether the user or the export says which column is a line's total.
    proven_discount: str | None  # The discount's form or `INCLUDED`, if another column shows it.
    dated_by_end: bool | None  # Whether a date is its period's last day. None if nothing says.


def is_known(header: str) -> bool:
    """Whether sales histories usually have this header."""
    return bool(usual_role(header) or worded_role(header)) or stem(header) in known_headers("sales")


def usual_role(header: str) -> str | None:
    """The role that a header usually has."""
    return next((role for role, names in usual().items() if stem(header) in names), None)


def assign(sample: Sample, options: HistoryOptions) -> Roles:
    """Settle every role or stop, and say what was taken."""
    return _Assignment(sample, options).roles()


class _Assignment:
    def __init__(self, sample: Sample, options: HistoryOptions) -> None:
        self._sample, self._options = sample, options
        self._name, self._headers = sample.sheet.name, sample.sheet.headers
        self._export = recognised(self._headers, "sales")
        self._draft = RoleDraft(sample)
        self._found = self._draft.found

    def roles(self) -> Roles:
        found, options = self._found, self._options
        forms = self._take_named()
        self._take_usual()
        self._settle_date()
        self._settle_units()
        settle_money(self._draft, bool(self._export or options.price or options.revenue))
        proven = discount_evidence(self._draft)
        filters = {
            kind: [(self._find(kind, header), value) for header, value in options.filters(kind)]
            for kind in ("keep", "drop")
        }
        filtered = found["filter"] = [header for each in filters.values() for header, _ in each]
        found["status"] = [h for h in self._draft.free() if is_status(h, self._sample.labels)]
        found.setdefault(
            "control", [header for header in self._draft.free() if is_promotion(header)]
        )
        self._settle_key(filtered)
        self._report()
        lists = [found.pop(role) for role in ("sku", "control", "status", "filter")]
        single = {role: headers[0] for role, headers in found.items() if headers}
        return Roles(
            lists[0],
            lists[1],
            lists[2],
            filters,
            single,
            forms.get("discount", self._export.discount_form if self._export else None),
            bool(options.revenue or self._export),
            proven,
            forms["date"] == "end" if "date" in forms else dated_by_end(single.get("date", "")),
        )

    def _find(self, role: str, name: str) -> str:
        for header in self._headers:
            if plain(header) == plain(name):
                return header
        raise InputError(
            f"{self._name}: --{role} names {name!r}, which is no column; "
            f"{suggestion(name, self._headers)}"
        )

    def _take_named(self) -> dict[str, str]:
        """Take the user's columns, and give the forms that came with them, by role."""
        forms = {}
        for role in self._options.COLUMNS:
            names = self._options.named(role)
            if names and "=" in names[0] and names[0].rpartition("=")[2] in _FORMS.get(role, ()):
                names[0], _, forms[role] = names[0].rpartition("=")
            if names:
                none = "none" not in map(plain, self._headers)
                self._found[role] = [
                    self._find(role, name) for name in names if not (none and plain(name) == "none")
                ]
        if self._found.get("price") == []:
            self._found.setdefault("revenue", [])
        if self._found.get("revenue"):
            self._found.setdefault("price", [])
        return forms

    def _take_usual(self) -> None:
        """Give each role that is still open the free header that best suits it."""
        own = self._export.headers if self._export else {}
        for role in dict.fromkeys([*own, *usual()]):
            if role in self._found or role == "marks":
                continue
            names, free = own.get(role, usual().get(role, [])), self._draft.free()
            free += self._found.get("instrument", []) if role == "cost" else []
            ranks = {h: float(names.index(x)) for h in free if (x := stem(first_copy(h))) in names}
            if role == "units" and role not in own:  # Any word for a quantity beats "sales".
                rank = names.index("weeklysales") - 0.5
                counted = filter(counts_units, free)
                ranks = {h: rank - 0.25 * ("sold" in words(h)) for h in counted} | ranks
            best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
            if len(best) > 1 and role in self._options.COLUMNS:
                why = f"{best[0]!r} and {best[1]!r} could both give {role}"
                raise in_doubt(self._name, why, role, best)
            if best or not names:
                self._found[role] = best[:1]

    def _settle_date(self) -> None:
        """A column of dates is the date, whatever it is called, and beats a numbered period."""
        sample, taken = self._sample, self._draft.one("date")
        if self._options.date or (taken and sample.holds_dates(taken)):
            return
        dated = [header for header in self._draft.free() if sample.holds_dates(header)]
        likely = [h for h in dated if not is_later_date(h)]
        likely = [h for h in likely if not ends_period(h)] or likely
        numbered = [h for h in self._draft.worded("date") if len(sample.labels(h)) > 2]
        if not (taken or dated) and len(numbered) == 1:
            self._found["date"] = numbered
            return
        if taken:  # An item's launch date is no date of sale.
            likely = [
                h
                for h in likely
                if sample.count([h]) >= sample.count([taken]) / 2 or sample.numbers(taken) is None
            ]
            likely = [
                h
                for h in likely
                if sample.count([h, *self._found.get("sku", ())])
                > sample.count(self._found.get("sku", ()))
            ]
        if likely and len({frozenset(x[:10] for x in sample.labels(h)) for h in likely}) == 1:
            self._found["date"] = likely[:1]
        elif likely or not taken:
            worded = [h for h in self._draft.free() if {"date", "week", "month"} & set(words(h))]
            if choices := list(dict.fromkeys([*likely, *dated, *worded])):
                why = "cannot tell which column is the date of sale"
                raise in_doubt(self._name, why, "date", [*choices, "none"])

    def _settle_units(self) -> None:
        sample, found, taken = self._sample, self._found, self._draft.one("units")
        if self._options.units or (taken and stem(taken) != "sales"):
            return
        money = [*found.get("price", ()), *found.get("revenue", ())]
        triples = products(sample, [*money, *self._draft.free(), *filter(None, [taken])])
        counts = list(dict.fromkeys(a for a, _, _ in triples if a not in money))
        worded = [h for h in self._draft.worded("units") if sample.numbers(h) is not None]
        if len(counts) == 1 or len(worded) == 1:
            found["units"] = counts if len(counts) == 1 else worded
            if taken and taken not in found["units"] and len(counts) != 1:
                found.setdefault("revenue", [taken])
        elif not taken and not has_row_per_unit(sample, self._draft.taken(), self._draft.free()):
            likely = sorted(
                (h for h in self._draft.numeric() if h in counts or may_be_units(h)),
                key=lambda h: (h not in counts, h not in worded, sample.holds_fractions(h)),
            )
            totals = self._draft.worded("revenue")
            why = "no column gives units (with none, each row is one unit)"
            raise in_doubt(self._name, why, "units", [*(likely or [*money, *totals])[:11], "none"])

    def _settle_key(self, filtered: list[str]) -> None:
        sample, found, date = self._sample, self._found, self._draft.one("date")
        description = found.pop("description", [])
        if "sku" in found:
            found["name"] = found.get("name") or description
            self._settle_spare_code()
            return
        name = self._draft.one("name") or next(iter(description), None)
        found.pop("name", None)
        if self._export and name:
            found["sku"] = [name]
            return
        free = [h for h in self._headers if h in (*self._draft.free(), *filtered)]
        codes = [h for h in self._draft.worded("sku") if sample.cells(h).codes.min() >= 0]
        if len(codes) == 1 and (name or not sample.holds_names(codes[0])):
            key = item_key(sample, [h for h in free if h != name], codes[0], date)
            found["sku"] = [
                *codes,
                *(h for h in key if sample.count([*codes, h]) > sample.count(codes)),
            ]
            return
        found["sku"] = key = item_key(sample, free, name, date)
        if not key and not self._options.group:
            found["sku"] = key = found.pop("group", [])
        if not name:
            price, units, total = map(self._draft.numbers, ("price", "units", "revenue"))
            with np.errstate(all="ignore"):
                price = (
                    total / units
                    if price is None and total is not None and units is not None
                    else price
                )
            refuse_merged_items(sample, self._draft.free(), key, date, price)

    def _settle_spare_code(self) -> None:
        """Where codes are blank, another code serves better than a name that has been edited."""
        sample, key, name = self._sample, self._draft.one("sku"), self._draft.one("name")
        if not key or "spare_code" in self._found or sample.cells(key).codes.min() >= 0:
            return
        for code in (h for h in self._draft.free() if "sku" in (usual_role(h), worded_role(h))):
            if sample.cells(code).codes.min() >= 0 and (
                is_retitled(sample, code, name, self._draft.one("date"))
                if name
                else not sample.labels(key)
            ):
                self._found["spare_code"] = [code]
                return

    def _report(self) -> None:
        name, free = self._name, self._draft.free()
        said = "; ".join(
            f"{role.replace('_', ' ')} from {', '.join(map(repr, headers))}"
            for role, headers in self._found.items()
            if headers
        )
        unused = ", ".join(map(repr, free[:20])) + ", …" * (len(free) > 20)
        system = f"is an export of {self._export.system}, with " if self._export else ""
        log.info(f"{name}: {system}{said}." + (f" Not used: {unused}." if free else ""))
        if not self._draft.one("units"):
            log.info(f"{name}: has no quantities, so each row is taken as one unit sold.")
        for header in (h for h in free if len(self._sample.labels(h)) > 1):
            if PLACES & set(words(header)):
                flags = " ".join(f"--sku '{each}'" for each in (*self._found["sku"], header))
                log.warning(
                    f"{name}: sales are summed over {header!r}. To plan each apart, say {flags}."
                )
            elif _MATTERS & set(words(header)) and not self._export:
                log.warning(
                    f"{name}: {header!r} is not used, but may bear on what was sold or paid. See "
                    "--keep, --drop and --discount."
                )
