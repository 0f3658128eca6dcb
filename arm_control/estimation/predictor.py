"""Predicting the state in which a late command will find the arm."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..common.arrays import Array, solve_positive
from ..signals.step import Estimate


class DelayPredictor:
    """A Smith predictor: it runs the model on through the commands that are still on their way.

        M q'' = u - b - D q' + d

    Every later stage then works on an arm that answers at once, and the real one does the same a
    delay later. d is the observer's estimate, without which a steady load would pass for an
    acceleration. The damping D is that which the commands cancel.
    """

    def __init__(self, periods: int, dt: float, damping: Array, speeds: Array) -> None:
        """The delay is `periods` times `dt`. No prediction adds more than `speeds`."""
        self._dt, self._damping, self._speeds = dt, damping, speeds
        self._queue: deque[Array] = deque(maxlen=periods + 1)  # u - b, the oldest first
        self._periods, self._identity = periods, np.eye(damping.size)
        self._dq: Array | None = None  # the last velocity that a prediction started from

    def delayed(self, net_effort: Array, last: Estimate) -> Array:
        """Take u - b - D q' of the last command, and give that of the one which acted instead."""
        effort = net_effort + self._damping * last.state.dq
        if self._dq is None:  # nothing is known of earlier commands
            self._queue.extend([effort] * (self._periods + 1))
            return net_effort
        self._queue.append(effort)
        return self._queue[0] - self._damping * self._dq

    def predict(self, q: Array, dq: Array, last: Estimate) -> tuple[Array, Array]:
        """The position and the velocity at the time when this step's command will act."""
        self._dq = start = dq.copy()
        gain = solve_positive(last.state.mass, self._identity) * self._dt
        missed = 0.0 if last.disturbance is None else last.disturbance
        lowest, highest = start - self._speeds, start + self._speeds
        for effort in list(self._queue)[1:]:
            after = dq + gain.dot(effort + missed - self._damping * dq)
            after = np.minimum(np.maximum(after, lowest), highest)
            q, dq = q + (dq + after) * (self._dt / 2), after
        return q, dq
