"""Telling a load from a push, in the disturbance that the observer estimates."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, peak
from ..model.arm import Arm
from ..signals.state import State

HEAVIEST = 0.5  # of a joint's effort limit; what the heaviest load takes, at the joint's full lever
SHORTEST_LEVER = 0.2  # reaches; a load that the last joints hold sticks out about so far
LEAST_LEVERAGE = 0.3  # N m/kg; an arm that points straight up cannot tell a mass, and must not try
LEAST_TRAVEL = 0.005  # rad; less than this may be the noise of a coarse encoder
AT_GOAL = 0.003  # rad; an arm that rests this near to its goal is carrying a load, not pushing
LEARNING_TIME = 0.3  # s; the time constant with which a load is learned at rest


class Place(NamedTuple):
    """A pose of the arm, with the joint torque that a kilogram at the tip causes there."""

    joints: Array
    tip: list[float]
    kilogram: Array

    def mass(self, torque: Array) -> float:
        """The mass at the tip that best explains `torque`, by least squares."""
        return self.kilogram.dot(torque) / (self.kilogram.dot(self.kilogram) + LEAST_LEVERAGE**2)


class LoadMemory:
    """Keeps the part of the disturbance that behaves as a load does. The rest is a push.

    While the arm moves, only a weight at the tip is learned. What counts is the way from the place
    where the load last explained the disturbance:

    - If the disturbance has driven the arm along that way, all of the weight is believed. Something
      that only stands in the way is passive, and can do no such work.
    - Otherwise no more is believed than the heaviest load would show over that distance. A
      contact's force rises far more steeply.

    An arm that rests at its goal is not being kept from it, so all that it bears there is load.

    Attributes:
        load: The joint torque that it puts on the arm.
    """

    def __init__(self, arm: Arm) -> None:
        levers = np.maximum(arm.joints.levers, SHORTEST_LEVER * arm.reach)
        self._arm, self._weight = arm, HEAVIEST * arm.effort_limits / levers + 1e-9
        self.restart()

    def restart(self) -> None:
        """Forget the load."""
        self.load = np.zeros(self._arm.dof)
        self._place: Place | None = None
        self._explained_at: Place | None = None
        self._added = 0.0  # the kg that were learned since it was there

    def update(self, state: State, goal: Array | None, disturbance: Array) -> None:
        """Move `load` towards `disturbance`, as far as a load can have changed.

        Args:
            goal: The joints at which the reference has arrived, if it has.
        """
        q, before = state.q, self._place
        if before is None or peak(q - before.joints) > LEAST_TRAVEL:
            pose, jacobian = self._arm.model.tip_jacobian(q)
            here = Place(q.copy(), pose[:3, 3].tolist(), self._arm.gravity.dot(jacobian[:3]))
            self._place, before = here, before or here
            mass = before.mass(self.load)
            weight, rest = mass * here.kilogram, self.load - mass * before.kilogram
            gone = peak(disturbance - weight) < peak(rest) / 2  # as when a steady push has ended
            self.load = weight if gone else weight + rest
            self._weigh(here, disturbance)
        elif goal is not None and peak(goal - q) < AT_GOAL:
            blend = min(state.elapsed / LEARNING_TIME, 1.0)
            self.load = self.load + blend * (disturbance - self.load)
            self._explained_at, self._added = before, 0.0

    def _weigh(self, here: Place, disturbance: Array) -> None:
        """Learn the weight that is missing from the load, as far as it can be believed."""
        start = self._explained_at = self._explained_at or here
        most = math.dist(start.tip, here.tip) / (peak(here.kilogram / self._weight) + 1e-12)
        missing = self._added + here.mass(disturbance - self.load)
        work = (disturbance - self.load).dot(here.joints - start.joints)
        believed = missing if work > 0 else min(max(missing, -most), most)
        self.load = self.load + (believed - self._added) * here.kilogram
        self._added = believed
        if believed == missing:
            self._explained_at, self._added = here, 0.0
