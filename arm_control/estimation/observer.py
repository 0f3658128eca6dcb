"""Estimating the joint torque that the model misses."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..common.arrays import Array, exceeds
from ..model.arm import Arm
from ..signals.state import State

# When a hand or a brake lets go, the estimate lags, and cancelling it would go on pushing. A second
# estimate with one short lag shows the release sooner. It is too noisy to be cancelled itself.
RELEASE_BANDWIDTH = 200.0  # rad/s; a lag of 5 ms, about as short as a robot's delay
RELEASE_SPEED = 0.1  # of a joint's speed limit; a slower arm has not been let go
# s. The two estimates may differ by the torque that gives a joint RELEASE_SPEED in this time, which
# is more than the noise of a measured velocity makes them differ.
RELEASE_TIME = 0.02
# Reaches. In the least-norm wrench, a torque counts as a force on a lever this short. That makes
# it dear, so the joints' loads are explained by a force wherever one will do.
TORQUE_WEIGHT = 0.01
SINGULAR = 1e-4  # of the largest singular value of J; weaker directions would only amplify noise


class DisturbanceObserver:
    """A disturbance observer: the joint torque that the motion shows, and the model does not.

        d = Q(s) (M q'' - (u - b)),    Q(s) = (bandwidth / (s + bandwidth))^2

    Here b is the model's bias torque. Q has two lags rather than one, so that cancelling d leaves
    the loop's gain at high frequency that of the law alone, which is what bears a wrong inertia
    and a delay. u is the command that was really sent, so no limit winds d up.
    """

    def __init__(self, arm: Arm, dq: Array) -> None:
        """Begin with no disturbance, at the velocity `dq`."""
        self._arm = arm
        speeds = RELEASE_SPEED * arm.velocity_limits
        self._release_speeds, self._release_margin = speeds.tolist(), speeds / RELEASE_TIME
        self.restart()
        self._dq: Array | None = dq.copy()

    def restart(self) -> None:
        """Forget the estimate."""
        # Three states: Q's first lag, its second (d), and the quick estimate. Then two inputs: M
        # times the change of velocity, and u - b. So one matrix product advances all the states.
        self._rows = np.zeros((5, self._arm.dof))
        self.interrupt()

    def interrupt(self) -> None:
        """Note that the next state does not follow from the last command."""
        self._dq = None

    def shift(self, torque: Array) -> None:
        """Add to the estimate, with no lag."""
        self._rows = self._rows.copy()  # the last estimate that was given out is one of them
        self._rows[:2] += torque

    def update(self, state: State, net_effort: Array, bandwidth: float) -> Array:
        """The estimate d. `net_effort` is u - b since the last state."""
        rows, before, self._dq = self._rows, self._dq, state.dq.copy()
        if before is None:
            return rows[1]
        rows[3], rows[4] = state.mass.dot(state.dq - before), net_effort
        rows = self._rows = _lag_matrix(bandwidth, state.elapsed).dot(rows)
        if exceeds(state.dq, self._release_speeds):
            margin = state.mass.diagonal() * self._release_margin
            if exceeds(rows[1], margin.tolist()):
                self._release(margin)
        return rows[1]

    def _release(self, margin: Array) -> None:
        """Shorten the estimate to the quick one plus `margin`. It never grows or changes sign."""
        slow, quick = self._rows[:2], self._rows[2]
        slow[:] = slow.clip(np.minimum(quick - margin, 0), np.maximum(quick + margin, 0))


@functools.lru_cache(maxsize=8)
def _lag_matrix(bandwidth: float, elapsed: float) -> Array:
    """The matrix that advances the observer's rows by a step. It clears the two inputs."""
    slow, quick = (-math.expm1(-rate * elapsed) for rate in (bandwidth, RELEASE_BANDWIDTH))
    return np.array(
        [
            [1 - slow, 0.0, 0.0, slow / elapsed, -slow],
            [slow * (1 - slow), 1 - slow, 0.0, slow * slow / elapsed, -slow * slow],
            [0.0, 0.0, 1 - quick, quick / elapsed, -quick],
            [0.0] * 5,
            [0.0] * 5,
        ]
    )


def tip_wrench(arm: Arm, q: Array, torque: Array) -> Array:
    """The wrench on the tip that best explains `torque`, by a force as far as one can."""
    weights = np.repeat([1.0, TORQUE_WEIGHT * arm.reach], 3)
    jacobian = arm.model.tip_jacobian(q)[1]
    return weights * np.linalg.lstsq(jacobian.T * weights, torque, rcond=SINGULAR)[0]
