"""What the monitor looks for. Each symptom gives a sentence that names what to try, or none."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, peak
from ..common.geometry import pose_error
from ..model.arm import Arm
from ..signals.reference import Reference
from ..signals.settings import SharedSettings
from ..signals.step import Step
from .oscillation import SwingCounter

SATURATED = 0.99  # of an effort limit; the rate limit can keep a command just under it

# The tip is short of its goal from this share of the reach, or this angle in rad. Both are several
# times what `reject_disturbances` leaves, and less than dry friction does.
SHORT_DISTANCE, SHORT_ANGLE = 0.003, 0.02
LEAST_PROGRESS = 0.02  # of the error, between two looks; at this pace it takes 9 s to halve
MOVING = 0.004  # rad between two looks, which is progress however far the goal is

SWING = 0.0025  # rad or m; more than a count of a 12-bit encoder, which flickers at rest
SLOWEST_SWING = 1.5  # s from turn to turn; hunting on dry friction is this slow
SLOWEST_COMPLIANT_SWING = 0.4  # s; a slower swing of a compliant arm may be a hand that guides it
# A vibration of a heavy joint hardly moves it, but shows in the command. No ordinary motion swings
# that by this share of its limit, again and again within these seconds.
TORQUE_SWING, SLOWEST_TORQUE_SWING = 0.5, 0.125
FAST_SWING = 0.17  # s from turn to turn, or 3 Hz; the built-in laws' own frequency is 2 Hz
# The warning outlasts the last sign by this many s, and by this many swings, since hunting pauses.
AFTERMATH, SWINGS_OF_AFTERMATH = 0.5, 4
# 1/s. Where the model's damping slows a joint faster than this, cancelling it can be the cause.
NOTABLE_DAMPING = 5.0

TAMED = 0.25  # the filter tames a law if it takes away this share of the torque that moves the arm


class Sample(NamedTuple):
    """What is kept of a step, in lists, since the caller may write to its own arrays again."""

    time: float
    q: list[float]
    reference: list[float]  # the joints that were asked for
    command: list[float]


class Oscillation:
    """Tells when a joint keeps swinging, in position or in torque, though its goal does not."""

    def __init__(self, arm: Arm, compliant: bool) -> None:
        self._arm, self._compliant = arm, compliant
        slowest = SLOWEST_COMPLIANT_SWING if compliant else SLOWEST_SWING
        self._positions = [SwingCounter(SWING, slowest) for _ in range(arm.dof)]
        self._torques = [
            SwingCounter(TORQUE_SWING * limit, SLOWEST_TORQUE_SWING)
            for limit in arm.effort_limits.tolist()
        ]
        self._reference: list[float] | None = None
        self._asked, self._until, self._text = 0.0, -math.inf, ""

    def look(self, samples: Sequence[Sample], settings: SharedSettings) -> str:
        """The warning, given the samples since the last look."""
        times, positions, references, commands = zip(*samples, strict=True)
        asked = []  # the length of the reference's path in joint space, up to each sample
        for reference in references:
            self._asked += math.dist(reference, self._reference or reference)
            self._reference = reference
            asked.append(self._asked)
        for counter, values in zip(self._positions, zip(*positions, strict=True), strict=True):
            counter.add(zip(times, values, asked, strict=True))
        for counter, values in zip(self._torques, zip(*commands, strict=True), strict=True):
            counter.add(zip(times, values, repeat(0.0)))

        now = times[-1]
        found = [
            (half_period, joint)
            for counters, so_far in ((self._positions, self._asked), (self._torques, 0.0))
            for joint, counter in enumerate(counters)
            if (half_period := counter.half_period(now, so_far))
        ]
        if found:
            half_period, joint = min(found)
            self._until = now + AFTERMATH + SWINGS_OF_AFTERMATH * half_period
            self._text = self._text or self._warning(joint, half_period < FAST_SWING, settings)
        elif now > self._until:
            self._text = ""
        return self._text

    def _warning(self, joint: int, fast: bool, settings: SharedSettings) -> str:
        arm, rejecting = self._arm, settings.reject_disturbances and not self._compliant
        cancels = settings.compensate_coriolis and settings.compensate_damping
        if fast:
            how = "quickly, as delay, elastic joints or noisy velocities make it do"
            remedies = {
                "the true delay as compensate_delay": True,
                "a lower observer_bandwidth": rejecting,
                "lower gains": not rejecting,  # under a quick observer, they make it worse
                "a smaller armature": arm.armature.any(),
                "a higher rate": True,
            }
        else:
            how = "slowly, unless something pushes it to and fro"
            remedies = {
                "a higher settling_tolerance for coarse encoders": rejecting and arm.friction.any(),
                "a higher max_effort_rate": settings.max_effort_rate,
                "more damping in the law": True,
                "a larger armature": arm.geared,
            }
        damped = arm.integrator.decay_rate > NOTABLE_DAMPING
        remedies = {"compensate_damping false": cancels and damped, **remedies}
        advice = ", or ".join(remedy for remedy, applies in remedies.items() if applies)
        return f"joint '{arm.joint_names[joint]}' oscillates {how}: try {advice}"


class Shortfall:
    """Tells when the arm is well short of its reference, and is getting no nearer."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._last: tuple[Array, Array] | None = None  # the joints and their reference
        self._best = (math.inf, math.inf)  # the least errors since this reference came to rest

    def look(self, q: Array, reference: Reference, axes: Array) -> bool:
        """Whether it has made no progress since the last look."""
        last, self._last = self._last, (q.copy(), reference.joints.copy())
        distance = peak(reference.joints - q)
        error = pose_error(reference.pose, self._arm.model.tip_pose(q)) * axes
        angle = distance if reference.via_joints else math.hypot(*error[3:])
        miss = max(math.hypot(*error[:3]) / (SHORT_DISTANCE * self._arm.reach), angle / SHORT_ANGLE)
        if last is None or miss <= 1.0:
            self._best = math.inf, math.inf
            return False
        if peak(reference.joints - last[1]) > MOVING:
            self._best = math.inf, math.inf
        # An arm may also wander about its goal, as it does on coarse encoders, and never arrive.
        step, (least_distance, least_miss) = min(LEAST_PROGRESS * distance, MOVING), self._best
        nearer = distance < least_distance - step or miss < (1 - LEAST_PROGRESS) * least_miss
        self._best = min(distance, least_distance), min(miss, least_miss)
        return not nearer or peak(q - last[0]) <= step


