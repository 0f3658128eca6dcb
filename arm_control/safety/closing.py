"""How fast something may close on a bound, if it is to stop short of it."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array

# s from a state to its torque, beyond the period, that the filter bears. That is several times what
# a driver and DDS take, and a longer one would make the filter act far from any limit.
TOLERATED_DELAY = 0.02
# A distance is closed this many times more slowly than a gap in speed. The two first-order loops
# then make a critically damped pair, which does not overshoot the bound.
CRITICAL = 4.0


def response_rate(dt: float, delay: float) -> float:
    """The rate, in 1/s, at which the filter brings a velocity to the one that is allowed.

    A `delay` that is compensated counts too, since the prediction is only as good as the model.
    """
    return 1.0 / (TOLERATED_DELAY + dt + delay)


def closing_speed(
    distance: Array, rate: float, delay: Array, braking: Array, jerk: Array | None
) -> Array:
    """The speed v from which a bound at `distance` is just not passed.

        v (T + delay) + v^2 / (2 braking) = distance,    T = CRITICAL / rate

    The first term is the way covered before the braking takes effect, and the second the way that
    braking takes. A stop from v at a limited jerk takes sqrt(v^3 / jerk), and v is kept to half of
    what that allows, since the law shares the jerk. Past the bound, v is distance / T: negative,
    so that it leads back.

    Args:
        delay: In s, besides T.
        braking, jerk: The deceleration and the jerk that are to be had. No jerk means any.
    """
    ahead, lag = np.maximum(distance, 0.0), braking * (CRITICAL / rate + delay)
    speed = np.sqrt(2 * braking * ahead + lag * lag) - lag
    if jerk is not None:
        speed = np.minimum(speed, 0.5 * np.cbrt(jerk * ahead * ahead))
    return speed + np.minimum(distance, 0.0) * (rate / CRITICAL)


def closing_acceleration(gap: Array, rate: float, jerk: Array | None) -> Array:
    """The acceleration that closes a `gap` in velocity: rate gap, and at most sqrt(jerk gap).

    Taking off an acceleration a at a limited jerk adds a^2 / (2 jerk) to the velocity. The second
    bound keeps that to half of the gap, so that the velocity is not overshot.
    """
    if jerk is None:
        return rate * gap
    size = np.abs(gap)
    return np.copysign(np.minimum(rate * size, np.sqrt(jerk * size)), gap)
