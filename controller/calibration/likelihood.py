"""The likelihood of the measured levels, and its gradient.

A place's level y is ln(received ÷ sent). At a true distance d, the power law predicts

    μ = level + ln f(d) − ln f(reference)        f(d) = 1 / (d + b)²

The place is clear, or blocked with probability q, or wild. That gives a mixture:

    p(y | d) = clear + blocked + wild
    clear    = (1 − q)·N(y; μ, v)
    blocked  = q·N(y; μ − loss, v + loss_spread²)

`wild` is a small constant that bounds an outlier's influence. For a place below the receiver's
floor (left-censored), y is the floor, and each density N becomes the probability Φ of lying below.

The true distance is integrated out over the nodes k of `quadrature.py`, with masses m and the
distance prior π. With a weight w for each place, the cost is the negative log posterior:

    cost = penalties − Σ w·ln P        P = Σₖ mₖ·πₖ·p(y | dₖ)

The variance v is spread², widened where the nodes are too far apart to resolve it. Otherwise P
would have a false peak at each node:

    v = √(spread⁴ + blur²)        blur = (g·width / 2)²        g = ∂ ln f / ∂d = ∂ ln f / ∂b

`Likelihood._gradient` derives the gradient.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr

from controller.calibration.distance_prior import DistancePrior
from controller.calibration.places import Places
from controller.calibration.quadrature import TrueDistances, distance_nodes
from controller.calibration.records import DB
from controller.model.arrays import Floats
from controller.model.power import PowerModel

# Indices into the parameter vector, theta. It holds the level at the reference distance, b,
# ln spread, the log odds of q, loss, ln loss_spread, and then the distance prior's parameters.
LEVEL, B, SPREAD, ODDS, LOSS, LOSS_SPREAD, KNOTS = range(7)

# Weak normal priors on SPREAD to LOSS_SPREAD, which matter only when there are few places.
PRIOR_MEAN = np.array([math.log(DB), logit(0.05), 8 * DB, math.log(3 * DB)])
_PRIOR_SIGMA = np.array([2.0, 1.5, 5 * DB, 0.7])

WILD_DENSITY = 2e-4  # one place in 250, anywhere within 87 dB
DEAD_SHARE = 4e-3  # receivers that measure nothing, whatever is sent

_TEMPORARY_ARRAYS = 32  # that one evaluation holds at once, each with an entry for every node
_MOST_KEPT_BYTES = 30 << 20  # glibc adapts to no larger block than 32 MiB


@dataclass(frozen=True)
class Prediction:
    """What a fitted model predicts for each place."""

    level: Floats
    """The mean level of a clear place, given only its stated distance."""
    sigma: Floats
    """The standard deviation of that level, from the spread and the distance error."""
    clear: Floats
    """The posterior probability that the place was clear."""
    log_density: Floats
    """ln p(level | stated distance)."""


@dataclass(frozen=True)
class _Component:
    """One Gaussian component of the mixture at each node, times its share, with derivatives."""

    value: Floats
    by_mean: Floats
    by_variance: Floats


def shape(b: float) -> PowerModel:
    """A law with this b, for ratios and gradients, which don't depend on a."""
    return PowerModel(1.0, b)


