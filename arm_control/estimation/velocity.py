"""Estimating the velocity, where the measured one is too noisy for the rate limit."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array, peak, solve_positive
from ..model.joints import JointSpace
from ..signals.step import Estimate

RISE_TIME = 0.25  # s in which noise is learned; long enough that one impact is not taken for it
FALL_TIME = 20.0  # s in which it is forgotten; a coarse encoder is silent while the arm rests
# 1/s. At the bandwidth w, an error of half a count changes a law's torque at 1.5 kv w^2 M count.
# This is 1.5 kv for the built-in laws, so that their torque's noise just fits the rate limit.
NOISE_GAIN = 40.0
SLOWEST = 12.0  # rad/s; the laws' own frequency, so that a push is still felt after any noise
FASTEST = 0.4  # rad in a period; an observer that is any faster gains nothing on the measurement


class VelocityObserver:
    """An extended state observer (Han), whose bandwidth falls as the velocity gets noisier.

    Damping turns each count of a coarse encoder into a spike of torque. Spikes average out, but not
    once a rate limit R has cut them off, and the arm is then left with no damping at all. A plain
    filter would trade them for a lag that is as bad. This one has none, as it runs the model

        M q'' = u - b + d

    and corrects q, q' and d by the measured position, with three poles at the bandwidth w:

        w^2 = R / (NOISE_GAIN noise dt),    noise = peak |M (second difference of the velocity)|

    A clean velocity passes as it is.
    """

    def __init__(self, space: JointSpace, q: Array, dq: Array) -> None:
        self._space, self._noise = space, 0.0
        self._q, self._dq, self._missed = q.copy(), dq.copy(), np.zeros(q.size)
        self._measured, self._change = self._dq, self._missed

    def update(
        self,
        q: Array,
        dq: Array,
        net_effort: Array,
        elapsed: float,
        max_rate: float,
        last: Estimate,
    ) -> Array:
        """The velocity for the law. `net_effort` is u - b since the `last` estimate."""
        mass = last.state.mass
        self._learn_noise(dq, mass, elapsed)
        phase = math.sqrt(max_rate * elapsed / (NOISE_GAIN * self._noise + 1e-12))  # w dt
        if phase > FASTEST:  # it stands by, ready to go on from what is known
            self._q, self._dq = q.copy(), self._measured
            self._missed = self._missed if last.disturbance is None else last.disturbance
            return self._dq
        velocity = self._dq + solve_positive(mass, net_effort + self._missed) * elapsed
        most = np.abs(dq) + self._space.speed  # so that no state, however wild, makes it diverge
        velocity = np.minimum(np.maximum(velocity, -most), most)
        position = self._space.near(self._q + (self._dq + velocity) * (elapsed / 2), q)
        error, pole = q - position, math.exp(-max(phase, SLOWEST * elapsed))
        # These are the gains of the critically damped alpha-beta-gamma filter.
        self._q = position + (1 - pole**3) * error
        self._dq = velocity + 1.5 * (1 - pole**2) * (1 - pole) / elapsed * error
        self._missed = self._missed + (1 - pole) ** 3 / elapsed**2 * mass.dot(error)
        return self._dq

    def _learn_noise(self, dq: Array, mass: Array, elapsed: float) -> None:
        change, self._measured = dq - self._measured, dq.copy()
        noise, self._change = peak(mass.dot(change - self._change)), change
        time = RISE_TIME if noise > self._noise else FALL_TIME
        self._noise += min(elapsed / time, 1.0) * (noise - self._noise)
