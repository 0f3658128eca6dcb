"""What the supervisor looks for: a joint that runs away, a collision, and no response at all."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array, peak
from ..estimation.observer import tip_wrench
from ..model.arm import Arm
from ..signals.state import Contact
from ..signals.step import Estimate, Step

OVERSPEED = 1.5  # speed limits; the safety filter keeps even a delayed law well under this
OVERSPEED_STATES = 3  # states in a row, so that one noisy velocity does not stop the arm
FAR_OVERSPEED = 2.0  # speed limits; noise does not reach this, so one state is enough
COLLISION_PERIOD = 0.005  # s between checks; the observer that they read is slower than this
RESPONSE_PERIOD = 0.25  # s between checks that the robot responds
RESPONSE_TIME = 1.0  # s in which any robot that is pushed has moved
PUSH_SHARE = 0.1  # of an effort limit; the friction of real geared joints is 2 to 7% of it
PUSH_FRICTIONS = 3.0  # times the model's friction, in case the effort limits were set low
OFF_GOAL = 0.02  # rad; nearer its goal than this, a joint's torque may only be carrying a load
MOTION = 0.005  # rad; three counts of a 12-bit encoder, so that a flicker is no motion


class OverspeedDetector:
    """Tells when a joint is so far over its speed limit that it is out of control."""

    def __init__(self, arm: Arm) -> None:
        self._arm, self._least = arm, OVERSPEED * float(arm.velocity_limits.min())
        self.restart()

    def restart(self) -> None:
        """Forget the states so far."""
        self._fast_states = 0

    def update(self, dq: Array) -> str | None:
        """The cause of a fault, if this velocity is one."""
        if math.hypot(*dq.tolist()) < self._least:  # a quick test that settles most steps
            self._fast_states = 0
            return None
        arm = self._arm
        shares = abs(dq) / arm.velocity_limits
        j = int(shares.argmax())
        self._fast_states = self._fast_states + 1 if shares[j] > OVERSPEED else 0
        if self._fast_states < OVERSPEED_STATES and shares[j] <= FAR_OVERSPEED:
            return None
        return (
            f"joint '{arm.joint_names[j]}' ran at {abs(dq[j]):.3g}, well over its speed limit "
            f"of {arm.velocity_limits[j]:g}: look for a push, a wrong joint order, a wrong "
            "compensate_gravity or gains too high"
        )


class CollisionDetector:
    """Tells when the estimated force on the tip, less the commanded one, is over a threshold.

    A force that is still there when a new goal ends the fault must grow by half the threshold to
    count again. Otherwise the arm could never be moved away from what it hit.

    Attributes:
        threshold: In N.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm, self.threshold = arm, 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the force so far."""
        self._unchecked = self._known_force = 0.0

    def update(self, estimate: Estimate, contact: Contact | None, armed: bool) -> str | None:
        """The cause of a fault, if there is a collision. While not `armed`, only note the force."""
        self._unchecked += estimate.state.elapsed
        if self._unchecked < COLLISION_PERIOD or estimate.disturbance is None:
            return None
        self._unchecked = 0.0
        torque = estimate.disturbance + (0.0 if contact is None else contact.effort)
        force = math.hypot(*tip_wrench(self._arm, estimate.state.q, torque)[:3].tolist())
        self._known_force = min(self._known_force, force) if armed else force
        if force <= max(self.threshold, self._known_force + self.threshold / 2):
            return None
        return f"a collision: {force:.3g} N at the tip is over collision_threshold"


class NoResponseDetector:
    """Tells when the robot takes torques and does not move, as with a driver that ignores them.

    A joint is pushed hard towards its goal, and no joint has moved since before that began. An arm
    that set off and then met something is not meant. A compliant law may be leaning on what it
    touched before, so there the arm must never have moved.

    Attributes:
        due: The time of the next check.
    """

    def __init__(self, arm: Arm, compliant: bool) -> None:
        self._arm, self._compliant, self.due = arm, compliant, 0.0
        self._push = np.maximum(PUSH_SHARE * arm.effort_limits, PUSH_FRICTIONS * arm.friction)
        self.restart()

    def restart(self) -> None:
        """Forget the past."""
        self._rested_at: Array | None = None
        self._moved, self._pushed_since = False, math.inf

    def update(self, last: Step) -> str:
        """The error, if the steps up to `last` show it; otherwise empty."""
        time, state, nominal = last.estimate.time, last.estimate.state, last.nominal
        if last.command.effort is None:
            return ""
        self.due = time + RESPONSE_PERIOD
        push = last.command.effort - nominal.modelled - state.bias
        # Under a rate limit the reference stays with the arm, whereas its setpoint goes on.
        setpoint = last.guidance.setpoint
        goal = nominal.reference.joints if setpoint is None else setpoint
        error = self._arm.joints.near(goal, state.q) - state.q
        pushed = (np.sign(error) * push > self._push) & (np.abs(error) > OFF_GOAL)
        idle = not pushed.any() or nominal.contact is not None
        if self._rested_at is None or (idle and not self._compliant):
            self._rested_at, self._moved = state.q.copy(), False
        self._moved |= peak(state.q - self._rested_at) > MOTION
        self._pushed_since = math.inf if idle or self._moved else min(self._pushed_since, time)
        if time < self._pushed_since + RESPONSE_TIME:
            return ""
        return (
            f"the robot does not move, though joint '{self._arm.joint_names[pushed.argmax()]}' is "
            "pushed hard: its brakes are on, something holds it, or its driver ignores efforts "
            "and needs command_interface position"
        )
