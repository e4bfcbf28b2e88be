"""Validate fields against each other, and group the valid rows by model family as `Items`."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from rqprice.arrays import Array, groups, mask, repeated
from rqprice.inputs.demand_curves import DemandCurves
from rqprice.inputs.fields import CUSTOM_MODEL_FIELDS, FIELDS, POLICY, Model
from rqprice.inputs.lead_time_noise import noise_means
from rqprice.inputs.limits import CurveRange, Limits
from rqprice.inputs.parsing import ParsedColumns, Problem
from rqprice.inputs.supply import supply_terms
from rqprice.model.curves import CURVES, Linear
from rqprice.model.demand import FORMS, NO_DEMAND, TINY
from rqprice.model.items import Family, Items, Policy
from rqprice.model.noise import NOISES, Poisson

REQUIRED = ("demand", "alpha", "beta", "order_cost", "unit_cost", "lead_time", "holding_cost")
DEFAULT_WRITE_OFF = 0.5
UNMET = FIELDS["unmet"].choices
# Largest mean lead-time demand for a discrete distribution. Above it, floating point cannot
# distinguish the probabilities of consecutive counts.
MAX_LEAD_TIME_MEAN = 1e12
# Maximum rows per block with a custom curve (each row needs a price grid) and with custom noise
# (each row needs a table of its loss function).
CUSTOM_CURVE_BLOCK, CUSTOM_NOISE_BLOCK = 2048, 128


class ValidatedItems:
    """A batch of items that are ready to solve, with the errors of each invalid row.

    Items are solved in groups that share a `Family`: the same demand form, curve, noise
    distribution and treatment of unmet demand (lost or backordered).

    If `policy` is true, each row must also give a policy (p, R, Q) to evaluate, and conflicting
    constraints are not errors. `fitted` masks the rows whose demand was estimated from sales; their
    `max_cover` defaults to one year. `whole_units_and_cents` restricts orders to whole units and
    prices to cents, for items that have no pack size or price step of their own.
    """

    def __init__(
        self,
        parsed: ParsedColumns,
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
        self._custom_noise = parsed.given("lead_time_noise")
        self._has_sigma = ~self._counts & parsed.given("noise") & ~parsed.chose("noise", "poisson")
        self._has_sigma &= ~self._custom_noise
        with np.errstate(all="ignore"):
            self._check_missing(model, policy)
            self._mu = noise_means(parsed, model)
            self._curves = DemandCurves(parsed, self._mu)
            noise, self.columns = self._noise()
            self.columns |= {name: parsed[name] for name in REQUIRED[1:]} | self._curves.columns
            self.columns |= {
                name: parsed.filled(name, 0.0)
                for name in ("shortage_cost", "backorder_cost", "surge_share")
            }
            self.columns["shared_charge"] = parsed.filled("shared_charge", 0.0) * policy
            if "paid_share" in parsed:
                self.columns["paid_share"] = parsed.filled("paid_share", 1.0)
            self.columns |= supply_terms(parsed, model) | self._obsolescence()
            self._check_backorder_cost(model)
            if "fixed_z" in parsed and not policy:
                self._check_fixed_z(model)
            self.columns["fixed_z"] = parsed["fixed_z"]
            lowest_cost = self._lowest_cost()
            curve_range = self._curves.validated_range(lowest_cost, policy)
            limits = Limits(parsed, lowest_cost, curve_range, self._counts, whole_units_and_cents)
            limits.add_cover(fitted)
            self.columns |= limits.columns
            self.conflicts = {} if policy else limits.conflicts
            self.out_of_range = limits.out_of_range
            if policy:
                self._check_policy(curve_range)
            else:
                self._check_limits_against_demand(limits)
                self._check_search(curve_range)
            self._check_demand(policy)
            self._family = self._family_codes(noise)
            if policy and "switching_factor" in parsed:
                self.scale_demand(parsed.filled("switching_factor", 1.0))

    def _obsolescence(self) -> dict[str, Array]:
        """Return the column `expected_write_off`, the obsolescence cost per unit per period.

        If there is an `obsolescence_rate`, also return `holding_cost` with that cost added.
        """
        parsed = self.parsed
        if "obsolescence_rate" not in parsed:
            return {"expected_write_off": repeated(0.0, self.size)}
        demand_is_stated = parsed.from_fit("obsolescence_rate") & ~parsed.from_fit("alpha")
        rate = np.where(demand_is_stated, 0, parsed.filled("obsolescence_rate", 0.0))
        expected = rate * parsed.filled("write_off", DEFAULT_WRITE_OFF) * parsed["unit_cost"]
        return {"holding_cost": parsed["holding_cost"] + expected, "expected_write_off": expected}

    def _lowest_cost(self) -> Array:
        """Return each row's break-even list price, as a lower bound for the price search.

        The bound uses the lowest unit cost among any price breaks. A solver may tighten it.
        """
        cost = self.parsed["unit_cost"]
        if "break_cost" in self.columns:
            cost = np.minimum(cost, self.columns["break_cost"].min(axis=1))
        if "paid_share" in self.columns:
            cost = cost / np.maximum(self.columns["paid_share"], 1)
        return cost

    def _check_limits_against_demand(self, limits: Limits) -> None:
        parsed = self.parsed
        if "max_cover" in parsed or "shelf_life" in parsed:
            limits.check_cover(self._rate(limits.columns["low_price"]))
        if "review_period" in parsed and ("min_fill_rate" in parsed or "backorder_cost" in parsed):
            limits.check_capacity(self._rate(limits.columns["high_price"]))

    @property
    def _choice_counts(self) -> tuple[int, ...]:
        """The numbers of demand forms, curves, noise distributions and `unmet` choices."""
        noises = len(NOISES) + len(self.parsed.custom["lead_time_noise"])
        return len(FORMS), len(self._curves.kinds), noises, len(UNMET)

    def _family_codes(self, noise: Array) -> Array:
        """Return an integer per row that encodes its `Family`, or −1 if the row is not solvable.

        A family is a combination of demand form, curve, noise distribution and `unmet` choice.
        `noise` holds each row's noise distribution code.
        """
        choices = self.parsed["demand"], self._curves.code, noise, self.parsed.filled("unmet", 0)
        family = choices[0]
        for count, code in zip(self._choice_counts[1:], choices[1:], strict=True):
            family = family * count + code
        family = family.astype(np.min_scalar_type(-math.prod(self._choice_counts)))
        family[[*self.parsed.problems, *self.conflicts]] = -1
        return family

    def _items(self, code: int, rows: Array | slice) -> Items:
        """Return `rows` as `Items`, tabulating the loss function of any custom noise.

        All of the rows must have the same `code` from `_family_codes`.
        """
        demand, curve, noise, unmet = map(int, np.unravel_index(code, self._choice_counts))
        family = Family(FORMS[demand], self._curves.kinds[curve], Poisson, UNMET[unmet])
        if noise < len(NOISES):
            return Items(family._replace(noise=list(NOISES.values())[noise]), self.columns, rows)
        distribution = self.parsed.custom["lead_time_noise"][noise - len(NOISES)]
        values = {name: self.parsed[name][rows] for name in distribution.names}
        table, positions = distribution.tabulate(values, len(self._family[rows]))
        items = Items(family._replace(noise=table), self.columns, rows)
        return items.replace(loss_table_row=positions)

    @property
    def valid(self) -> Array:
        """Boolean mask of the rows that have no errors and no conflicting constraints."""
        return self._family >= 0

    @property
    def problems(self) -> dict[int, str]:
        """The error messages of each invalid row, joined by semicolons and keyed by row index."""
        return {
            row: "; ".join(each.text for each in found)
            for row, found in self.parsed.problems.items()
        }

    def refuse(
        self, faults: Mapping[int, str], explain: Callable[[int, list[Problem]], str]
    ) -> None:
        """Mark more rows as invalid, and reword the errors of every invalid row.

        `faults` maps the index of each newly invalid row to its error message. Each invalid row's
        errors are then replaced by the single message `explain(row, errors)`.
        """
        self._family[list(faults)] = -1
        problems = self.parsed.problems | {row: [Problem(why)] for row, why in faults.items()}
        for row, found in problems.items():
            self.parsed.problems[row] = [Problem(explain(row, found))]

    def blocks(self, size: int) -> Iterator[tuple[Array | slice, Items]]:
        """Yield (row indices, `Items`) for all valid rows, in groups of at most `size` rows.

        The rows of a group share a demand form, curve, noise distribution and `unmet` choice.
        """
        if self.parsed.custom["curve"]:
            size = min(size, CUSTOM_CURVE_BLOCK)
        if self.parsed.custom["lead_time_noise"]:
            size = min(size, CUSTOM_NOISE_BLOCK)
        if self.size and self._family.min() == self._family.max() >= 0:
            for start in range(0, self.size, size):  # Slices avoid copying every column.
                block = slice(start, min(start + size, self.size))
                yield block, self._items(self._family[0], block)
            return
        for code, members in groups(self._family):
            for rows in np.array_split(members, math.ceil(len(members) / size)):
                yield rows, self._items(code, rows)

    def families(self, rows: Array) -> Iterator[tuple[Array, Items]]:
        """Group `rows` by demand form, curve, noise distribution and `unmet` choice.

        Yields (positions within `rows`, `Items`) for each group. Invalid rows are skipped.
        """
        for code, at in groups(self._family[rows]):
            yield at, self._items(code, rows[at])

    def scale_demand(self, factor: Array) -> None:
        """Multiply each valid row's demand at every price by its element of `factor`, in place."""
        for code, rows in groups(np.where(factor != 1, self._family, -1)):
            own_factor = np.where(mask(rows, self.size), factor, 1)
            for name in self._items(code, rows).family.in_units:
                self.columns[name] = self.columns[name] * own_factor

    def item(self, row: int) -> Items:
        """Return the valid row with index `row` as an `Items` of length 1."""
        return self._items(self._family[row], np.array([row]))

    def all_rows(self) -> Items:
        """Return all rows, valid or not, as `Items` for reading costs and constraints only.

        The demand form, curve and noise are placeholders, so the result must not be used to compute
        demand.
        """
        return Items(Family(FORMS[0], Linear, Poisson, "lost"), self.columns, slice(0, self.size))

    def policy(self, rows: Array | slice) -> Policy:
        """Return the price, reorder point and order quantity given in the input for `rows`."""
        return Policy(*(self.parsed[name][rows] for name in Policy._fields))

    def _check_missing(self, model: Model, policy: bool) -> None:
        parsed = self.parsed
        needed: dict[str, Array | bool] = dict.fromkeys(
            (*REQUIRED, *(POLICY if policy else ())), True
        )
        built_in_curve = ~((parsed["curve"] >= len(CURVES)) | (parsed["curve"] < 0))
        needed |= {"alpha": built_in_curve, "beta": built_in_curve, "sigma": self._has_sigma}
        needed |= {"mu": ~self._counts & ~self._custom_noise}
        # With a `backorder_cost`, the paper's model is rejected for that field instead.
        needed["shortage_cost"] = (model == "paper") & ~(parsed["backorder_cost"] > 0)
        needed["current_price"] = parsed.given("max_price_change") & (not policy)
        needed["current_price"] |= parsed.held & ~parsed.given("fixed_price")
        needed["current_price"] |= self._counts & (parsed["forecast_sd"] > 0)
        for field in CUSTOM_MODEL_FIELDS:
            for rows, custom in parsed.custom_rows(field):
                uses = mask(rows, self.size)
                for name in (x for x in custom.names if x in FIELDS or x in parsed):
                    derived = self._custom_noise & (field == "curve" and name == "mu")
                    needed[name] = needed.get(name, False) | (uses & ~derived)
        names = [name for name in dict.fromkeys((*FIELDS, *POLICY, *needed)) if name in needed]
        missing = np.array([np.isnan(parsed[name]) & needed[name] for name in names])
        for row in np.flatnonzero(missing.any(axis=0)).tolist():
            absent = [name for name, gone in zip(names, missing[:, row], strict=True) if gone]
            problem = Problem(f"missing {', '.join(absent)}", missing=tuple(absent))
            parsed.problems[row].append(problem)

    def _noise(self) -> tuple[Array, dict[str, Array]]:
        """Return each row's noise distribution code, and `mu`, `variance` and `dispersion`."""
        parsed = self.parsed
        mu = self._mu
        noise = parsed.filled("noise", 0)
        variance, dispersion = self._variance()
        if any(name in parsed for name in ("noise", "dispersion", "forecast_sd")):
            lumpy = ~self._counts & (parsed.chose("noise", "negative-binomial") | ~self._has_sigma)
            self._check_variance(lumpy, variance)
            # A negative binomial whose variance is its mean is the Poisson.
            overdispersed = np.where(self._counts, dispersion, variance / mu) > 1 + 1e-7
            poisson, negative_binomial = map(list(NOISES).index, ("poisson", "negative-binomial"))
            discrete = np.where(overdispersed, negative_binomial, poisson)
            noise = np.where(self._counts | lumpy, discrete, noise)
            variance = np.where(noise == poisson, mu, variance)
            dispersion = np.where(overdispersed, dispersion, 1.0)
        if "lead_time_noise" in parsed:
            noise = np.where(self._custom_noise, len(NOISES) + parsed["lead_time_noise"], noise)
        parsed.reject(
            parsed.chose("demand", "multiplicative") & (mu == 0) & ~self._custom_noise,
            "mu",
            "so multiplicative demand is 0 at every price; raise mu",
        )
        if (mu == 0).any():
            mu, variance = np.maximum(mu, TINY), np.maximum(variance, TINY)
        return noise, {"mu": mu, "variance": variance, "dispersion": dispersion}

    def _variance(self) -> tuple[Array, Array]:
        """Return the variance of the demand noise per period, and the variance-to-mean ratio.

        The ratio applies to whole-unit ("counts") demand. Both arrays are inflated by the forecast
        error `forecast_sd`.
        """
        parsed = self.parsed
        variance = mu = self._mu
        if "sigma" in parsed:
            variance = np.where(self._has_sigma, parsed["sigma"] ** 2, mu)
        dispersion = parsed.filled("dispersion", 1.0)
        if "forecast_sd" not in parsed:
            return variance, dispersion
        # An error in the mean persists, so it accumulates over the protection interval.
        protection_interval = parsed["lead_time"] + parsed.filled("review_period", 0.0)
        error_variance = parsed.filled("forecast_sd", 0.0) ** 2 * protection_interval
        uncertain = self._counts & (error_variance > 0)
        current_demand = np.where(uncertain, self._curves.at(parsed["current_price"], uncertain), 0)
        return variance + error_variance * mu**2, dispersion + error_variance * current_demand

    def _check_variance(self, lumpy: Array, variance: Array) -> None:
        parsed = self.parsed
        mu = self._mu
        signed = [code for code, kind in enumerate(NOISES.values()) if kind.signed]
        parsed.reject(
            lumpy & (variance < mu * (1 - 1e-9)),
            "sigma",
            lambda row: (
                f"but negative binomial noise needs a variance of at least its mean; "
                f"raise sigma to {np.sqrt(mu[row]):g} or use gamma noise"
            ),
        )
        parsed.reject(
            self._has_sigma & ~np.isin(parsed["noise"], signed) & (mu == 0),
            "mu",
            "but noise that is never negative cannot vary around a mean of 0; "
            "raise mu or use normal noise",
        )

    def _check_backorder_cost(self, model: Model) -> None:
        parsed = self.parsed
        if "backorder_cost" not in parsed:
            return
        charged = parsed["backorder_cost"] > 0
        parsed.reject(
            charged & ~parsed.chose("unmet", "backordered"),
            "backorder_cost",
            "but unmet demand is lost; set unmet to backordered",
        )
        why = "which the paper's model does not have; use --model realized (model='realized')"
        parsed.reject(charged & (model == "paper"), "backorder_cost", why)

    def _check_fixed_z(self, model: Model) -> None:
        parsed = self.parsed
        conflicts = {
            "which only the paper's model supports": model != "paper",
            "which determines R, so min_fill_rate cannot also be met": parsed["min_fill_rate"] > 0,
            "which determines R, so shelf_life cannot also be met": parsed.given("shelf_life"),
            "but counts demand needs whole units": self._counts & (parsed["fixed_z"] % 1 > 0),
        }
        for why, conflicting in conflicts.items():
            parsed.reject(parsed.given("fixed_z") & conflicting, "fixed_z", why)

    def _check_search(self, curves: CurveRange) -> None:
        parsed = self.parsed
        valid = parsed.valid_rows()
        cost = parsed["unit_cost"] / parsed.filled("paid_share", 1.0)
        free = valid & ~parsed.given("fixed_price")
        open_ended = free & ~parsed.given("max_price") & ~parsed.given("max_price_change")
        parsed.reject(
            open_ended & self._curves.margin_has_no_maximum(),
            "beta",
            "so profit keeps rising with price; set max_price or fixed_price, "
            "or raise beta (above 1, on a power curve)",
        )
        parsed.reject(
            free & (curves.end < cost),
            "unit_cost",
            lambda row: (
                f"but demand ends at a price of {curves.end[row]:g}, so no price covers the cost; "
                f"check {'curve' if curves.is_custom[row] else 'alpha, beta'} and unit_cost"
            ),
        )
        parsed.reject(
            valid
            & (parsed["order_cost"] == 0)
            & (self.columns["low_order"] == 0)
            & (self.columns["review_period"] == 0),
            "order_cost",
            "so the optimal order would be 0; raise order_cost, or set min_order or pack_size",
        )
        if "pack_size" in parsed:
            fractional = valid & self._counts & (parsed["pack_size"] % 1 > 0)
            parsed.reject(fractional, "pack_size", "but counts demand needs whole units")

    def _check_policy(self, curves: CurveRange) -> None:
        parsed = self.parsed
        valid = parsed.valid_rows()
        for name in ("reorder_point", "order_quantity"):
            fractional = valid & self._counts & (parsed[name] % 1 != 0)
            parsed.reject(fractional, name, "but counts demand needs whole units")
        parsed.reject(
            valid & (parsed["reorder_point"] < 0) & ~parsed.chose("unmet", "backordered"),
            "reorder_point",
            "but with lost sales the inventory position never falls below 0, "
            "so nothing would be ordered; set reorder_point to 0 or more",
        )
        parsed.reject(
            valid & (parsed["price"] > curves.end * (1 + 1e-9)),
            "price",
            lambda row: f"but the curve ends at a price of {curves.end[row]:g}; lower the price",
        )
        parsed.reject(
            valid & (parsed["price"] < curves.start),
            "price",
            lambda row: (
                f"but the curve's table starts at a price of {curves.start[row]:g}; "
                "raise the price or extend the table"
            ),
        )
        parsed.reject(
            (curves.is_custom | self._custom_noise) & (parsed.filled("switching_factor", 1) != 1),
            "switching_factor",
            "but only a built-in curve and noise can be rescaled; remove switching_factor",
        )

    def _rate(self, price: Array) -> Array:
        y = self._curves.at(price)
        mu = self._mu
        return np.where(self._counts, y, np.where(self._additive, y + mu, y * mu))

    def _check_demand(self, policy: bool) -> None:
        parsed = self.parsed
        price = parsed["price"] if policy else self.columns["low_price"]
        valid = parsed.valid_rows()
        valid[list(self.conflicts)] = False
        is_custom = self._curves.is_custom
        y = self._curves.at(price, valid & (policy | ~self._additive | is_custom))
        no_demand = valid & ~(np.where(self._additive, y + self._mu, y) > NO_DEMAND)
        parsed.reject(
            no_demand & is_custom,
            "curve",
            lambda row: f"which leaves no demand at a price of {price[row]:g}",
        )
        parsed.reject(
            no_demand & ~is_custom,
            "alpha",
            lambda row: (
                f"which leaves no demand at a price of {price[row]:g}; check alpha and beta"
            ),
        )
        mean = np.where(self._counts, y, self._mu) * parsed["lead_time"]
        parsed.reject(
            valid & ~self._has_sigma & ~self._custom_noise & (mean > MAX_LEAD_TIME_MEAN),
            "lead_time",
            f"over which mean demand exceeds {MAX_LEAD_TIME_MEAN:g} units; "
            "measure demand in larger units, or use gamma noise",
        )
