"""Collisions, as bounds on the joints' acceleration."""

from __future__ import annotations

import math

import numpy as np

from ..collision.pairs import IMMOVABLE, MARGIN, BroadPhase, Pairs
from ..collision.scene import CollisionScene
from ..collision.segments import lengths
from ..common.arrays import Array, peak
from ..model.arm import Arm
from ..signals.state import State
from ..signals.step import Estimate, Proximity
from .closing import closing_acceleration
from .constraint import Constraint, Rows, Situation
from .effort_limits import LEAST_HEADROOM

DODGING = 4.0  # m/s^2 with which a link is taken to get out of the way of a moving obstacle
LEAVING_SPEED = 0.07  # m/s at which an overlap is left: gently, since it may be a real contact
LEAVING_TURN = 0.5  # rad/s; the same for a point that the joints hardly move
TOUCHING = 0.01  # m; an arm that is held back this near is against the obstacle, not just slowed


class CollisionBarrier(Constraint):
    """No point of the arm may head for a collision faster than the arm can stop.

    With h(q) the gap at a contact, less the margin, each row is a control barrier function of the
    second order:

        h'' >= -rate (h' + h / T),  where  h'' = dh/dq q'' + drift

    The horizon T is that of critical damping, 4 / rate, plus the time in which the spare torque
    would stop every joint. So braking meets the rows of all obstacles that stand still.
    A subclass says which of the scene's pairs it keeps apart.
    """

    def __init__(self, arm: Arm, rate: float) -> None:
        self._arm, self._rate = arm, rate
        limits = np.where(arm.actuated, arm.effort_limits, np.inf)
        self._limits, self._least_spare = limits.tolist(), (LEAST_HEADROOM * limits).tolist()
        self._broad_phase: BroadPhase | None = None
        self.restart()

    def pairs(self, scene: CollisionScene) -> Pairs | None:
        """Those that this constraint is about."""
        raise NotImplementedError

    def restart(self) -> None:
        self.proximity = Constraint.proximity

    def applies(self, estimate: Estimate) -> bool:
        return estimate.scene is not None and self.pairs(estimate.scene) is not None

    def surely_met(
        self, estimate: Estimate, load: Array, push: Array, acceleration: Array, effort_rate: float
    ) -> bool:
        state, pairs = estimate.state, self._pairs_in(estimate)
        if self._broad_phase is None:
            return False
        lag = self._lag(peak(push), effort_rate)
        way = self._look_ahead(state, load, pairs, effort_rate) * (state.dq + lag * acceleration)
        return self._broad_phase.surely_clear(pairs, state.q, state.q + way)

    def update(self, situation: Situation) -> None:
        self.restart()
        state, pairs = situation.state, self._pairs_in(situation.estimate)
        self._pairs, self._mass, self._effort_rate = pairs, state.mass, situation.effort_rate
        self._horizon = self._look_ahead(state, situation.load, pairs, self._effort_rate)
        self._broad_phase = pairs.broad_phase(self._broad_phase)
        self._broad_phase.begin(state.q, state.dq, self._horizon)

    def broad_phase(self, accelerations: Array) -> bool:
        assert self._broad_phase is not None
        lag = self._lag(peak(self._mass.dot(accelerations).ravel()), self._effort_rate)
        return self._broad_phase.widen(accelerations, lag)

    def rows(self, accelerations: Array) -> Rows | None:
        assert self._broad_phase is not None
        if (contacts := self._broad_phase.contacts()) is None:
            return None
        owners, gaps, slopes, rates, drifts = contacts
        if (least := gaps.item(deepest := gaps.argmin())) < 0:
            self.proximity = self.proximity._replace(inside=self._name(owners[deepest]))
        steepness = lengths(slopes.T)  # m per rad
        gap_accelerations = slopes.dot(accelerations).min(axis=1) + drifts
        jerk = None
        if self._effort_rate:  # of each gap, if the joints move along its slope
            torques = np.abs(slopes.dot(self._mass)).max(axis=1) + 1e-12
            jerk = self._effort_rate * steepness**2 / torques

        def shortfall(closing_speeds: Array) -> Array:
            """By how much each h'' is too low, if the gap may close at these speeds."""
            spare = closing_speeds + rates
            allowed = closing_acceleration(spare, self._rate, jerk)
            if jerk is not None:  # the drift is no torque that would have to be withdrawn
                unlimited = np.maximum(self._rate * spare, allowed)
                allowed = np.minimum(allowed - np.minimum(drifts, 0.0), unlimited)
            b = -allowed - gap_accelerations
            b[steepness < IMMOVABLE * self._arm.reach] = -np.inf
            return b

        speeds = (gaps - MARGIN) / self._horizon
        if least < MARGIN / 2:
            speeds = np.maximum(speeds, -np.minimum(LEAVING_SPEED, LEAVING_TURN * steepness))
        b = shortfall(speeds)
        if unmet := (b > 0).nonzero()[0].tolist():
            nearest = min(unmet, key=gaps.item)
            name, touching = self._name(owners[nearest]), gaps.item(nearest) < TOUCHING
            self.proximity = Proximity(name, touching, self.proximity.inside)
        return Rows(slopes, b, lambda: shortfall(np.maximum(speeds, 0.0)))

    def _pairs_in(self, estimate: Estimate) -> Pairs:
        pairs = None if estimate.scene is None else self.pairs(estimate.scene)
        assert pairs is not None
        return pairs

    def _look_ahead(self, state: State, load: Array, pairs: Pairs, effort_rate: float) -> float:
        """The horizon T."""
        momenta, loads, stopping = state.mass.dot(state.dq), load.tolist(), 0.0
        for j, momentum in enumerate(momenta.tolist()):  # quicker than NumPy here
            spare, least = self._limits[j] - abs(loads[j]), self._least_spare[j]
            if (time := abs(momentum) / (spare if spare > least else least)) > stopping:
                stopping = time
        if effort_rate:  # twice the time of a torque that ramps up and down again at that rate
            stopping = max(stopping, math.sqrt(8 * peak(momenta) / effort_rate))
        return 4 / self._rate + stopping + pairs.fastest / DODGING

    def _lag(self, torque: float, effort_rate: float) -> float:
        """How long an acceleration lasts: the filter's lag, and the time to withdraw its torque."""
        return 1 / self._rate + (torque / effort_rate if effort_rate else 0.0)

    def _name(self, pair: int) -> str:
        return self._pairs.culprit(int(pair)).name
