"""Which column of a sales history is which: by the user's word, its header, then its contents."""

import re
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from rqprice.arrays import Array
from rqprice.errors import InputError, log, suggestion
from rqprice.files.exports import known_headers, recognised, usual
from rqprice.files.headers import plain, stem, words
from rqprice.files.sheets import first_copy
from rqprice.history.item_key import PLACES, item_key, of_the_sale, refuse_merged_items
from rqprice.history.options import HistoryOptions
from rqprice.history.sample import Sample, in_doubt
from rqprice.history.statuses import is_status

DISCOUNT_FORMS = ("share", "percent", "line", "unit")
_PROMOTION = re.compile(
    r"(is|on)?(promo|feat(ure|ured|mainpage)?$|display$|deal$|event|holiday$|coupon$|sale$)"
)
_NOT_A_FLAG = set("price id ids code codes date name".split())
_QUANTITIES = {"qty", "quantity", "units"}
_NOT_SOLD = set("price cost per hand stock returned refunded cancelled pack case min".split())
_DISCOUNTS = {"discount", "discounts", "disc", "rabatt", "markdown"}
_NOT_CHARGED = set("cost compare list original purchase competitor shipping tax min max".split())
_LATER_DATES = re.compile(
    r"ship|due|deliver|birth|cancel|void|paid|pay|updat|modif|expir|fulfil|end"
)
_MATTERS = {"status", "currency", "uom", "measure", "cancelled", "canceled", *_DISCOUNTS}


@dataclass(frozen=True)
class Roles:
    """Headers by role. With no key, the file is one item."""

    key: list[str]
    controls: list[str]
    statuses: list[str]
    filters: dict[str, list[tuple[str, str]]]  # Headers and values, under `keep` and `drop`.
    single: dict[str, str]
    discount_form: str | None
    named_revenue: bool  # Whether the user or the export says which column is a line's total.