def shortfall(arm: Arm, settings: SharedSettings, servoed: bool) -> str:
    """The warning for an arm that stays short of its goal, with the settings that would help.

    A robot that is `servoed` takes positions or velocities, so `geared` does nothing for it.
    """
    helpful = {"geared": arm.geared or servoed, "reject_disturbances": settings.reject_disturbances}
    off = [name for name, on in helpful.items() if not on]
    advice = (
        f"for dry friction or an unknown load, set {' and '.join(off)} true"
        if off
        else "something holds it, the load is beyond max_disturbance, or the encoders are too "
        "coarse for settling_tolerance"
    )
    return f"the arm rests short of its goal: {advice}"


def overload(arm: Arm, poses: Iterable[Array]) -> str:
    """The warning for effort limits that are below the arm's weight, in any of `poses`."""
    load = np.abs([arm.model.dynamics(q, np.zeros(arm.dof))[1] for q in poses]).max(axis=0)
    weak = _limits(arm, load > arm.effort_limits)
    return weak and (
        f"the effort limit of {weak} is below the arm's weight, here or at its goal: "
        "raise effort_limits, or set compensate_gravity false if the robot carries itself"
    )


def saturation(arm: Arm, command: Array) -> str:
    """The warning for commands that are at their limits."""
    full = _limits(arm, np.abs(command) > SATURATED * arm.effort_limits)
    return full and (
        f"the command stays at the effort limit of {full}: something may hold the arm, "
        "the load may be too heavy, or effort_limits too low"
    )


def is_tamed(step: Step) -> bool:
    """Whether the joints' limits, and no obstacle, made the filter change the law's torque much."""
    asked, allowed = step.nominal.effort, step.safe.effort
    if allowed is asked or step.safe.proximity.active_obstacle is not None:
        return False
    return peak(allowed - asked) > TAMED * peak(asked - step.estimate.state.bias)


TAMING = (
    "the law asks for more than the joints' speed limits or ranges allow, so the safety filter "
    "shapes this motion: to see the law's own response, lower its gains or send a nearer goal"
)


def _limits(arm: Arm, chosen: Array) -> str:
    return ", ".join(
        f"{arm.joint_names[j]} ({arm.effort_limits[j]:g})"
        for j in np.flatnonzero(chosen & arm.actuated)
    )
