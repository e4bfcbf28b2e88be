"""How far customers switch among the items of a group.

With x the log of each price and s the shares of the group's takings, the model is

    log qᵢ = −eᵢ·xᵢ + θ·e·Σ sⱼ·xⱼ,

so that θ of the response to one price is switching, and the rest leaves the group. Each item's
regression gains the three rival indices of `rivals`. One item cannot tell their coefficients, so
those are shared by the catalogue, and found by Gauss–Newton steps in which each item's own terms
are partialled out (Frisch and Waugh). That of the regular prices is θ·e. Each group's own θ is
then shrunk towards the catalogue's, by empirical Bayes.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.design import Design, Designs
from rqprice.shop.estimation.elasticity import Z_975
from rqprice.shop.estimation.pooling import ElasticityInterval, shrunk_to_their_mean
from rqprice.shop.estimation.regression import gram_of
from rqprice.shop.estimation.rivals import KINDS, Rivals
from rqprice.shop.estimation.selection import ROUGH
from rqprice.shop.per_item import PerItem

EVIDENCE = 2.5  # Some coefficient must be so many standard errors on the expected side.
EXPECTED_SIGNS = np.array([1, 1, -1])  # A rival's higher price helps an item, and its flag hurts.
TIME_BLOCKS = 10  # Items meet the same shocks, so errors are also clustered by stretches of time.
LARGEST_THETA, LEAST_STEEPNESS = 0.9, 0.3  # These keep θ = θ·e ÷ e in hand where e is near 0.


@dataclass(frozen=True)
class Diversion(PerItem):
    """Of the sales that an item loses to a higher price, the share that stays in its group."""

    estimate: Array
    low: Array  # The ends of its 95% interval.
    high: Array
    group_share: Array  # The item's share of its group's takings.


@dataclass(frozen=True)
class Switching:
    """The coefficients of the rival indices, and what each group alone says of the first, θ·e."""

    rivals: Rivals
    coefficients: Array  # One for each kind.
    standard_error: float  # Of the first.
    group_departure: Array  # Each group's own estimate of it, less the catalogue's. It may be NaN.
    group_variance: Array

    @classmethod
    def estimate(cls, designs: Designs, rivals: Rivals) -> "Switching | None":
        """Estimate the coefficients, or give None if the sales show no switching of any kind."""
        shared = np.zeros(len(KINDS))
        for is_last_step in (False, True):
            [items] = designs.gathered(partial(_Moments.of, rivals, shared))
            information, score = (np.nan_to_num(x) for x in (items.information, items.score))
            inverse = np.linalg.pinv(information.sum(axis=0), rcond=1e-9)
            shared = shared + inverse @ score.sum(axis=(0, 2))
            error = np.sqrt(np.nansum(items.variance, axis=0) * np.diag(inverse) ** 2)
            if is_last_step:  # Until then, clusters' scores hold signal as well as noise.
                for by_cluster in (score.sum(axis=0), score.sum(axis=2).T):  # Of time; of items.
                    pulls = inverse @ by_cluster
                    sum_of_squares = pulls.var(axis=1) * (pulls.shape[1] + 1)  # For a small sample.
                    error = np.maximum(error, np.sqrt(sum_of_squares))
            if not (EXPECTED_SIGNS * shared > EVIDENCE * error + 1e-9).any():
                return None

        # Once items are known to compete, each kind counts as estimated, if its sign is right.
        coefficients = shared * (EXPECTED_SIGNS * shared > 0)
        precision, pull, noise = (
            np.bincount(rivals.group, np.nan_to_num(x))
            for x in (information[:, 0, 0], score[:, 0].sum(axis=1), items.variance[:, 0])
        )
        precision = np.where(precision > 1e-9, precision, np.nan)
        # One Newton step from the shared coefficient, on each group's own items.
        departure = pull / precision - pull.sum() / np.nansum(precision)
        return cls(rivals, coefficients, float(error[0]), departure, noise / precision**2)

    def effect(self, design: Design) -> Array:
        """What the rivals did to the log of the sales of a panel's items, in each period."""
        return self.coefficients @ self.rivals.seen_by(design)

    def lasting_effect(self, design: Design) -> Array:
        """The part of that which is due to their regular prices."""
        return self.coefficients[0] * self.rivals.seen_by(design)[:, 0]

    @property
    def own_pull(self) -> Array:
        """θ·e·sᵢ: an item's price is in its group's index too, which softens its elasticity."""
        return self.coefficients[0] * self.rivals.share

    def diversion(self, interval: ElasticityInterval) -> Diversion:
        """θ(1 − s)/(1 − θs), given each item's elasticity with the other prices held."""
        group = self.rivals.group
        share = self.rivals.share
        shared = self.coefficients[0]
        known = share * np.isfinite(interval.estimate)
        e, e_error = (
            np.bincount(group, known * np.nan_to_num(x)) / np.bincount(group, known)
            for x in (self.own_pull - interval.estimate, interval.standard_error)
        )
        e = e.clip(LEAST_STEEPNESS)
        by_group = (shared + self.group_departure) / e
        variance = (self.group_variance + (shared * e_error / e) ** 2) / e**2
        theta, error = np.zeros((2, len(e)))
        if shared > 0 and np.isfinite(by_group + variance).any():
            theta, variance = shrunk_to_their_mean(by_group, variance, doubt=1)
            error = np.maximum(np.sqrt(variance), self.standard_error / np.nanmean(e))
        ends = (theta + np.outer([0, -Z_975, Z_975], error)).clip(0, LARGEST_THETA)[:, group]
        estimate, low, high = ends * (1 - share) / (1 - ends * share) * (share > 0)
        return Diversion(estimate, low, high, share)


@dataclass(frozen=True)
class _Moments(PerItem):
    """What each item adds to the normal equations of the shared coefficients."""

    information: Array  # Item × kind × kind.
    score: Array  # Item × kind × block of time.
    variance: Array  # Of each score's sum over time, were its periods independent.

    @classmethod
    def of(cls, rivals: Rivals, shared: Array, design: Design) -> list["_Moments"]:
        indices = rivals.seen_by(design)
        history = rivals.history
        own = replace(design.regression, offset=shared @ indices)
        X, Z = own.X, own.Z
        trimmed, _ = own.trimmed()
        weight, residual = trimmed.working(trimmed.solve(ROUGH)[0])
        spare = own.used.sum(axis=1) - X.any(axis=2).sum(axis=1)
        scatter = np.vecdot(weight, residual**2) / spare.clip(1) + 1e-9
        weight = np.nan_to_num(weight * (design.long_enough / scatter)[:, None])

        overlap = (X * weight[:, None]) @ indices.transpose(0, 2, 1)
        explained = np.linalg.solve(gram_of(Z, X * weight[:, None]), overlap).transpose(0, 2, 1) @ Z
        rest = indices - explained
        weighted = rest * weight[:, None]
        span = history.last_period - history.first_period + 1
        block = (design.panel.time - history.first_period) * TIME_BLOCKS // span
        score = (weighted * residual[:, None]) @ (block[..., None] == np.arange(TIME_BLOCKS))
        return [cls(weighted @ indices.transpose(0, 2, 1), score, np.vecdot(weighted, rest))]
