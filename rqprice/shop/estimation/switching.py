"""Cross-price effects: substitution between the items of a group.

With x the log prices, s the shares of group revenue and e the magnitude of the elasticity,

    log qᵢ = −eᵢ·xᵢ + θ·e·Σ sⱼ·xⱼ,

so a share θ of the response to a price is substitution, and the rest leaves the group. Each item's
regression gains three indices of its substitutes' prices and promotions. Their coefficients are
common to the catalogue, and are estimated by Gauss–Newton steps with each item's own regressors
partialled out (Frisch–Waugh). The coefficient on regular prices is θ·e. Each group's θ is then
shrunk towards the catalogue mean by empirical Bayes.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rqprice.arrays import Array
from rqprice.shop.estimation.design import Design, Designs
from rqprice.shop.estimation.elasticity import Z_975
from rqprice.shop.estimation.pooling import ElasticityInterval, shrunk_to_their_mean
from rqprice.shop.estimation.regression import gram_of
from rqprice.shop.estimation.selection import LOOSE_TOLERANCE
from rqprice.shop.estimation.substitutes import KINDS, SubstituteIndices
from rqprice.shop.per_item import PerItem

EVIDENCE = 2.5  # The z statistic, with the expected sign, that some coefficient must exceed.
# A substitute's higher price raises an item's sales, and its promotion flag lowers them.
EXPECTED_SIGNS = np.array([1, 1, -1])
TIME_BLOCKS = 10  # Blocks of time for clustered standard errors, since items share shocks.
# Upper bound on θ and lower bound on e, which stabilise the ratio (θ·e)/e when e is near 0.
LARGEST_THETA, LEAST_STEEPNESS = 0.9, 0.3


@dataclass(frozen=True)
class Diversion(PerItem):
    """Each item's diversion ratio with its 95% interval, and the item's share of group revenue.

    The diversion ratio is the share of the sales lost to a price rise that moves to the other items
    of the same group.
    """

    estimate: Array
    low: Array  # `low` and `high` are the limits of the 95% interval.
    high: Array
    group_share: Array  # The item's share of its group's revenue.


@dataclass(frozen=True)
class Switching:
    """The fitted model of substitution between the items of a group.

    Holds the catalogue-wide cross-price coefficients, and each group's departure from the
    coefficient on regular prices.
    """

    substitutes: SubstituteIndices
    coefficients: Array  # On substitutes' regular prices (θ·e), price cuts and flags.
    standard_error: float  # Standard error of θ·e.
    group_departure: Array  # Each group's estimate of θ·e minus the catalogue's, or NaN.
    group_variance: Array

    @classmethod
    def estimate(cls, designs: Designs, substitutes: SubstituteIndices) -> "Switching | None":
        """Estimate the cross-price coefficients, or return None if none is significant."""
        shared = np.zeros(len(KINDS))
        for is_last_step in (False, True):
            [items] = designs.gathered(partial(_Moments.of, substitutes, shared))
            information, score = (np.nan_to_num(x) for x in (items.information, items.score))
            inverse = np.linalg.pinv(information.sum(axis=0), rcond=1e-9)
            shared = shared + inverse @ score.sum(axis=(0, 2))
            error = np.sqrt(np.nansum(items.variance, axis=0) * np.diag(inverse) ** 2)
            if is_last_step:  # Before convergence, cluster scores contain signal as well as noise.
                for by_cluster in (score.sum(axis=0), score.sum(axis=2).T):  # By time, by item.
                    pulls = inverse @ by_cluster
                    # Small-sample correction.
                    sum_of_squares = pulls.var(axis=1) * (pulls.shape[1] + 1)
                    error = np.maximum(error, np.sqrt(sum_of_squares))
            if not (EXPECTED_SIGNS * shared > EVIDENCE * error + 1e-9).any():
                return None

        # Once any effect is significant, keep every coefficient that has the expected sign.
        coefficients = shared * (EXPECTED_SIGNS * shared > 0)
        precision, pull, noise = (
            np.bincount(substitutes.group, np.nan_to_num(x))
            for x in (information[:, 0, 0], score[:, 0].sum(axis=1), items.variance[:, 0])
        )
        precision = np.where(precision > 1e-9, precision, np.nan)
        # One Newton step from the shared coefficient, on each group's own items.
        departure = pull / precision - pull.sum() / np.nansum(precision)
        return cls(substitutes, coefficients, float(error[0]), departure, noise / precision**2)

    def effect(self, design: Design) -> Array:
        """Return the effect of substitutes' prices and deals on log sales, as item × period."""
        return self.coefficients @ self.substitutes.for_panel(design)

    def lasting_effect(self, design: Design) -> Array:
        """Return the effect of substitutes' regular prices on log sales, as item × period."""
        return self.coefficients[0] * self.substitutes.for_panel(design)[:, 0]

    @property
    def own_index_term(self) -> Array:
        """Each item's θ·e·sᵢ: the part of its elasticity that acts through its group's index.

        θ·e is the coefficient on the group's revenue-weighted index of log regular prices, and sᵢ
        is the item's share of the group's revenue.
        """
        return self.coefficients[0] * self.substitutes.share

    def diversion(self, interval: ElasticityInterval) -> Diversion:
        """Return each item's diversion ratio θ(1 − s)/(1 − θs), with a 95% interval.

        θ is the share of the response to a price that is substitution within the group, and s is
        the item's share of its group's revenue. `interval` holds the own-price elasticities with
        all other prices held constant.
        """
        group = self.substitutes.group
        share = self.substitutes.share
        shared = self.coefficients[0]
        known = share * np.isfinite(interval.estimate)
        e, e_error = (
            np.bincount(group, known * np.nan_to_num(x)) / np.bincount(group, known)
            for x in (self.own_index_term - interval.estimate, interval.standard_error)
        )
        e = e.clip(LEAST_STEEPNESS)
        by_group = (shared + self.group_departure) / e
        variance = (self.group_variance + (shared * e_error / e) ** 2) / e**2
        theta, error = np.zeros((2, len(e)))
        if shared > 0 and np.isfinite(by_group + variance).any():
            theta, variance = shrunk_to_their_mean(by_group, variance, q_margin=1)
            error = np.maximum(np.sqrt(variance), self.standard_error / np.nanmean(e))
        ends = (theta + np.outer([0, -Z_975, Z_975], error)).clip(0, LARGEST_THETA)[:, group]
        estimate, low, high = ends * (1 - share) / (1 - ends * share) * (share > 0)
        return Diversion(estimate, low, high, share)


