"""Following a stream of one-point trajectories, as joggers send."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array, peak
from ..model.arm import Arm
from ..signals.state import State
from .generator import Generator, Setpoint
from .motion import Motion
from .stream import PositionStream
from .timed_path import TimedPath

BANDWIDTH = 60.0  # rad/s; a jogger's points are computed, not measured, so they need no smoothing
# A joint that needs under 1 - 1 / WAITING of the stream's velocity to reach its point waits. It
# would otherwise set off before the points that came earlier were due.
WAITING = 6.0
TOO_FAST = 1.1  # speed limits; what is under this may be jitter in the stream's timing
# A lone point that is nearer than this in rad, and needs less than this in rad/s, may be the first
# of a jog. It is then approached at a steady speed, which a cubic would lag by a tenth of the way.
JOG_DISTANCE, JOG_SPEED = 0.25, 0.15


class Jog(Motion):
    """Passes the newest point when it is due, and carries on until the next one is overdue.

    The way to the point is a straight line at a steady speed. If no other follows, it rests there.
    """

    def aim(self, point: Array, due: float, given: Array | None, stream: PositionStream) -> None:
        """Take the newest point, its time, and its own velocity if it has one."""
        pace = stream.velocity if given is None or not given.any() else given  # some fill in zeros
        self._point, self._due, self._stream, self.resting = point, due, stream, False
        self._pace = self._zero if pace is None else pace

    @property
    def end(self) -> Array:
        return self._point

    def advance(self, state: State, now: float, scale: float) -> None:
        space, joints, zero = self._arm.joints, self._generator.joints, self._zero
        point, pace, left = self._point, self._pace, self._due - now
        too_fast = peak(pace / space.speed) > TOO_FAST * scale
        self.slowed = "the jog is too fast for the joints, and lags" if too_fast else None
        if self._stream.overdue(now):
            self.setpoint = Setpoint(point, zero, zero, BANDWIDTH, max(left, 0.0))
            self.resting, self.slowed = left <= 0, None
        elif left > 3 / BANDWIDTH:  # the time in which the generator closes on a position
            # The reference makes up for being behind no faster than it could then slow down again.
            behind = space.near(point, joints) - joints - pace * left
            self._generator.limits.update(state)
            needed = pace + behind / self._generator.closing_time(behind, left)
            waiting = pace + WAITING * (needed - pace)
            velocity = np.clip(waiting, np.minimum(needed, 0.0), np.maximum(needed, 0.0))
            self.setpoint = Setpoint(
                None, np.where(needed * pace > 0, velocity, needed), zero, BANDWIDTH
            )
        else:
            self.setpoint = Setpoint(space.inside(point - pace * left), pace, zero, BANDWIDTH)


class JogDetector:
    """Tells which one-point trajectories are a jog, and which are moves of their own.

    Attributes:
        feedforward: Whether a stream's velocity is used.
    """

    def __init__(self, arm: Arm, generator: Generator) -> None:
        self._arm, self._generator, self.feedforward = arm, generator, True
        self.restart()

    def restart(self) -> None:
        """Note that a goal of another kind has come between."""
        self._stream = PositionStream(self._arm.joints)

    def take(
        self, path: TimedPath, start: float, now: float, motion: Motion, others: Array
    ) -> Jog | None:
        """A jog to the last point of `path`, if that is part of a stream or may begin one.

        Args:
            start: When `path` began.
            motion: The one under way.
            others: Where the joints go that `path` leaves out.
        """
        stream, generator, ahead = self._stream, self._generator, float(path.times[-1])
        jogging = isinstance(motion, Jog) and not motion.resting
        point = np.where(path.named, path.positions[-1], motion.end if jogging else others)
        given = path.velocities[-1] if path.has_velocities else None
        stream.note(now)
        stream.place(point, start, ahead)
        streamed = stream.velocity is not None and (jogging or bool(stream.velocity.any()))
        way = peak(self._arm.joints.near(point, generator.joints) - generator.joints)
        slow = way <= min(JOG_DISTANCE, JOG_SPEED * (start + ahead - now))
        may_begin = (
            slow and peak(generator.velocity) <= JOG_SPEED and (given is None or given.any())
        )
        if not (streamed or may_begin):
            return None
        if not self.feedforward:
            stream.velocity = None
        jog = motion if isinstance(motion, Jog) else Jog(self._arm, generator)
        jog.aim(point, start + ahead, given, stream)
        jog.shortfall = path.shortfall
        return jog
