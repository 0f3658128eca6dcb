"""Finding, in each control step, the few capsules that could be about to meet an obstacle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Array
from .pairs import MARGIN, BroadPhase, Contacts, Pairs

if TYPE_CHECKING:
    from .capsule_pairs import CapsulePairs


class CapsuleBroadPhase:
    """See `BroadPhase`. Each pair has a separating plane, with the whole obstacle behind it.

    A capsule whose ends stay in front of the plane, now and at the end of the look-ahead, is safe.
    Any direction makes such a plane, so the one from the pair's last exact gap serves until the
    test fails.
    """

    def __init__(self, pairs: CapsulePairs) -> None:
        self._normals = np.full((*pairs.padding.T.shape, 3), 3**-0.5)  # (capsules, obstacles, 3)
        self._fit(pairs)

    @classmethod
    def following(cls, last: BroadPhase | None, pairs: CapsulePairs) -> CapsuleBroadPhase:
        """`last` if it has as many planes as are needed; else a new one."""
        if not isinstance(last, cls) or last._pairs.padding.shape != pairs.padding.shape:
            return cls(pairs)
        if last._pairs is not pairs:
            last._fit(pairs)
        return last

    def surely_clear(self, pairs: Pairs, q: Array, end: Array) -> bool:
        return False  # its planes must be tested in every step

    def begin(self, q: Array, dq: Array, horizon: float) -> None:
        points, self._jacobians, drifts = self._pairs.capsules.motion(q, dq)
        self._points, self._drifts = points[..., None], drifts[..., None]
        self._velocities, self._horizon = (self._jacobians @ dq)[..., None], horizon
        self._picked = np.zeros(self._offsets.shape, bool)

    def widen(self, accelerations: Array, lag: float) -> bool:
        heading = self._velocities + lag * (self._jacobians @ accelerations + self._drifts)
        probes = np.concatenate([self._points, self._points + self._horizon * heading], axis=2)
        ends = np.concatenate([probes[:-1], probes[1:]], axis=2).swapaxes(1, 2)
        heights = np.minimum.reduce(ends @ self._normals.swapaxes(1, 2), axis=1)
        if self._pairs.obstacles.fastest:
            heights -= self._horizon * np.maximum(self._speeds, 0.0)
        new = (heights < self._offsets) > self._picked
        self._picked |= new
        return bool(np.count_nonzero(new))

    def contacts(self) -> Contacts | None:
        pairs, picked = self._pairs, self._picked.nonzero()
        points, velocities = self._points[..., 0], self._velocities[..., 0]
        gaps = pairs.measure(points, picked[0], picked[1], velocities, self._horizon)
        # Turn these pairs' planes to face their capsules.
        self._normals[picked] = gaps.normal[:, 0]
        along = (gaps.normal[:, :1] @ self._spans.take(gaps.obstacle, 0))[:, 0].T
        self._offsets[picked], self._speeds[picked] = _planes(along, pairs.padding.T[picked])
        motion = np.concatenate([self._jacobians, self._velocities, self._drifts], axis=2)
        return pairs.contacts_of(gaps, motion)

    def _fit(self, pairs: CapsulePairs) -> None:
        boxes = pairs.obstacles
        edges = boxes.rotations * boxes.halves[:, None]
        columns = edges, boxes.centres[..., None], boxes.velocities[..., None]
        self._pairs, self._spans = pairs, np.concatenate(columns, axis=2)
        along = (self._normals.swapaxes(0, 1) @ self._spans).T
        self._offsets, self._speeds = _planes(along, pairs.padding.T)


def _planes(along: Array, padding: Array) -> tuple[Array, Array]:
    """Each plane's offset along its normal, and its speed.

    Args:
        along: Along the normal: the box's three half edges, its centre and its velocity.
    """
    return along[3] + np.add.reduce(np.abs(along[:3])) + (padding + MARGIN), along[4]
