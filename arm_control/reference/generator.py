"""The online trajectory generator, on which every motion of the reference runs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, exceeds, peak
from ..model.arm import Arm
from ..signals.reference import Reference, moving, standing
from ..signals.state import State
from .limits import TOLERATED_DELAY, TORQUE_SHARE, DynamicLimits

# rad/s. Where no limit binds, a move then takes as long as a step under the built-in laws does.
APPROACH_BANDWIDTH = 18.0
LONGEST_PHASE = 0.5  # rad; bandwidth times period may not be more, or the cascade would ring
# A gap in position is closed in these multiples of the time that full acceleration, and full jerk,
# would take over it. With less, the inner loops of the cascade lag enough to overshoot.
ACCELERATION_MARGIN, JERK_MARGIN = 0.9, 1.6
EASING = 1.5  # a velocity gap is closed with sqrt(EASING jerk gap); at 2 no jerk would be to spare
# rad and rad/s. So near its setpoint, the generator takes that exactly. The torque's step is then
# under a thousandth of an ordinary effort limit.
LOCK_DISTANCE, LOCK_SPEED = 1e-4, 1e-3
NEAR = 0.1  # rad; an arm this near its reference is following it


class Setpoint(NamedTuple):
    """Where a motion wants the reference to be, at this instant."""

    joints: Array | None  # None if only the velocity counts
    velocity: Array
    acceleration: Array  # fed forward: as it is if `smooth`, and otherwise within the limits
    bandwidth: float = APPROACH_BANDWIDTH  # rad/s with which it is approached
    least_time: float = 0.0  # s; the way to `joints` is covered no faster than in this time
    smooth: bool = False  # it carries on from the last setpoint, and keeps within the limits
    via_joints: bool = False  # a straight tip path may not lead to it
    max_acceleration: float = math.inf  # rad/s^2; the most that any joint may use for closing on it
    urgency: float = 1.0  # times the usual limit on the jerk


def at_rest(
    joints: Array, bandwidth: float = APPROACH_BANDWIDTH, via_joints: bool = False
) -> Setpoint:
    """A setpoint that stands still."""
    still = np.zeros(joints.size)
    return Setpoint(joints, still, still, bandwidth, 0.0, False, via_joints)


class Generator:
    """A triple integrator, steered to a setpoint within limits of speed, acceleration and jerk.

    Three loops are cascaded. Each closes its gap in the longest of the times that the limits need:

        v_wanted = v* + (q* - q) / max(3 / w, t_acceleration, t_jerk),    within the speed limits
        a_wanted = (v_wanted - v) / max(1 / w, t_acceleration, t_jerk)
        jerk     = (a_wanted - a) / max(1 / (3 w), t_jerk)

    Near the setpoint that is a linear filter with three poles at the bandwidth w. Farther off the
    times grow as square and cube roots of the gap, as those of a braking curve do. ArduPilot shapes
    its commands by such a cascade of square-root controllers (`shape_pos_vel_accel`).

    Every gap is divided as a whole, so a move from rest keeps to a straight line in joint space.
    Nothing is planned ahead, so the setpoint, the limits and the state may change in any step.

    Attributes:
        joints, velocity, acceleration: The reference.
        locked: Whether that is exactly the last setpoint.
    """

    def __init__(self, arm: Arm, limits: DynamicLimits) -> None:
        self._arm, self._space, self.limits, self._zero = arm, arm.joints, limits, np.zeros(arm.dof)
        self._longest_step, self._speeds = math.inf, arm.joints.speed.tolist()
        self.place(arm.home, self._zero)

    def place(self, joints: Array, velocity: Array) -> None:
        """Set the state, with no acceleration."""
        self.joints, self.locked = joints, False
        self.velocity = velocity / max(1.0, peak(velocity / self._space.speed))
        self.acceleration = self._correction = self._zero

    def depart(self, state: State, near: float = NEAR) -> None:
        """Set out from the arm's own state, unless the arm is within `near` rad of the reference.

        If it is, carrying on keeps the torque continuous, and a load that sags it stays carried.
        """
        distance = peak(self._space.near(self.joints, state.q) - state.q)
        slip = peak(self.velocity - state.dq) - peak(self.velocity) / 2
        if distance >= near or slip >= 3 * NEAR:  # an error of NEAR closes at about that speed
            self.place(state.q.copy(), state.dq)

    def lock(self, setpoint: Setpoint) -> None:
        """Take the setpoint exactly."""
        if setpoint.joints is not None:
            self.joints = setpoint.joints
        self.velocity, self.acceleration = setpoint.velocity, setpoint.acceleration
        self._correction, self.locked = self._zero, True

    def ease_off(self) -> None:
        """Drop at once all of the acceleration but the part that slows the reference down."""
        velocity = self.velocity
        slowing = min(self.acceleration.dot(velocity), 0.0) / (velocity.dot(velocity) + 1e-12)
        self.acceleration = self._correction = slowing * velocity
        self.locked = False

    def shift(self, way: Array, speed: Array | float = 0.0) -> None:
        """Move the reference by `way` and add `speed` to it, as an arm that takes it along does."""
        self.joints = self._in_range(self.joints + way)
        self.velocity, self.locked = self.velocity + speed, False

    def integrate(self, elapsed: float) -> None:
        """Bring the state up to now."""
        change, time = self.acceleration, min(elapsed, self._longest_step)
        if self.locked and not (any(self.velocity.tolist()) or any(change.tolist())):
            return
        change = change * time
        velocity = self.velocity + change
        # A burst that a path feeds forward must not carry an offset reference past the limits.
        if not self.locked and exceeds(velocity, self._speeds):
            most = max(1.0, peak(self.velocity / self._space.speed))
            velocity = velocity * min(1.0, most / peak(velocity / self._space.speed))
        joints = self.joints + (self.velocity + velocity) * (time / 2)
        self.joints = joints if self.locked else self._in_range(joints)
        self.velocity = velocity * (self.joints == joints)  # a joint stands at its range's end

    def steer(self, setpoint: Setpoint, state: State, share: float = 1.0) -> None:
        """Choose the acceleration for this step, with at most `share` of the speed limits."""
        self._longest_step = 2 * state.elapsed  # a late state finds the reference waiting
        jolts = setpoint.smooth and self._jolts(setpoint, state)
        if self.locked and setpoint.smooth and not jolts:
            self.lock(setpoint)
            return
        joints, way = setpoint.joints, None
        if joints is not None:
            way = self._space.near(joints, self.joints) - self.joints
        if not jolts and self._has_met(setpoint, way, state.elapsed):
            self.lock(setpoint)
            return
        self.limits.update(state)
        lag = 1.0 / min(setpoint.bandwidth, LONGEST_PHASE / state.elapsed)
        velocity = self._wanted_velocity(setpoint, way, lag, share)
        self._accelerate(setpoint, velocity - self.velocity, lag, state.elapsed)

    def closing_time(self, way: Array, least: float) -> float:
        """The time t for which the reference can still stop at the end of `way` from way / t."""
        by_effort, by_rate = self.limits.times(way)
        braking = ACCELERATION_MARGIN**2 * by_effort + JERK_MARGIN**2 * by_rate ** (2 / 3)
        return max(least, math.sqrt(braking))

    def reference(self, via_joints: bool, goal_id: int) -> Reference:
        """The state, in joint space and for the tip."""
        arm = self._arm
        if any(self.velocity.tolist()) or any(self.acceleration.tolist()):
            return moving(arm, self.joints, self.velocity, self.acceleration, via_joints, goal_id)
        return standing(self.joints, arm.model.tip_pose(self.joints), via_joints, goal_id)

    def _jolts(self, setpoint: Setpoint, state: State) -> bool:
        """Whether a path's acceleration jumps by more than the rate limit lets the arm follow."""
        if not (rate := self.limits.max_rate):
            return False
        jump = peak(state.mass.dot(setpoint.acceleration - self.acceleration))
        return jump > rate * (state.elapsed + TOLERATED_DELAY)

    def _has_met(self, setpoint: Setpoint, way: Array | None, elapsed: float) -> bool:
        """Whether the state is as good as on a setpoint that it could stay on."""
        return (
            (way is None or peak(way) < LOCK_DISTANCE)
            and peak(setpoint.velocity - self.velocity) < LOCK_SPEED
            and peak(self._correction) * elapsed < LOCK_SPEED
            and (setpoint.smooth or not any(setpoint.velocity.tolist()))
        )

    def _wanted_velocity(
        self, setpoint: Setpoint, way: Array | None, lag: float, share: float
    ) -> Array:
        """The outer loop. `lag` is 1 / w."""
        limits, wanted = self.limits, setpoint.velocity
        # The setpoint's own velocity may use all of the limits, and a smooth one is known to fit.
        own = limits.speed_share(wanted)
        most = max(limits.cruise * share, own if setpoint.smooth else min(own, share))
        if not setpoint.smooth:
            wanted = wanted + lag * setpoint.acceleration
        if way is not None:
            gentle = math.sqrt(peak(way) / setpoint.max_acceleration)
            wanted = wanted + way / self.closing_time(
                way, max(3 * lag, setpoint.least_time, gentle)
            )
        asked = limits.speed_share(wanted)
        return wanted * (most / asked) if asked > most else wanted

    def _accelerate(self, setpoint: Setpoint, gap: Array, lag: float, elapsed: float) -> None:
        """The two inner loops, which close a `gap` in velocity."""
        limits, fed, easing = self.limits, self._zero, EASING
        if setpoint.smooth:  # a path is checked only on average, and may have short bursts
            excess = TORQUE_SHARE * limits.times(setpoint.acceleration)[0]
            fed = setpoint.acceleration / max(1.0, excess)
        if limits.max_rate:  # not even a path's own acceleration may then jump
            self._correction = self.acceleration - fed
            easing /= 1 + setpoint.smooth  # the path's own jerk may take half of what there is
        by_effort, by_rate = limits.times(gap)
        by_rate = math.sqrt(by_rate / (easing * setpoint.urgency))
        change = gap / max(lag, by_effort, by_rate, peak(gap) / setpoint.max_acceleration)
        change -= self._correction
        change *= elapsed / max(elapsed, lag / 3, limits.times(change)[1] / setpoint.urgency)
        self._correction, self.locked = self._correction + change, False
        self.acceleration = self._correction + fed

    def _in_range(self, joints: Array) -> Array:
        """`joints` within their ranges. One that was found beyond its range goes no further."""
        space = self._space
        if space.inside(joints).tolist() == joints.tolist():
            return joints
        lower = np.minimum(space.inner_lower, self.joints)
        upper = np.maximum(space.inner_upper, self.joints)
        return np.minimum(np.maximum(joints, lower), upper)