class Likelihood:
    """Evaluates the model for a fixed set of places, at any parameter vector `theta`."""

    def __init__(self, places: Places, reference_m: float, knots_m: Floats | None = None) -> None:
        self.places = places
        self.reference_m = reference_m
        self._nodes = distance_nodes(places)
        self.distance_prior = DistancePrior(self._nodes, knots_m)
        self._level = places.level[self._nodes.place]
        self._censored = np.flatnonzero(places.censored[self._nodes.place])
        self._wild = np.where(places.censored, DEAD_SHARE, WILD_DENSITY)[self._nodes.place]
        _keep_freed_memory(_TEMPORARY_ARRAYS * self._level.nbytes)

    def cost(self, theta: Floats, weight: Floats) -> tuple[float, Floats]:
        """The negative log posterior and its gradient."""
        mean, blur = self._law(theta)
        clear, blocked = self._components(theta, mean, blur)
        mass = self._nodes.mass * self.distance_prior.density(theta[KNOTS:])
        mixture = clear.value + blocked.value + self._wild
        total = self._sum(mass * mixture)
        node_weight = mass * (weight / total)[self._nodes.place]
        gradient = np.concatenate(
            [
                self._gradient(theta, blur, node_weight, clear, blocked),
                self.distance_prior.gradient(theta[KNOTS:], node_weight * mixture),
            ]
        )
        penalty, penalty_gradient = self._penalty(theta)
        return penalty - float((weight * np.log(total)).sum()), penalty_gradient - gradient

    def predict(self, theta: Floats) -> Prediction:
        """Each place's predicted level, and how well its measured level agrees."""
        mean, blur = self._law(theta)
        clear, blocked = self._components(theta, mean, blur)
        mass = self.true_distances(theta).mass
        level = self._sum(mass * mean)
        variance = self._sum(mass * ((mean - level[self._nodes.place]) ** 2 + blur))
        total = self._sum(mass * (clear.value + blocked.value + self._wild))
        return Prediction(
            level=level,
            sigma=np.sqrt(variance + math.exp(2 * theta[SPREAD])),
            clear=self._sum(mass * clear.value) / total,
            log_density=np.log(total),
        )

    def true_distances(self, theta: Floats) -> TrueDistances:
        nodes = self._nodes
        mass = nodes.mass * self.distance_prior.density(theta[KNOTS:])
        mass /= self._sum(mass)[nodes.place]
        return TrueDistances(len(self.places), nodes.place, nodes.true_m, mass)

    def _sum(self, values: Floats) -> Floats:
        """Sum over the nodes of each place."""
        return np.bincount(self._nodes.place, values, len(self.places)).astype(float, copy=False)

    def _law(self, theta: Floats) -> tuple[Floats, Floats]:
        """μ and blur at each node."""
        law, true_m = shape(theta[B]), self._nodes.true_m
        mean = theta[LEVEL] + law.log_ratio(true_m, self.reference_m)
        return mean, (self._nodes.width_m / 2 * law.log_gradient(true_m)) ** 2

    def _components(
        self, theta: Floats, mean: Floats, blur: Floats
    ) -> tuple[_Component, _Component]:
        """The clear and the blocked component at each node."""
        share = expit(theta[ODDS])
        offset = self._level - mean
        variance = _variance(theta, blur)
        return (
            self._component(1 - share, offset, variance),
            self._component(
                share, offset + theta[LOSS], variance + math.exp(2 * theta[LOSS_SPREAD])
            ),
        )

    def _component(self, share: float, offset: Floats, variance: Floats) -> _Component:
        """One component and its derivatives, where `offset` is y − μ and z = offset / √v.

        measured:  value = N       ∂/∂μ = N·z / √v    ∂/∂v = N·(z² − 1) / 2v
        censored:  value = Φ(z)    ∂/∂μ = −N          ∂/∂v = −N·z / 2√v
        """
        sharpness = 1 / np.sqrt(variance)
        z = offset * sharpness
        squared = np.minimum(z * z, 200)  # exp is slow where it underflows
        value = share / math.sqrt(2 * math.pi) * np.exp(-squared / 2) * sharpness
        by_mean = value * z * sharpness
        by_variance = value * (squared - 1) / (2 * variance)
        censored = self._censored
        by_mean[censored] = -value[censored]
        by_variance[censored] = -value[censored] * z[censored] * sharpness[censored] / 2
        value[censored] = share * ndtr(z[censored])
        return _Component(value, by_mean, by_variance)

    def _gradient(
        self,
        theta: Floats,
        blur: Floats,
        node_weight: Floats,
        clear: _Component,
        blocked: _Component,
    ) -> list[float]:
        """The gradient of the log likelihood, from LEVEL to LOSS_SPREAD.

        Each entry is Σ r·∂p/∂θ over all nodes, where r = w·m·π / P is `node_weight`:

            LEVEL        ∂p/∂μ
            B            ∂p/∂μ·(g(d) − g(reference)) + ∂p/∂v·(blur / v)·(2·blur·g′ / g)
            SPREAD       ∂p/∂v·2·spread⁴ / v
            ODDS         (1 − q)·blocked − q·clear
            LOSS         −∂blocked/∂μ
            LOSS_SPREAD  ∂blocked/∂v·2·loss_spread²
        """
        by_mean = node_weight * (clear.by_mean + blocked.by_mean)
        by_squares = (
            node_weight * (clear.by_variance + blocked.by_variance) / _variance(theta, blur)
        )
        law, true_m = shape(theta[B]), self._nodes.true_m
        slope = law.log_gradient(true_m)
        mean_by_b = slope - law.log_gradient(self.reference_m)
        blur_by_b = 2 * blur * law.log_curvature(true_m) / slope
        share = expit(theta[ODDS])
        return [
            by_mean.sum(),
            (by_mean * mean_by_b + by_squares * blur * blur_by_b).sum(),
            2 * math.exp(4 * theta[SPREAD]) * by_squares.sum(),
            (node_weight * ((1 - share) * blocked.value - share * clear.value)).sum(),
            -(node_weight * blocked.by_mean).sum(),
            2 * math.exp(2 * theta[LOSS_SPREAD]) * (node_weight * blocked.by_variance).sum(),
        ]

    def _penalty(self, theta: Floats) -> tuple[float, Floats]:
        """The negative log prior and its gradient. The level and b have flat priors."""
        z = (theta[SPREAD:KNOTS] - PRIOR_MEAN) / _PRIOR_SIGMA
        roughness, smoothing = self.distance_prior.penalty(theta[KNOTS:])
        gradient = np.concatenate([[0, 0], z / _PRIOR_SIGMA, smoothing])
        return float((z * z).sum() / 2) + roughness, gradient


def _keep_freed_memory(size_bytes: int) -> None:
    """Have the allocator reuse this much freed memory, which more than halves a large fit's time.

    Otherwise glibc returns each evaluation's arrays to the system, and the next faults them in
    again. It keeps up to twice the largest block that has been freed: see M_MMAP_THRESHOLD in
    mallopt(3). This block is never written to, so it costs nothing.
    """
    np.empty(min(size_bytes, _MOST_KEPT_BYTES), np.uint8)


def _variance(theta: Floats, blur: Floats) -> Floats:
    """v: the spread's variance, or the blur where that is larger, joined smoothly."""
    return np.sqrt(math.exp(4 * theta[SPREAD]) + blur * blur)
