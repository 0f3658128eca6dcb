"""Bounding how hard the arm leans on whatever holds it."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array, exceeds, peak, solve_positive
from ..model.arm import Arm
from ..model.gearing import usual_figures
from ..signals.state import State

# What a freed arm may gain while its push is taken off: this share of the speed limits, and this
# travel in rad. The true figures are up to three times as high, as the friction's share, the delay
# and the change of the arm's weight come on top.
RELEASE_SPEED, RELEASE_TRAVEL = 0.25, 0.1
# Of each effort limit. So much may be friction, which nothing lets go of, and which the arm must be
# able to overcome under any rate limit.
FRICTION = 0.05
# 1/s. A torque that opposes the arm's momentum is free up to this times that momentum, since it is
# spent on braking. That leaves an arm at its bound with some damping.
BRAKING = 10.0


class PushLimiter:
    """Saturates the torque beyond the arm's load at what a rate limit could take back in time.

    Under a rate limit R, a torque u takes the time T = |u| / R to take off. If whatever it acts on
    lets go, the arm meanwhile gains the speed M^-1 u T / 2, and travels about M^-1 u T^2. The
    torque is shortened as a whole until both are small. The reference is hedged by what is taken
    off, so it stays with an arm that is held.
    """

    def __init__(self, arm: Arm) -> None:
        self._per_speed = 1.0 / (RELEASE_SPEED * arm.velocity_limits)
        self._friction = FRICTION * arm.effort_limits
        self._frictions = self._friction.tolist()
        # A model with no rotors has a wrist far too light, which could not even be given the torque
        # that real friction needs.
        self._rotors = np.diag(usual_figures(arm.chain)[0] * (arm.armature == 0))

    def excess(self, state: State, torque: Array, max_rate: float) -> Array | None:
        """The part of `torque` that is beyond the bound; None if there is none."""
        if not exceeds(torque, self._frictions):
            return None
        braking = -BRAKING * state.mass.dot(state.dq)
        lowest = np.minimum(braking, 0.0) - self._friction
        highest = np.maximum(braking, 0.0) + self._friction
        push = torque - np.minimum(np.maximum(torque, lowest), highest)
        acceleration, time = solve_positive(state.mass + self._rotors, push), peak(push) / max_rate
        speed = peak(acceleration * self._per_speed) * time / 2
        travel = peak(acceleration) * time**2 / RELEASE_TRAVEL
        # The speed grows with the square of the push, and the travel with its cube.
        ratio = max(math.sqrt(speed), travel ** (1 / 3))
        return push * (1.0 - 1.0 / ratio) if ratio > 1.0 else None
