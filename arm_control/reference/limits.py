"""The limits on the reference's speed, acceleration and jerk, which follow from the motors'."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array, peak
from ..goals.trajectory import Spline
from ..model.arm import Arm
from ..signals.settings import SharedSettings
from ..signals.state import State

# The shares that the reference may use. The rest is left to the law's feedback.
CRUISE = 0.985  # of the speed limits; the generator's velocity overshoots by half a percent
OBSERVED_CRUISE = 0.8  # the same under the observer, whose lag lets an unknown inertia overshoot
TORQUE_SHARE = 0.7  # of the torque that is spare once the arm is carried
JERK_SHARE = 0.6  # of max_effort_rate, for changing the acceleration
WEIGHT_SHARE = 0.4  # of max_effort_rate, for the change of the arm's weight as it moves
FULL_TORQUE_TIME = 0.03  # s; with no rate limit, the torque may reach its limit in this time
# s. No joint reaches its speed limit sooner, or a law's delay would take it well past. This binds
# on a light arm with strong motors.
FULL_SPEED_TIME = 0.08
# s. The rate limit delays an ordinary law's noise by this much, which must not move the reference.
TOLERATED_DELAY = 0.006
LEAST_HEADROOM = 0.1  # of a limit; no slowing helps a joint that cannot carry its load

# For checking a whole path.
WINDOW = 0.05  # s over which acceleration is averaged; a shorter burst hardly moves the arm
SAMPLES = 48  # of the velocity along a short path; a long one has three in each segment
PROBES = 8  # places at which the dynamics are evaluated, which bounds the work on any path
TOLERATED = 1.01  # of a limit; a path that was planned right at it is left alone
SLOWED_TO = 0.9  # of the limit; what a path that must be slowed then uses
ROUNDS = 4  # of slowing; each is an estimate, as friction does not scale with the speed
# max_effort_rate must allow any torque that accelerates the arm in so many s, and in this share of
# the path's duration. Otherwise the reference would fall behind a short path, and overshoot it.
RISE, RISE_SHARE = 0.1, 0.08


class DynamicLimits:
    """With spare torque u, a rate limit R and the mass matrix M, a reference must keep to

        |q'| <= speed limit,    |M q''| <= TORQUE_SHARE u,    |M q'''| <= JERK_SHARE R

    Under a rate limit, a joint is also kept slow enough for the torque to follow the arm's weight.
    """

    def __init__(self, arm: Arm, settings: SharedSettings) -> None:
        self._arm, self._zero = arm, np.zeros(arm.dof)
        self._limits = np.where(arm.actuated, arm.effort_limits, math.inf)
        # For each joint, the most by which a radian of it changes the weight on any joint.
        poses, nudge = arm.joints.survey(), 1e-4
        weights = [arm.gravity_torque(poses + way) for way in nudge * np.eye(arm.dof + 1, arm.dof)]
        self._weight_gradient = np.abs(weights[:-1] - weights[-1]).max(axis=(1, 2)) / nudge
        most = np.minimum(arm.joints.acceleration_limits, arm.velocity_limits / FULL_SPEED_TIME)
        self._per_acceleration = (1.0 / most).tolist()
        self.configure(settings)

    def configure(self, settings: SharedSettings) -> None:
        """Take new parameters."""
        self.max_rate, self._carries = settings.max_effort_rate, settings.compensate_gravity
        self.cruise = OBSERVED_CRUISE if settings.reject_disturbances else CRUISE
        self._weight_pace = self._zero  # the share of its part of the rate limit, per rad/s
        rates = self._limits / FULL_TORQUE_TIME
        if self.max_rate:
            self._weight_pace = (
                self._carries * self._weight_gradient / (WEIGHT_SHARE * self.max_rate)
            )
            rates = np.minimum(rates, np.where(self._arm.actuated, self.max_rate, math.inf))
        self._per_speed = np.maximum(1.0 / self._arm.velocity_limits, self._weight_pace)
        self._per_rate = (1.0 / (JERK_SHARE * rates)).tolist()
        self._free = (self._limits - self._arm.friction).tolist()
        self._least = (LEAST_HEADROOM * self._limits).tolist()

    def update(self, state: State) -> None:
        """Take the mass matrix and the load of this step."""
        self._mass = state.mass
        loads = state.bias.tolist() if self._carries else self._zero.tolist()
        self._per_torque = [
            1.0 / (TORQUE_SHARE * (spare if (spare := free - abs(load)) > least else least))
            for free, load, least in zip(self._free, loads, self._least, strict=True)
        ]

    def speed_share(self, velocity: Array) -> float:
        """The share of the speed limits that `velocity` uses."""
        return peak(velocity * self._per_speed)

    def times(self, change: Array) -> tuple[float, float]:
        """`change` over the greatest acceleration in its direction, and over the greatest jerk."""
        by_effort = by_rate = 0.0
        per_torque, per_rate, per_acceleration = (
            self._per_torque,
            self._per_rate,
            self._per_acceleration,
        )
        for j, value in enumerate(change.tolist()):
            if abs(value) * per_acceleration[j] > by_effort:
                by_effort = abs(value) * per_acceleration[j]
        for j, moment in enumerate(self._mass.dot(change).tolist()):  # quicker than NumPy here
            if moment < 0.0:
                moment = -moment
            if moment * per_torque[j] > by_effort:
                by_effort = moment * per_torque[j]
            if moment * per_rate[j] > by_rate:
                by_rate = moment * per_rate[j]
        return by_effort, by_rate

    def slowing(self, spline: Spline) -> tuple[float, str]:
        """How many times longer `spline` must take, and the limit that asks for it."""
        factor, cause = 1.0, ""
        times, positions, velocities = spline.survey(SAMPLES)
        for _ in range(ROUNDS):
            excess, limit = self.excess(times * factor, positions, velocities / factor)
            if excess == 1.0:
                break
            factor, cause = factor * excess, limit
        return factor, cause

    def excess(self, times: Array, positions: Array, velocities: Array) -> tuple[float, str]:
        """One estimate of `slowing`, from samples of a path.

        Slowing by a factor divides the speeds by it, and the accelerations by its square.
        """
        arm = self._arm
        speeds = np.abs(velocities).max(axis=0)
        later = np.minimum(times.searchsorted(times[:-1] + WINDOW), len(times) - 1)
        spans = np.maximum(times[later] - times[:-1], WINDOW)
        accelerations = (velocities[later] - velocities[:-1]) / spans[:, None]

        # The first pose's mass matrix tells where in each part of the path to probe the dynamics.
        mass, weight = arm.model.dynamics(positions[0], self._zero)
        guess = (np.abs(accelerations.dot(mass)) / self._headroom(np.abs(weight))).max(axis=1)
        size = -(-len(guess) // PROBES)
        worst = [i + int(guess[i : i + size].argmax()) for i in range(0, len(guess), size)]
        middle = [(int(later[i]) + i) // 2 for i in worst]
        q, dq, count = positions[middle], velocities[middle], len(worst)
        mass, bias = arm.model.dynamics(np.vstack([q, q]), np.vstack([dq, 0 * dq]))
        inertial = (mass[:count] @ accelerations[worst][:, :, None])[:, :, 0]
        effort = inertial + bias[:count] - bias[count:] + arm.damping * dq
        loads = (np.abs(effort) / self._headroom(np.sign(effort) * bias[count:])).max(axis=0)
        stated = np.abs(accelerations).max(axis=0) / arm.joints.acceleration_limits

        ratios = np.concatenate([speeds / arm.velocity_limits, np.sqrt(loads), np.sqrt(stated)])
        index, by_rate = int(ratios.argmax()), 0.0
        if self.max_rate:
            rise = np.abs(effort).max() / self.max_rate / RISE
            haste = np.abs(inertial).max() / self.max_rate / (RISE_SHARE * np.ptp(times) + 1e-12)
            by_rate = max(peak(speeds * self._weight_pace), math.sqrt(rise), haste ** (1 / 3))
        if max(ratios[index], by_rate) <= TOLERATED:
            return 1.0, ""
        if by_rate > ratios[index]:
            return by_rate / SLOWED_TO, "max_effort_rate"
        kind, joint = divmod(index, arm.dof)
        name = ("speed", "effort", "acceleration")[kind]
        return float(
            ratios[index]
        ) / SLOWED_TO, f"the {name} limit of joint '{arm.joint_names[joint]}'"

    def _headroom(self, weight: Array) -> Array:
        taken = weight * self._carries + self._arm.friction
        return np.maximum(self._limits - taken, LEAST_HEADROOM * self._limits)
