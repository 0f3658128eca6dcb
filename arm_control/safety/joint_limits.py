"""The joints' speed limits and the ends of their ranges, as a constraint."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, peak
from ..model.arm import Arm
from ..signals.state import State
from .closing import CRITICAL, closing_acceleration, closing_speed
from .constraint import Constraint, Rows, Situation

SIDES = np.array([[-1.0], [1.0]])  # turns a vector into two rows: for falling, and for rising
# Joint margins, which are 0.01 rad for a joint with a full turn of range. A joint that is held back
# this near a stop leans on it; farther off, it is only being slowed.
NEAR_STOP = 15
LEAST_BRAKING = 0.25  # of an effort limit; so much is taken to be free even on a loaded joint
# A reference at speed v and deceleration a stops in time if v^2 < 2 a d. A little more than 2
# allows for a spline, whose deceleration is still growing.
BRAKES_IN_TIME = 2.5
TOLERATED_SPEED = 0.02  # of a speed limit; the QP may head for this much more, as its rows are soft
CONTACT_DOUBT = 0.2  # of a speed limit; so far over its bound, the tip has surely met nothing


class Bounds(NamedTuple):
    """Each has two rows, for falling and for rising positions, and counts positive that way."""

    distance: Array  # to the stop
    speed: Array
    acceleration: Array


class JointLimits(Constraint):
    """A joint may head for no speed above its limit, nor any from which it cannot stop in range.

    This is a control barrier function on each joint's velocity. Towards either stop,

        q'' <= rate (v - q'),    v = min(speed limit, closing_speed(distance to the stop))

    The rows are soft: they give way where the motors are too weak to meet them.

    Attributes:
        bounds: Those of this step.
        headroom: The share of each speed limit that only the reference's own velocity may use.
    """

    def __init__(self, arm: Arm, rate: float) -> None:
        joints, self._rate, self.headroom = arm.joints, rate, 0.0
        # A passive joint cannot be held to a limit. A speed that was only assumed counts, since the
        # supervisor would stop the arm for passing it.
        self._speed = np.where(arm.actuated, joints.speed, np.inf)
        self._stops = np.where(arm.actuated, [-joints.inner_lower, joints.inner_upper], np.inf)
        self._usual_speed, self._near = joints.speed, NEAR_STOP * joints.margin
        self._signs = np.vstack([np.eye(arm.dof), -np.eye(arm.dof)])

        poses = joints.survey()
        masses = np.abs(arm.mass_matrix(poses)).max(axis=0)
        inertia = masses.diagonal()
        spare = arm.effort_limits - np.abs(arm.gravity_torque(poses)).mean(axis=0)
        self._spare = np.where(
            arm.actuated, np.maximum(spare, LEAST_BRAKING * arm.effort_limits), 1
        )
        self._most_braking = joints.acceleration_limits
        self._braking = np.minimum(self._spare / inertia, self._most_braking)
        # For the quick test: distance / lead lies under closing_speed, up to the speed limit.
        lead = CRITICAL / rate + joints.speed / (2 * self._braking)
        rows = np.column_stack(
            [*(SIDES * self._stops), joints.speed, lead, masses.max(axis=0)]
        ).tolist()
        self._plain = [(j, *row) for j, row in enumerate(rows)]

    def update(self, situation: Situation) -> None:
        self._situation = situation
        self._bounds: Bounds | None = None

    def broad_phase(self, accelerations: Array) -> bool:
        situation = self._situation
        state, rate = situation.state, situation.effort_rate
        return not all(self.allow(state, column, rate) for column in accelerations.T)

    def rows(self, accelerations: Array) -> Rows:
        return self.rows_within(self.bounds, accelerations[:, 0])

    def rows_within(self, bounds: Bounds, acceleration: Array) -> Rows:
        """The rows that bring `acceleration` within these bounds."""
        return Rows(self._signs, (SIDES * acceleration - bounds.acceleration).ravel())

    def allow(self, state: State, acceleration: Array, effort_rate: float) -> bool:
        """The broad phase for one acceleration, in plain floats for speed."""
        q, dq, ddq, lag = state.q.tolist(), state.dq.tolist(), acceleration.tolist(), 1 / self._rate
        share = 1.0 - self.headroom
        for j, lower, upper, limit, lead, heaviest in self._plain:
            a, speed = ddq[j], share * limit
            v, above, below = dq[j] + a * lag, upper - q[j], lower - q[j]
            if not (-speed <= v <= speed and below <= v * lead <= above):
                return False
            if not effort_rate:
                continue
            # The velocity also goes on changing while the torque is taken off. The last test is
            # that of `closing_speed` for a limited jerk.
            per_jerk = heaviest / effort_rate
            later = dq[j] + a * abs(a) * per_jerk
            rising, falling = (v, later) if v > later else (later, v)
            if not (
                -speed <= later <= speed
                and below <= later * lead <= above
                and 8 * rising * rising * rising * per_jerk <= above * above
                and -8 * falling * falling * falling * per_jerk <= below * below
            ):
                return False
        return True

    @property
    def bounds(self) -> Bounds:
        if self._bounds is None:
            self._bounds = self._find_bounds(self._situation)
        return self._bounds

    def clamp(self, acceleration: Array, bounds: Bounds) -> tuple[Array, bool]:
        """`acceleration` within `bounds`, in closed form, and whether a stop held a joint back.

        The velocity that it heads for is first shortened as a whole, which keeps a path straight.
        A joint that leans on its stop does not slow the others.
        """
        dq = self._situation.state.dq
        heading = dq + acceleration / self._rate
        freedom = np.minimum(np.maximum(bounds.speed / self._usual_speed, 0.0), 1.0)
        shares = SIDES * heading / self._top_speed(self._situation)
        excess = max((shares * freedom).ravel().tolist())
        if excess > 1.0:
            acceleration = self._rate * (heading / excess - dq)
        most, held = bounds.acceleration, bounds.distance < self._near
        if np.count_nonzero(held):
            held &= SIDES * acceleration > most + 1e-9
        return np.minimum(np.maximum(acceleration, -most[0]), most[1]), bool(np.count_nonzero(held))

    def tolerate(self, acceleration: Array) -> bool:
        """Whether `acceleration` at least takes no joint further past its bounds."""
        excess = SIDES * acceleration - np.maximum(self.bounds.acceleration, 0.0)
        return bool((excess < TOLERATED_SPEED * self._rate * self._usual_speed).all())

    def braking(self) -> Array:
        """The acceleration that brings every joint to rest."""
        situation = self._situation
        return closing_acceleration(-situation.state.dq, self._rate, _jerk(situation))

    def resisted_share(self) -> float:
        """How much of a commanded wrench is taken to meet something, and so to move nothing.

        That is all of it, until the joints run past their bounds.
        """
        overspeed = SIDES * self._situation.state.dq - self.bounds.speed
        excess = (overspeed / self._usual_speed).max()
        return float(min(max(1.0 - excess / CONTACT_DOUBT, 0.0), 1.0))

    def _find_bounds(self, situation: Situation) -> Bounds:
        state, reference, jerk = situation.state, situation.reference, _jerk(situation)
        goal = SIDES * reference.joints
        stops = np.maximum(self._stops, goal)  # a pose that was found beyond a margin is held there
        distance = stops - SIDES * state.q
        # To stop, a joint must also take up the momentum that the others carry about its axis.
        carried = state.mass.dot(state.dq) - state.mass.diagonal() * state.dq
        delay = np.maximum(SIDES * carried, 0.0) / self._spare
        speed = closing_speed(distance, self._rate, delay, self._braking, jerk)
        if peak(reference.velocity):  # a reference that brakes in time by itself is left to do so
            pace = np.maximum(SIDES * reference.velocity, 0.0)
            slowing = np.maximum(-SIDES * reference.acceleration, 1e-9)
            in_time = pace * pace <= BRAKES_IN_TIME * slowing * (stops - goal)
            # An arm that is ahead of that reference has less room, and its pace fades quickly.
            share = np.clip(distance / np.maximum(stops - goal, 1e-9), 0.0, 1.0)
            speed += pace * np.maximum(situation.planned, share**3 * in_time)
            # But never so fast that it would have to brake harder than `acceleration_limits`.
            speed = np.minimum(speed, np.sqrt(2 * self._most_braking * np.maximum(distance, 1e-12)))
        speed = np.maximum(np.minimum(speed, self._top_speed(situation)), -self._speed)
        gap = speed - SIDES * state.dq
        return Bounds(distance, speed, closing_acceleration(gap, self._rate, jerk))

    def _top_speed(self, situation: Situation) -> Array:
        """The speed limits, less as much of the headroom as the reference leaves."""
        if not self.headroom:
            return self._speed
        asked = np.abs(situation.reference.velocity) / self._usual_speed + self.headroom
        return self._speed * np.minimum(np.maximum(asked, 1.0 - self.headroom), 1.0)


def _jerk(situation: Situation) -> Array | None:
    """The jerk that the rate limit allows each joint, if it moves alone."""
    rate = situation.effort_rate
    return rate / np.abs(situation.state.mass).max(axis=0) if rate else None
