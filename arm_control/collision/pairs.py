"""The interface through which the safety filter and the replanner see distances.

A pair is a part of the arm together with something that it could hit: an obstacle, or another
part. Its gap is their distance in metres, and is negative when they overlap. There are three sets
of pairs: capsules against obstacles, hulls against obstacles, and hulls against each other.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from ..common.arrays import Array

MARGIN = 0.002  # m that the safety filter keeps; it covers the error of tracking its own bound
STANDOFF = 0.003  # m that a planned pose keeps, so that at rest the filter has nothing to do
IMMOVABLE = 1e-3  # reaches per radian; a gap that the joints change less is left alone

T = TypeVar("T")
# A computation that a control loop does a piece at a time. After each piece it yields its cost,
# which is counted and not timed, so that runs repeat. The unit is one distance between two hulls.
Effort: TypeAlias = Generator[int, None, T]


def finish(effort: Effort[T]) -> T:
    """Do the whole of a computation at once."""
    while True:
        try:
            next(effort)
        except StopIteration as end:
            return end.value


class OwnLinks(str):
    """The name "a and b" of two parts of the arm, where that of an obstacle could stand."""


class Culprit(NamedTuple):
    """What a pair is made of: a link or a carried shape, and an obstacle or another link."""

    part: str
    other: str
    own: bool = False  # whether `other` is part of the arm too

    @property
    def name(self) -> str:
        """The obstacle's name, or both links'."""
        return OwnLinks(f"{self.other} and {self.part}") if self.own else self.other


class Nearest(NamedTuple):
    """A pair's gap, and its two nearest points as rows, in the root frame."""

    culprit: Culprit
    gap: float
    points: Array


class Contacts(NamedTuple):
    """Points at which pairs may come to touch, each with its gap h(q) linearised.

    A pair has several, because its nearest point jumps when two flat sides tip past parallel.
    """

    pairs: Array  # the pair of each point
    gaps: Array  # h, in m
    slopes: Array  # dh/dq, shaped (points, joints)
    rates: Array  # h', the obstacle's own motion included
    drifts: Array  # h'' when the joints have no acceleration


class Pairs(Protocol):
    """One set of pairs, with the obstacles where they are at one instant."""

    @property
    def count(self) -> int:
        """How many there are. Each is known by its index."""

    @property
    def fastest(self) -> float:
        """The greatest speed of an obstacle in them, in m/s."""

    def culprit(self, pair: int) -> Culprit:
        """The names in a pair."""

    def gaps(self, q: Array, within: float) -> Array:
        """The gap of every pair, or `within` where that is less."""

    def nearest(self, q: Array, within: float) -> Nearest | None:
        """The pair with the least gap, if that is under `within`."""

    def contacts(self, q: Array, within: float) -> Contacts | None:
        """Those of the pairs that are this near, and maybe more, with the arm at rest."""

    def count_clear(self, poses: Array, needed: Array) -> Effort[int]:
        """How many of the evenly spaced `poses` on a line come before the first that is not clear.

        A pose is clear if each pair has the gap that `needed` gives for it.
        """

    def broad_phase(self, last: BroadPhase | None) -> BroadPhase:
        """One for these pairs. It is `last` if what that has learned still holds."""


class BroadPhase(Protocol):
    """Picks out, step after step, the few pairs that the arm's motion endangers."""

    def surely_clear(self, pairs: Pairs, q: Array, end: Array) -> bool:
        """Whether what it has learned already clears `pairs` all along the line from q to `end`."""

    def begin(self, q: Array, dq: Array, horizon: float) -> None:
        """Start a control step, with no pair picked. `horizon` is how far to look ahead, in s."""

    def widen(self, accelerations: Array, lag: float) -> bool:
        """Pick the pairs that any q'' (a column) endangers, if it acts for `lag` s. True if new."""

    def contacts(self) -> Contacts | None:
        """Those of the pairs picked so far."""