def is_known(header: str) -> bool:
    """Whether sales histories usually have this header."""
    return bool(usual_role(header)) or stem(header) in known_headers("sales")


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
        self._found: dict[str, list[str]] = {}  # An empty list: the role is settled, as no column.

    def roles(self) -> Roles:
        found, options = self._found, self._options
        form = self._take_named()
        self._take_usual()
        self._settle_date()
        self._settle_units()
        self._settle_money()
        filters = {
            kind: [(self._find(kind, header), value) for header, value in options.filters(kind)]
            for kind in ("keep", "drop")
        }
        filtered = found["filter"] = [header for each in filters.values() for header, _ in each]
        found["status"] = [h for h in self._free() if is_status(h, self._sample.labels)]
        found.setdefault("control", [header for header in self._free() if _is_promotion(header)])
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
            form,
            bool(options.revenue or self._export),
        )

    def _free(self) -> list[str]:
        taken = {header for each in self._found.values() for header in each}
        return [header for header in self._headers if header not in taken]

    def _one(self, role: str) -> str | None:
        return next(iter(self._found.get(role, ())), None)

    def _numbers(self, role: str) -> Array | None:
        return self._sample.numbers(header) if (header := self._one(role)) else None

    def _find(self, role: str, name: str) -> str:
        for header in self._headers:
            if plain(header) == plain(name):
                return header
        raise InputError(
            f"{self._name}: --{role} names {name!r}, which is no column; "
            f"{suggestion(name, self._headers)}"
        )

    def _take_named(self) -> str | None:
        """Take the user's columns, and give the form of the discount if that is known."""
        form = self._export.discount_form if self._export else None
        for role in self._options.COLUMNS:
            names = self._options.named(role)
            if role == "discount" and names and names[0].rpartition("=")[2] in DISCOUNT_FORMS:
                names[0], _, form = names[0].rpartition("=")
            if names:
                none = "none" not in map(plain, self._headers)
                self._found[role] = [
                    self._find(role, name) for name in names if not (none and plain(name) == "none")
                ]
        if self._found.get("price") == []:
            self._found.setdefault("revenue", [])
        if self._found.get("revenue"):
            self._found.setdefault("price", [])
        return form

    def _take_usual(self) -> None:
        """Give each role that is still open the free header that best suits it."""
        own = self._export.headers if self._export else {}
        for role in dict.fromkeys([*own, *usual()]):
            if role in self._found or role == "marks":
                continue
            names, free = own.get(role, usual().get(role, [])), self._free()
            free += self._found.get("instrument", []) if role == "cost" else []
            ranks = {h: float(names.index(x)) for h in free if (x := stem(first_copy(h))) in names}
            if role == "units" and role not in own:  # Any word for a quantity beats "sales".
                counted = (
                    h for h in free if _QUANTITIES & set(words(h)) and not _NOT_SOLD & set(words(h))
                )
                ranks = dict.fromkeys(counted, names.index("weeklysales") - 0.5) | ranks
            best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
            if len(best) > 1 and role in self._options.COLUMNS:
                why = f"{best[0]!r} and {best[1]!r} could both give {role}"
                raise in_doubt(self._name, why, role, best)
            if best or not names:
                self._found[role] = best[:1]

    def _settle_date(self) -> None:
        """A column of dates is the date, whatever it is called, and beats a numbered period."""
        sample, taken = self._sample, self._one("date")
        if self._options.date or (taken and sample.holds_dates(taken)):
            return
        dated = [header for header in self._free() if sample.holds_dates(header)]
        likely = [h for h in dated if not _LATER_DATES.search(stem(h).replace("ending", ""))]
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
            worded = [h for h in self._free() if {"date", "week", "month"} & set(words(h))]
            if choices := list(dict.fromkeys([*likely, *dated, *worded])):
                why = "cannot tell which column is the date of sale"
                raise in_doubt(self._name, why, "date", [*choices, "none"])

    def _products(self, headers: list[str]) -> list[tuple[str, ...]]:
        """The columns a, b and c for which a × b = c, where a holds whole numbers."""
        columns = {h: x for h in headers if (x := self._sample.numbers(h)) is not None}
        columns = {h: x[:500] for h, x in list(columns.items())[:15] if (x > 1).any()}
        return [
            names
            for names in permutations(columns, 3)
            for a, b, c in [[columns[name] for name in names]]
            if not (a % 1 > 0).any() and np.mean(np.abs(a * b - c) <= 0.011 * a) > 0.6
        ]

    def _settle_units(self) -> None:
        taken = self._one("units")
        if self._options.units or (taken and stem(taken) != "sales"):
            return
        money = [*self._found.get("price", ()), *self._found.get("revenue", ())]
        products = self._products([*money, *self._free(), *filter(None, [taken])])
        counts = list(dict.fromkeys(a for a, _, _ in products if a not in money))
        if len(counts) == 1:
            self._found["units"] = counts
        elif not taken:
            sample = self._sample
            likely = sorted(
                (h for h in self._free() if sample.numbers(h) is not None),
                key=lambda h: (h not in counts, of_the_sale(h), sample.holds_fractions(h)),
            )
            raise in_doubt(self._name, "no column gives units", "units", likely or self._free())

    def _settle_money(self) -> None:
        sample, found = self._sample, self._found
        numeric = [header for header in self._free() if sample.numbers(header) is not None]
        discounts = [h for h in numeric if _DISCOUNTS & set(words(h)) and "price" not in words(h)]
        discounts = [
            h
            for h in discounts
            if not set(sample.labels(h)) <= {"0", "1"} or len(sample.labels(h)) < 2
        ]
        if "discount" not in found and discounts:  # Of a share and an amount, either will do.
            found["discount"] = discounts[:1]
        if found.get("price") == found.get("revenue") == [] or self._one("price"):
            return
        numeric = [header for header in numeric if header not in discounts]
        units, total = self._one("units") or "", found.get("revenue", [])
        products = self._products([units, *total, *numeric])
        prices = [b for a, b, c in products if a == units and (not total or [c] == total)]
        priced = [
            h
            for h in numeric
            if {"price", "rate"} & set(words(h)) and not _NOT_CHARGED & set(words(h))
        ]
        prices = [h for h in dict.fromkeys(prices) if not _NOT_CHARGED & set(words(h))]
        if "price" not in found and len(chosen := prices or ([] if total else priced)) == 1:
            found["price"] = chosen
        elif not total:
            fractional = [h for h in numeric if sample.holds_fractions(h) and not _is_promotion(h)]
            if likely := list(dict.fromkeys([*prices, *priced, *fractional])):
                why = "cannot tell which column is the price (for a line's total, use --revenue)"
                raise in_doubt(self._name, why, "price", [*likely, "none"])

    def _settle_key(self, filtered: list[str]) -> None:
        sample, found, date = self._sample, self._found, self._one("date")
        description = found.pop("description", [])
        if "sku" in found:
            found["name"] = found.get("name") or description
            return
        name = self._one("name") or next(iter(description), None)
        found.pop("name", None)
        if self._export and name:
            found["sku"] = [name]
            return
        free = [h for h in self._headers if h in (*self._free(), *filtered)]
        found["sku"] = key = item_key(sample, free, name, date)
        if not key and not self._options.group:
            found["sku"] = key = found.pop("group", [])
        if not name:
            price, units, total = map(self._numbers, ("price", "units", "revenue"))
            with np.errstate(all="ignore"):
                price = (
                    total / units
                    if price is None and total is not None and units is not None
                    else price
                )
            refuse_merged_items(sample, self._free(), key, date, price)

    def _report(self) -> None:
        name, free = self._name, self._free()
        said = "; ".join(
            f"{role.replace('_', ' ')} from {', '.join(map(repr, headers))}"
            for role, headers in self._found.items()
            if headers
        )
        unused = ", ".join(map(repr, free[:20])) + ", …" * (len(free) > 20)
        system = f"is an export of {self._export.system}, with " if self._export else ""
        log.info(f"{name}: {system}{said}." + (f" Not used: {unused}." if free else ""))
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


def _is_promotion(header: str) -> bool:
    return bool(_PROMOTION.match(stem(header))) and not _NOT_A_FLAG & set(words(header))
