"""The two sets of pairs that the arm's hulls make: with obstacles, and with each other."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..description.chain import ROOT
from .body import Body, solid_of
from .hull_broad_phase import HullBroadPhase
from .hull_pairs import HullPairs
from .link_hulls import import_coal
from .obstacles import VAST, Obstacles
from .pairs import IMMOVABLE, BroadPhase, Contacts, Culprit
from .shapes import HalfSpace


class ObstaclePairs(HullPairs):
    """Each piece that the joints move, with each obstacle."""

    def __init__(self, body: Body, obstacles: Obstacles) -> None:
        self._moving = np.flatnonzero(body.bodies != ROOT)
        second, piece = np.indices((len(obstacles.shapes), self._moving.size)).reshape(2, -1)
        below = import_coal().Halfspace(np.array([0.0, 0.0, 1.0]), VAST)
        solids = [below if isinstance(s, HalfSpace) else solid_of(s) for s in obstacles.shapes]
        first = self._moving[piece]
        super().__init__(body, first, second, body.levers[first], solids)
        self._on_base = body.bodies[first] == 0
        self._place(obstacles)

    def moved(self, obstacles: Obstacles, body: Body | None = None) -> ObstaclePairs:
        """The pairs of these obstacles, and of a new body; sooner, if only their places differ."""
        before, body = self.obstacles, body or self.body
        alike = obstacles.shapes is before.shapes or (
            list(map(type, obstacles.shapes)) == list(map(type, before.shapes))
            and np.array_equal(obstacles.halves, before.halves)
            and np.array_equal(obstacles.radii, before.radii)
        )
        if not alike or body.pieces is not self.body.pieces:
            return ObstaclePairs(body, obstacles)
        if body is self.body and obstacles is before:
            return self
        pairs = copy.copy(self)
        pairs.body = body
        pairs._place(obstacles)
        return pairs

    def culprit(self, pair: int) -> Culprit:
        piece, shape = self.body.pieces[self.first[pair]], self.obstacles.shapes[self.second[pair]]
        return Culprit(piece.name, shape.name)

    def tip_gap(self, point: Array) -> float:
        """An upper bound on the least gap of any pose that has the tip at `point`."""
        body, dot = self.body, import_coal().Sphere(0.0)
        tip = body.arm.chain.links[body.arm.tip].pose
        to_hand = [
            self.gjk.distance(dot, piece.solid, np.linalg.solve(placement, tip)[:3])
            for piece, placement in zip(body.pieces, body.placements, strict=True)
            if piece.body == body.arm.dof - 1
        ]
        to_obstacles = self.obstacles.distances(point)[:, 0] - self.obstacles.radii
        return float(to_obstacles.min()) + min(to_hand, default=math.inf)

    def broad_phase(self, last: BroadPhase | None) -> BroadPhase:
        return HullBroadPhase.following(last, self)

    def ways(self, horizon: float) -> Array:
        if not self.fastest:
            return self._standing
        return self._standing + np.array([0.0, horizon])[:, None, None] * self.obstacles.velocities

    def only_shifted(self, before: HullPairs) -> bool:
        assert isinstance(before, ObstaclePairs)
        return self.body is before.body and self.obstacles.rotations is before.obstacles.rotations

    def _place(self, obstacles: Obstacles) -> None:
        self.obstacles, self.fastest, self.velocities = obstacles, obstacles.fastest, None
        self._frames = np.concatenate([obstacles.rotations, obstacles.centres[..., None]], axis=2)
        self._standing = np.array([obstacles.centres] * 2)
        if obstacles.fastest:
            own = (obstacles.velocities[:, None] @ obstacles.rotations)[:, 0]
            self.velocities = own.take(self.second, axis=0)

    def _second_frames(self, frames: Array, poses: Array | slice, pairs: Array) -> Array:
        return self._frames.take(self.second.take(pairs), axis=0)

    def _second_boxes(self, pairs: Array) -> tuple[Array, Array | float]:
        second = self.second.take(pairs)
        return self.obstacles.halves.take(second, axis=0), self.obstacles.radii.take(second)

    def _sphere_bounds(self, centres: Array) -> Array:
        obstacles = self.obstacles
        distances = obstacles.distances(centres[:, self._moving]) - obstacles.radii[:, None]
        bounds = distances.reshape(-1, len(centres), self._moving.size)
        return (bounds - self.body.radii[self._moving]).swapaxes(0, 1).reshape(len(centres), -1)

    def _excused(self, pairs: Array, slopes: Array) -> Array | None:
        """The first link may turn on the floor that the arm stands on, and can do nothing else."""
        if not (on_base := self._on_base.take(pairs)).any():
            return None
        return on_base & (np.abs(slopes[:, 0]) < IMMOVABLE * self.body.arm.reach)


class SelfPairs(HullPairs):
    """The pieces of the arm that can hit each other."""

    def __init__(self, body: Body, pairs: list[tuple[int, int]]) -> None:
        first, second = np.array(pairs, int).reshape(-1, 2).T.copy()
        between = np.arange(body.arm.dof) > body.bodies[second, None]
        solids = [piece.solid for piece in body.pieces]
        super().__init__(body, first, second, body.levers[first] * between, solids)

    def moved(self, body: Body) -> SelfPairs:
        """The same pairs, in a body whose fingers have moved."""
        if body is self.body:
            return self
        pairs = copy.copy(self)
        pairs.body = body
        return pairs

    def culprit(self, pair: int) -> Culprit:
        pieces = self.body.pieces
        return Culprit(pieces[self.first[pair]].name, pieces[self.second[pair]].name, own=True)

    def broad_phase(self, last: BroadPhase | None) -> BroadPhase:
        return HullBroadPhase.following(last, self)

    def contacts_of(
        self, pairs: Array, q: Array, dq: Array, ahead: Sequence[Array] = ()
    ) -> Contacts | None:
        """Without any drift. A point that circles a round link only seems to curve towards it."""
        found = super().contacts_of(pairs, q, dq, ahead)
        return found and found._replace(drifts=np.zeros_like(found.drifts))

    @cached_property
    def _radii(self) -> Array:
        return self.body.radii[self.first] + self.body.radii[self.second]

    def _second_frames(self, frames: Array, poses: Array | slice, pairs: Array) -> Array:
        return frames[poses, self.second.take(pairs)]

    def _second_boxes(self, pairs: Array) -> tuple[Array, Array | float]:
        return self.body.halves.take(self.second.take(pairs), axis=0), 0.0

    def _sphere_bounds(self, centres: Array) -> Array:
        offsets = centres.take(self.first, axis=1) - centres.take(self.second, axis=1)
        return np.sqrt((offsets * offsets).sum(axis=2)) - self._radii