@dataclass(frozen=True)
class _Moments(PerItem):
    """Each item's contribution to the normal equations for the cross-price coefficients."""

    information: Array  # Item × kind × kind.
    score: Array  # Item × kind × block of time.
    variance: Array  # Variance of each score's sum over time, assuming independent periods.

    @classmethod
    def of(cls, substitutes: SubstituteIndices, shared: Array, design: Design) -> list["_Moments"]:
        """Compute one panel's information and scores at the cross-price coefficients `shared`.

        Returns a list of one `_Moments`, which is the form that `Designs.gathered` needs.
        """
        indices = substitutes.for_panel(design)
        history = substitutes.history
        own = replace(design.regression, offset=shared @ indices)
        X, Z = own.X, own.Z
        trimmed, _ = own.trimmed()
        weight, residual = trimmed.working(trimmed.solve(LOOSE_TOLERANCE)[0])
        spare = own.used.sum(axis=1) - X.any(axis=2).sum(axis=1)
        residual_variance = np.vecdot(weight, residual**2) / spare.clip(1) + 1e-9
        weight = np.nan_to_num(weight * (design.long_enough / residual_variance)[:, None])

        overlap = (X * weight[:, None]) @ indices.transpose(0, 2, 1)
        explained = np.linalg.solve(gram_of(Z, X * weight[:, None]), overlap).transpose(0, 2, 1) @ Z
        rest = indices - explained
        weighted = rest * weight[:, None]
        span = history.last_period - history.first_period + 1
        block = (design.panel.time - history.first_period) * TIME_BLOCKS // span
        score = (weighted * residual[:, None]) @ (block[..., None] == np.arange(TIME_BLOCKS))
        return [cls(weighted @ indices.transpose(0, 2, 1), score, np.vecdot(weighted, rest))]
