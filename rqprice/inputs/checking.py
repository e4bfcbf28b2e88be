"""Check fields against each other, and sort the valid rows into families of `Items`."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np

from rqprice.arrays import Array
from rqprice.inputs.fields import FIELDS, POLICY, Model
from rqprice.inputs.limits import SEARCH_CEILING, Limits
from rqprice.inputs.parsing import Parsed, Problem
from rqprice.inputs.supply import supply_terms
from rqprice.model.curves import CURVES, Curve
from rqprice.model.demand import NO_DEMAND, TINY
from rqprice.model.items import Family, Items, Policy

REQUIRED = ("demand", "alpha", "beta", "order_cost", "unit_cost", "lead_time", "holding_cost")
FAMILIES = [Family(*each) for each in product(*(FIELDS[n].choices for n in Family._fields))]
MAX_LEAD_TIME_MEAN = 1e12  # Past this, floating point cannot tell neighbouring counts apart.


class Checked:
    """Items that are ready to solve, and a reason for each row that is not.

    With `policy`, each row must also carry p, R and Q, and limits that conflict are no fault.
    The rows that are `fitted` order a year's supply at most, unless they have a `max_cover`.
    """

    def __init__(
        self,
        parsed: Parsed,
        model: Model,
        *,
        whole_units_and_cents: bool = False,
        policy: bool = False,
        fitted: Array | None = None,
    ) -> None:
        self.size = parsed.size
        self.parsed = parsed
        self._counts = parsed.chose("demand", "counts")
        self._additive = parsed.chose("demand", "additive")
        usual_curve = np.where(self._additive, _code("curve", "linear"), _code("curve", "power"))
        self._curve = parsed.filled("curve", usual_curve)
        self._has_sigma = ~self._counts & parsed.given("noise") & ~parsed.chose("noise", "poisson")
        with np.errstate(all="ignore"):
            self._end = self._end_of_curve()
            self._check_missing(model, policy)
            noise, self.columns = self._noise()
            self.columns |= {name: parsed[name] for name in REQUIRED[1:]}
            self.columns |= {
                name: parsed.filled(name, 0.0) for name in ("shortage_cost", "surge_share")
            }
            self.columns["shared_charge"] = parsed.filled("shared_charge", 0.0) * policy
            if "paid_share" in parsed:
                self.columns["paid_share"] = parsed.filled("paid_share", 1.0)
            self.columns |= supply_terms(parsed, model)
            limits = self._limits(whole_units_and_cents, fitted)
            self.columns |= limits.columns
            self.conflicts = {} if policy else limits.conflicts
            self.out_of_range = limits.out_of_range
            if policy:
                self._check_policy()
            else:
                self._check_search()
            self._check_demand(policy)
            self._family = self._families(noise)
            if policy and "switching_factor" in parsed:
                self.scale_demand(parsed.filled("switching_factor", 1.0))

    def _limits(self, whole_units_and_cents: bool, fitted: Array | None) -> Limits:
        parsed = self.parsed
        cost = parsed["unit_cost"]
        if "break_cost" in self.columns:
            cost = np.minimum(cost, self.columns["break_cost"].min(axis=1))
        if "paid_share" in self.columns:
            # A solver may raise this floor.
            cost = cost / np.maximum(self.columns["paid_share"], 1)
        ends = self._choke(), self._ceiling()
        limits = Limits(parsed, cost, ends, self._counts, whole_units_and_cents)
        limits.add_cover(fitted)
        if "max_cover" in parsed or "shelf_life" in parsed:
            limits.check_cover(self._rate(limits.columns["low_price"]))
        if "min_fill_rate" in parsed and "review_period" in parsed:
            limits.check_capacity(self._rate(limits.columns["high_price"]))
        return limits

    def _families(self, noise: Array) -> Array:
        """Each row's position in `FAMILIES`, or −1 if it cannot be solved."""
        family = self.parsed["demand"]
        for name, code in (
            ("curve", self._curve),
            ("noise", noise),
            ("unmet", self.parsed.filled("unmet", 0)),
        ):
            family = family * len(FIELDS[name].choices) + code
        family = family.astype(np.int16)
        family[[*self.parsed.problems, *self.conflicts]] = -1
        return family

    @property
    def valid(self) -> Array:
        """The rows that can be solved."""
        return self._family >= 0

    @property
    def problems(self) -> dict[int, str]:
        """Everything that is wrong with each invalid row."""
        return {
            row: "; ".join(each.text for each in found)
            for row, found in self.parsed.problems.items()
        }

    def refuse(
        self, faults: Mapping[int, str], explain: Callable[[int, list[Problem]], str]
    ) -> None:
        """Make more rows invalid, and let `explain` put each row's problems in words."""
        self._family[list(faults)] = -1
        problems = self.parsed.problems | {row: [Problem(why)] for row, why in faults.items()}
        for row, found in problems.items():
            self.parsed.problems[row] = [Problem(explain(row, found))]

    def blocks(self, size: int) -> Iterator[tuple[Array | slice, Items]]:
        """The valid rows, a family at a time, in blocks of at most `size`."""
        if self.size and self._family.min() == self._family.max() >= 0:
            for start in range(0, self.size, size):  # Slices spare copying every column.
                span = slice(start, min(start + size, self.size))
                yield span, Items(FAMILIES[self._family[0]], self.columns, span)
            return
        for code in np.flatnonzero(np.bincount(self._family + 1)[1:]):
            members = np.flatnonzero(self._family == code)
            for rows in np.array_split(members, math.ceil(len(members) / size)):
                yield rows, Items(FAMILIES[code], self.columns, rows)

    def families(self, rows: Array) -> Iterator[tuple[Array, Items]]:
        """Some valid rows, a family at a time, each with its positions among those rows."""
        for code in np.unique(self._family[rows]):
            at = np.flatnonzero(self._family[rows] == code)
            yield at, Items(FAMILIES[code], self.columns, rows[at])

    def scale_demand(self, factor: Array) -> None:
        """Multiply each valid row's demand at every price."""
        for code in np.unique(self._family[self.valid & (factor != 1)]):
            for name in FAMILIES[code].in_units:
                self.columns[name] = self.columns[name] * np.where(self._family == code, factor, 1)

    def item(self, row: int) -> Items:
        """One valid row."""
        return Items(FAMILIES[self._family[row]], self.columns, np.array([row]))

    def all_rows(self) -> Items:
        """Every row, valid or not, for its costs and limits alone."""
        return Items(FAMILIES[0], self.columns, slice(0, self.size))

    def policy(self, rows: Array | slice) -> Policy:
        """The policies that these rows carry."""
        return Policy(*(self.parsed[name][rows] for name in Policy._fields))

    def _check_missing(self, model: Model, policy: bool) -> None:
        parsed = self.parsed
        needed: dict[str, Array | bool] = dict.fromkeys(
            (*REQUIRED, *(POLICY if policy else ())), True
        )
        needed |= {"mu": ~self._counts, "sigma": self._has_sigma, "shortage_cost": model == "paper"}
        needed["current_price"] = parsed.given("max_price_change") & (not policy)
        needed["current_price"] |= parsed.held & ~parsed.given("fixed_price")
        needed["current_price"] |= self._counts & (parsed["forecast_sd"] > 0)
        names = [name for name in (*FIELDS, *POLICY) if name in needed]
        missing = np.array([~parsed.given(name) & needed[name] for name in names])
        for row in np.flatnonzero(missing.any(axis=0)).tolist():
            absent = [name for name, gone in zip(names, missing[:, row], strict=True) if gone]
            parsed.problems[row].append(Problem(f"missing {', '.join(absent)}", missing=True))

    def _noise(self) -> tuple[Array, dict[str, Array]]:
        """Each row's family of noise, and the columns of its moments."""
        parsed = self.parsed
        mu = parsed["mu"]
        noise = parsed.filled("noise", 0)
        variance, dispersion = self._variance()
        if any(name in parsed for name in ("noise", "dispersion", "forecast_sd")):
            lumpy = ~self._counts & (parsed.chose("noise", "negative-binomial") | ~self._has_sigma)
            self._check_variance(lumpy, variance)
            # A negative binomial whose variance is its mean is the Poisson.
            overdispersed = np.where(self._counts, dispersion, variance / mu) > 1 + 1e-7
            poisson = _code("noise", "poisson")
            discrete = np.where(overdispersed, _code("noise", "negative-binomial"), poisson)
            noise = np.where(self._counts | lumpy, discrete, noise)
            variance = np.where(noise == poisson, mu, variance)
            dispersion = np.where(overdispersed, dispersion, 1.0)
        parsed.reject(
            parsed.chose("demand", "multiplicative") & (mu == 0),
            "mu",
            "so multiplicative demand is 0 at every price; raise it",
        )
        if (mu == 0).any():
            mu, variance = np.maximum(mu, TINY), np.maximum(variance, TINY)
        return noise, {"mu": mu, "variance": variance, "dispersion": dispersion}

    def _variance(self) -> tuple[Array, Array]:
        """The variance of ε and the dispersion of counts, each with the forecast's error in it."""
        parsed = self.parsed
        variance = mu = parsed["mu"]
        if "sigma" in parsed:
            variance = np.where(self._has_sigma, parsed["sigma"] ** 2, mu)
        dispersion = parsed.filled("dispersion", 1.0)
        if "forecast_sd" not in parsed:
            return variance, dispersion
        # An error in the mean adds up over a lead time.
        span = parsed["lead_time"] + parsed.filled("review_period", 0.0)
        lasting = parsed.filled("forecast_sd", 0.0) ** 2 * span
        today = np.where(self._counts & (lasting > 0), self._curve_at(parsed["current_price"]), 0)
        return variance + lasting * mu**2, dispersion + lasting * today

    def _check_variance(self, lumpy: Array, variance: Array) -> None:
        parsed = self.parsed
        mu = parsed["mu"]
        parsed.reject(
            lumpy & (variance < mu * (1 - 1e-9)),
            "sigma",
            lambda row: (
                f"but negative binomial noise needs a variance of at least its mean; "
                f"raise sigma to {np.sqrt(mu[row]):g} or use gamma noise"
            ),
        )
        parsed.reject(
            self._has_sigma & ~parsed.chose("noise", "normal") & (mu == 0),
            "mu",
            "but noise that is never negative cannot vary around a mean of 0; "
            "raise mu or use normal noise",
        )

    def _curves(self, wanted: Array | bool = True) -> Iterator[tuple[Array, Curve]]:
        """For each kind of curve, the wanted rows that have it, and their curves."""
        for name, kind in CURVES.items():
            rows = np.flatnonzero((self._curve == _code("curve", name)) & wanted)
            yield rows, kind(self.parsed["alpha"][rows], self.parsed["beta"][rows])

    def _end_of_curve(self) -> Array:
        """The price at which y(p) reaches 0, which is infinite for most curves."""
        end = np.full(self.size, np.inf)
        for rows, curve in self._curves():
            end[rows] = curve.price_at(0.0)
        return end

    def _choke(self) -> Array:
        """Where the curve ends; just short of there, if no demand would be left at all."""
        remains = self._additive & (self.parsed["mu"] > 0)
        return self._end * np.where(remains, 1, 1 - 1e-9)

    def _ceiling(self) -> Array:
        """Where the search ends if nothing else ends it. An exponential curve dies out sooner."""
        parsed = self.parsed
        cost = parsed["unit_cost"]
        if not (dying := parsed.chose("curve", "exponential") & ~self._additive).any():
            return SEARCH_CEILING * cost
        return np.minimum(
            SEARCH_CEILING * cost, np.where(dying, cost + 100 / parsed["beta"], np.inf)
        )

    def _check_search(self) -> None:
        parsed = self.parsed
        sound = parsed.sound()
        beta = parsed["beta"]
        cost = parsed["unit_cost"] / parsed.filled("paid_share", 1.0)
        free = sound & ~parsed.given("fixed_price")
        open_ended = free & ~parsed.given("max_price") & ~parsed.given("max_price_change")
        parsed.reject(
            open_ended & ((beta == 0) | ((self._curve == _code("curve", "power")) & (beta <= 1))),
            "beta",
            "so profit rises with price without end; set max_price or fixed_price, "
            "or raise beta (above 1, on a power curve)",
        )
        parsed.reject(
            free & (self._end < cost),
            "unit_cost",
            lambda row: (
                f"but demand ends at a price of {self._end[row]:g}, so no price "
                "covers the cost; check alpha, beta and unit_cost"
            ),
        )
        parsed.reject(
            sound
            & (parsed["order_cost"] == 0)
            & (self.columns["low_order"] == 0)
            & (self.columns["review_period"] == 0),
            "order_cost",
            "so orders would shrink to nothing; raise it, or set min_order or pack_size",
        )
        if "pack_size" in parsed:
            fractional = sound & self._counts & (parsed["pack_size"] % 1 > 0)
            parsed.reject(fractional, "pack_size", "but counts demand needs whole units")

    def _check_policy(self) -> None:
        parsed = self.parsed
        sound = parsed.sound()
        for name in ("reorder_point", "order_quantity"):
            fractional = sound & self._counts & (parsed[name] % 1 != 0)
            parsed.reject(fractional, name, "but counts demand needs whole units")
        parsed.reject(
            sound & (parsed["reorder_point"] < 0) & ~parsed.chose("unmet", "backordered"),
            "reorder_point",
            "but with lost sales the position never falls below 0, so nothing would be ordered",
        )
        parsed.reject(
            sound & (parsed["price"] > self._end * (1 + 1e-9)),
            "price",
            lambda row: f"but demand ends at a price of {self._end[row]:g}",
        )

    def _curve_at(self, price: Array, wanted: Array | bool = True) -> Array:
        """y(p) in the wanted rows, and 1 in the others."""
        y = np.ones(self.size)
        for rows, curve in self._curves(wanted):
            y[rows] = curve(price[rows])
        return y

    def _rate(self, price: Array) -> Array:
        y = self._curve_at(price)
        mu = self.parsed["mu"]
        return np.where(self._counts, y, np.where(self._additive, y + mu, y * mu))

    def _check_demand(self, policy: bool) -> None:
        parsed = self.parsed
        price = parsed["price"] if policy else self.columns["low_price"]
        sound = parsed.sound()
        sound[list(self.conflicts)] = False
        y = self._curve_at(price, policy or ~self._additive)
        parsed.reject(
            sound & ~(np.where(self._additive, y + parsed["mu"], y) > NO_DEMAND),
            "alpha",
            lambda row: (
                f"which leaves no demand at a price of {price[row]:g}; check alpha and beta"
            ),
        )
        mean = np.where(self._counts, y, parsed["mu"]) * parsed["lead_time"]
        parsed.reject(
            sound & ~self._has_sigma & (mean > MAX_LEAD_TIME_MEAN),
            "lead_time",
            f"which holds over {MAX_LEAD_TIME_MEAN:g} arrivals; use larger units, or gamma noise",
        )


def _code(name: str, choice: str) -> int:
    return FIELDS[name].choices.index(choice)
