"""Refit and replan as time goes by, seeing only the past, beside the textbook rule.

Both rules run against the recorded sales, with stock that carries over. Their cost is lost margin
and any shortage cost, plus ordering and holding.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rqprice.arrays import Array
from rqprice.errors import InputError, quiet
from rqprice.estimation.fitting import Fitted, fit_history
from rqprice.estimation.options import FitOptions
from rqprice.files.sheets import Reading
from rqprice.history.ledger import Ledger
from rqprice.history.observations import History, observed
from rqprice.history.panels import Panels
from rqprice.inputs.fields import DAYS
from rqprice.inputs.limits import Grid
from rqprice.inputs.quantities import read_quantity
from rqprice.planning.item_tables import Layout, Table
from rqprice.planning.stocking import Stocking
from rqprice.simulation.replay import Outcome, Terms, replay
from rqprice.solvers.batches import Progress

COSTS = ("order_cost", "unit_cost", "holding_cost", "shortage_cost", "lead_time")
TOTALS = ("cost", "lost_units", "mean_stock", "fill_rate", "promised_fill_rate", "orders")


@dataclass(frozen=True)
class Step:
    """What was known and decided at the start of some period of the test."""

    period: int  # Counted from the test's first.
    history: History
    fitted: Fitted
    stocking: Stocking


@dataclass(frozen=True)
class Trial:
    """The periods that a history is tested on, and those at whose start it is refitted."""

    ledger: Ledger
    history: History
    first: int
    every: int

    @classmethod
    def of(cls, ledger: Ledger, history: History, every: object, after: object) -> "Trial":
        """By default the last year is tested, or the later half if that is shorter."""
        if history.periods is None or history.calendar is None:
            raise InputError(f"{history.name}: --every needs dates; name their column with --date")
        length = history.last_period - history.time.min() + 1
        first = history.last_period + 1 - min(int(DAYS["year"] / history.period_days), length // 2)
        if after is not None:
            first = (
                history.periods.index(np.array([history.calendar.moment(after, "--after")]))[0] + 1
            )
        if not history.time.min() < first <= history.last_period:
            raise InputError(
                f"{history.name}: leaves no periods both to fit and to test; see --after"
            )
        return cls(ledger, history, int(first), _periods(every, history))

    @property
    def size(self) -> int:
        """The number of periods tested."""
        return self.history.last_period + 1 - self.first

    def steps(
        self, tables: Sequence[Table], layout: Layout, options: FitOptions, progress: Progress
    ) -> Iterator[Step]:
        """Each refit. Demand is that at the price then charged, whatever a cost sheet says."""
        for period in range(0, self.size, self.every):
            with quiet():
                past = self.before(period, options, layout.reading)
                fitted = fit_history(past, options)
            flat = fitted.table.assign(alpha=fitted.rate, beta=0.0, curve="power")
            with quiet(period > 0):
                stocking = Stocking.of(tables, layout, past, flat)
            yield Step(period, past, fitted, stocking)
            if progress:
                progress(min(self.every, self.size - period))

    def before(self, period: int, options: FitOptions, reading: Reading) -> History:
        """The history as it would have been read at the start of a period of the test."""
        history, day = self.history, self.ledger.day
        assert history.periods and history.calendar and day is not None
        last = history.periods.last_day(self.first + period - 1, np.unique(day[~np.isnan(day)]))
        missing = "unknown" if history.end is None else "zero"
        options = replace(options, period=history.period, missing=missing)
        return observed(self.ledger, options, reading, history.calendar.write(last))

    def sales(self, item: Array, earlier: int) -> Array:
        """A row for each of these items, and a column per period from so many before the test."""
        return _grid(self.history, item, self.first - earlier, self.history.last_period)

    @property
    def year(self) -> int:
        """The periods in a year."""
        return int(DAYS["year"] / self.history.period_days)


def rolling_backtest(trial: Trial, steps: list[Step]) -> pd.DataFrame:
    """A row per item. `attrs["costs"]` has each rule's total cost in each period."""
    last, starts = steps[-1].stocking, [step.period for step in steps]
    names = pd.Index(last.rows.names.to_pylist() if last.rows.names else [])
    everything = trial.sales(last.item, trial.year)
    sales = np.nan_to_num(everything[:, trial.year :])

    def by_period(values: Sequence[Array]) -> Array:
        return np.repeat(np.transpose(values), np.diff([*starts, trial.size]), axis=1)

    known = [step.stocking.checked.columns for step in steps]
    costs = {name: by_period([each[name] for each in known]) for name in (*COSTS, "low_price")}
    # An item that is planned only later has the costs that it then gets.
    costs = {k: np.nan_to_num(pd.DataFrame(x).bfill(axis=1).to_numpy()) for k, x in costs.items()}
    lost = ~last.checked.parsed.chose("unmet", "backordered")
    margin = (costs["low_price"] - costs["unit_cost"]).clip(0)
    penalty = costs["shortage_cost"] + margin * lost[:, None]
    none = np.zeros(len(sales))
    terms = Terms(none, costs["lead_time"][:, -1], none, none, lost)

    ours = [_planned(step.stocking) for step in steps]
    textbook = [
        _textbook(everything[:, t : t + trial.year], step.stocking, penalty[:, t], trial)
        for step, t in zip(steps, starts, strict=True)
    ]
    found, by_time = {"sku": names, "demand": sales.sum(axis=1)}, {}
    for prefix, rules in (("", ours), ("textbook_", textbook)):
        R, Q, promised = map(by_period, zip(*rules, strict=True))
        outcome = replay(sales, R, Q, terms._replace(stock=R[:, 0] + Q[:, 0] / 2))
        cost = penalty * outcome.short + costs["order_cost"] * outcome.orders
        cost += costs["holding_cost"] * outcome.stock
        by_time[f"{prefix}cost"] = cost.sum(axis=0).tolist()
        found |= {prefix + k: x for k, x in _totals(sales, outcome, cost, promised).items()}
    frame = pd.DataFrame(found)
    planned = np.any([~np.isnan(step.stocking["order_quantity"]) for step in steps], axis=0)
    frame.iloc[~planned, 1:] = np.nan
    frame.insert(1, "status", np.where(planned, "replayed", "invalid"))
    messages = last.results["message"]
    frame.insert(2, "message", ["" if ok else messages[row] for row, ok in enumerate(planned)])
    frame["cost_ratio"] = frame["cost"] / frame["textbook_cost"]
    frame.attrs = {
        "costs": by_time,
        "period": trial.history.period or "period",
        "refits": len(steps),
    }
    return frame


