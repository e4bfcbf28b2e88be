"""Evaluate the built-in and custom demand curves of a batch, and find their price domains."""

from collections.abc import Iterator

import numpy as np

from rqprice.arrays import Array, mask
from rqprice.inputs.limits import SEARCH_CEILING, CurveRange, price_range
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model.curves import CURVES, Curve, Linear, Power
from rqprice.model.custom_curve import CustomCurve
from rqprice.model.items import CURVE_ARGUMENT
from rqprice.parallel import batches

ROWS_AT_A_TIME = 2048  # Batch size for custom curves, whose rows are sampled at many prices.


class DemandCurves:
    """The demand curve y(p) of every row in a batch.

    `kinds` lists the built-in curve classes and then the custom curves. `code` holds each row's
    index into `kinds`.
    """

    def __init__(self, parsed: ParsedColumns, mu: Array) -> None:
        self._parsed = parsed
        self._mu = mu
        self._additive = parsed.chose("demand", "additive")
        self.kinds: list[type[Curve] | CustomCurve] = [*CURVES.values(), *parsed.custom["curve"]]
        usual = np.where(self._additive, self.kinds.index(Linear), self.kinds.index(Power))
        self.code = parsed.filled("curve", usual)
        # A negative code marks a curve that could not be read.
        self.is_custom = (self.code >= len(CURVES)) | (self.code < 0)
        masks = ((kind, self.code == code) for code, kind in enumerate(CURVES.values()))
        self._built_in_masks = [(kind, rows) for kind, rows in masks if rows.any()]

    @property
    def columns(self) -> dict[str, Array]:
        """The values of the variables that custom curves use, as extra columns for `Items`.

        Each column is named by `CURVE_ARGUMENT`, not after its field, because solvers rescale some
        of the original fields.
        """
        names = {name for curve in self._parsed.custom["curve"] for name in curve.names}
        return {CURVE_ARGUMENT.format(name): self._value(name) for name in names}

    def at(self, price: Array, wanted: Array | bool = True) -> Array:
        """Return y(p) at each row's `price` where the mask `wanted` is true, and 1 elsewhere."""
        y = np.ones(self._parsed.size)
        for rows, built_in in self._built_in(wanted):
            y[rows] = built_in(price[rows])
        for rows, curve, arguments in self._custom(wanted):
            y[rows] = np.maximum(curve(price[rows], arguments), 0.0)
        return y

    def margin_has_no_maximum(self) -> Array:
        """Return a mask of the rows whose built-in curve gives (p − c)·y(p) no maximum in p."""
        unbounded = np.zeros(self._parsed.size, bool)
        for rows, curve in self._built_in():
            unbounded[rows] = curve.margin_has_no_maximum()
        return unbounded

    def validated_range(self, lowest_cost: Array, policy: bool) -> CurveRange:
        """Return the price domain of each row's curve, and reject rows with an invalid curve.

        Custom curves are checked over the allowed prices from `lowest_cost` upwards or, if `policy`
        is true, only at the row's given price.
        """
        parsed = self._parsed
        cost = parsed["unit_cost"]
        end, limit = np.full(parsed.size, np.inf), SEARCH_CEILING * cost
        for rows, curve in self._built_in():
            end[rows] = curve.price_at(0.0)
        for rows, curve in self._built_in(~self._additive):
            limit[rows] = np.minimum(limit[rows], curve.vanishing_price(cost[rows]))
        always_sells = self._additive & (self._mu > 0)
        found = CurveRange(np.zeros(parsed.size), end, limit, ~always_sells, self.is_custom)
        if parsed.custom["curve"]:
            self._fill_custom_ranges(found, lowest_cost, policy)
        return found

    def _fill_custom_ranges(self, found: CurveRange, lowest_cost: Array, policy: bool) -> None:
        from rqprice.inputs.curve_range import PriceBounds, custom_range, table_end, value_errors

        parsed = self._parsed
        low, _, high, _ = price_range(parsed, found._replace(search_limit=found.end))
        low = np.minimum(np.maximum(low, lowest_cost), high)
        bounds = PriceBounds(parsed["unit_cost"], low, high, ~found.no_demand_at_end)
        errors: dict[int, str] = {}
        for rows, curve, arguments in self._custom():
            batch_errors: dict[int, str] = {}
            if curve.knots:
                found.start[rows], found.end[rows] = curve.knots[0], table_end(curve)
                found.no_demand_at_end[rows] &= curve(found.end[rows], {}) <= 0
            elif policy:
                batch_errors = value_errors(
                    parsed["price"][rows], curve(parsed["price"][rows], arguments)
                )
            else:
                batch_bounds = PriceBounds(*(column[rows] for column in bounds))
                found.end[rows], found.search_limit[rows], batch_errors = custom_range(
                    curve, arguments, batch_bounds
                )
            errors |= {int(rows[position]): why for position, why in batch_errors.items()}
        parsed.reject(mask(np.fromiter(errors, int), parsed.size), "curve", errors.__getitem__)

    def _built_in(self, wanted: Array | bool = True) -> Iterator[tuple[Array, Curve]]:
        """Yield (row indices, curve) for each built-in curve type among the `wanted` rows."""
        for kind, has_kind in self._built_in_masks:
            if (rows := (has_kind & wanted).nonzero()[0]).size:
                yield rows, kind(self._parsed["alpha"][rows], self._parsed["beta"][rows])

    def _custom(
        self, wanted: Array | bool = True
    ) -> Iterator[tuple[Array, CustomCurve, dict[str, Array]]]:
        """Yield (row indices, curve, arguments) for batches of valid `wanted` custom-curve rows."""
        usable = self._parsed.valid_rows() & wanted if self._parsed.custom["curve"] else np.empty(0)
        for members, curve in self._parsed.custom_rows("curve"):
            for rows in batches(members[usable[members]], ROWS_AT_A_TIME):
                yield rows, curve, {name: self._value(name)[rows] for name in curve.names}

    def _value(self, name: str) -> Array:
        return self._mu if name == "mu" else self._parsed[name]
