"""Anti-windup: keeping the reference with an arm that does not get the torque it was to get."""

from __future__ import annotations

from ..common.arrays import Array, peak, solve_positive
from ..signals.step import Step
from .generator import Generator
from .limits import TOLERATED_DELAY

# s. The reference's position gives way ahead of its velocity by this time, which is about kv / kp
# of the built-in laws. That damps the hedge, even under a law that reads only the position.
LEAD = 0.15


def hedge(generator: Generator, last: Step, max_rate: float) -> bool:
    """Take from the reference the acceleration that the arm did not get. Whether there was any.

    A rate limit delays a torque by its size over the limit, so it would make any law unstable on a
    large enough error. And a reference that ran on from an arm that is held would wind the law up.
    Pseudo-control hedging (Johnson and Calise) answers both. It moves the reference by

        (1 + LEAD s) / s^2 M^-1 (the torque that was sent - the torque that the law asked for)

    The law's error then behaves as it would with no limit, and it is the generator, whose jerk
    fits the limit, that takes the arm on to its setpoint.
    """
    shortfall = _shortfall(last, TOLERATED_DELAY * max_rate)
    if shortfall is not None:
        state = last.estimate.state
        acceleration = solve_positive(state.mass, shortfall)
        # Under a very stiff law the lead would overshoot in one step, so it has a speed limit.
        lead = LEAD / max(1.0, LEAD * generator.limits.speed_share(acceleration))
        generator.shift(lead * state.elapsed * acceleration, state.elapsed * acceleration)
    return shortfall is not None


def _shortfall(last: Step, tolerated: float) -> Array | None:
    """The torque that was sent less the one asked for, shortened by `tolerated` N m."""
    sent, nominal = last.command.effort, last.nominal
    if sent is None or nominal.swinging:
        return None
    if nominal.withheld is None and last.command.backlog <= tolerated:
        return None
    shortfall = sent - nominal.effort - nominal.offset
    if nominal.withheld is not None:
        shortfall -= nominal.withheld
    size = peak(shortfall)
    return shortfall * (1.0 - tolerated / size) if size > tolerated else None