def _planned(stocking: Stocking) -> tuple[Array, ...]:
    figures = (stocking[name] for name in ("reorder_point", "order_quantity", "fill_rate"))
    return tuple(np.nan_to_num(x) * ~stocking.unstocked for x in figures)


def _textbook(past: Array, stocking: Stocking, penalty: Array, trial: Trial) -> tuple[Array, ...]:
    """The economic order, and R = νL + kσ√L with Φ(k) = mν/(mν + hQ), from a year's weeks."""
    columns, week = stocking.checked.columns, max(round(7 / trial.history.period_days), 1)
    K, h, L = columns["order_cost"], columns["holding_cost"], columns["lead_time"]
    weeks = pd.DataFrame(past[:, past.shape[1] % week :].reshape(len(past), -1, week).sum(axis=2))
    rate = pd.DataFrame(past).mean(axis=1).to_numpy()
    sd = np.nan_to_num(weeks.std(axis=1).to_numpy()) * np.sqrt(L / week)
    with np.errstate(all="ignore"):
        Q = np.sqrt(2 * K * rate / h)
        if (
            given := stocking.checked.parsed.given("pack_size")
            | stocking.checked.parsed.given("min_order")
        ).any():
            packs = Grid(columns["order_step"]).nearest(Q).clip(columns["low_order"])
            Q = np.where(given & (rate > 0), packs, Q)
        Q = np.minimum(np.maximum(Q, rate / 100), columns["high_order"])
        k = ndtri(penalty * rate / (penalty * rate + h * Q)).clip(-5, 5)
        short = sd * (np.exp(-k * k / 2) / np.sqrt(2 * np.pi) - k * ndtr(-k))
        rules = np.nan_to_num([(rate * L + k * sd).clip(0), Q, Q / (Q + short)])
    return tuple(rules * np.isfinite(k + Q))


def _totals(sales: Array, outcome: Outcome, cost: Array, promised: Array) -> dict[str, Array]:
    demand = np.where(sales.any(axis=1), sales.sum(axis=1), np.nan)
    short = outcome.short.sum(axis=1)
    figures = (
        cost.sum(axis=1),
        short,
        outcome.stock.mean(axis=1),
        1 - short / demand,
        (promised * sales).sum(axis=1) / demand,
        outcome.orders.sum(axis=1),
    )
    return dict(zip(TOTALS, figures, strict=True))


def _grid(history: History, item: Array, first: int, last: int) -> Array:
    """Sales, with NaN where they are not known."""
    found, panels = np.full((len(history.items) + 1, last + 1 - first), np.nan), Panels(history)
    for panel in map(panels.cut, panels.groups()):
        rows, columns = np.nonzero(panel.seen & (panel.time >= first))
        found[panel.items[rows], panel.time[rows, columns] - first] = panel.units[rows, columns]
    return found[item]


def _periods(every: object, history: History) -> int:
    try:
        value, unit = read_quantity(str(every))
    except ValueError as error:
        raise InputError(f"--every is {every!r}, {error}") from None
    periods = value * (unit.days / history.period_days or 1)
    if unit.percent or not 0.9 < periods < 1e6:
        raise InputError(
            f"--every is {every!r}, but must be a length of time of at least one "
            f"{history.period or 'period'}, such as '4 weeks'"
        )
    return round(periods)
