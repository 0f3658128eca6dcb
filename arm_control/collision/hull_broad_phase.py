"""Finding, in each control step, the few pairs of hulls that the arm's motion endangers."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from .hull_pairs import HullPairs
from .pairs import MARGIN, BroadPhase, Contacts, Pairs

# A bound that is nearly spent is renewed along with those that are, so that the dearer tests run
# in few steps. These are how little slack that takes, in m, for the second test and the third.
PLANE_RESERVE = 0.05
DISTANCE_RESERVE = 0.005
KEPT = 0.002  # m of motion for which a picked pair, and its linearised contacts, are kept
MOST_DISTANCES = 150  # in one test, those with the least slack first: about a millisecond


class HullBroadPhase:
    """See `BroadPhase`. A pair is safe if its gap stays over the margin along the look-ahead.

    The look-ahead is the line from q to q + horizon (q' + lag q''). Three tests follow each other,
    each dearer than the last and only for the pairs that the last could not clear.

    1. Levers. The least gap along the look-ahead has fallen by at most levers . |d|, where d is
       how far the ends of that line have moved since the gap was last bounded.
    2. A separating plane, kept from the pair's last distance. With X0, n and h from then, the gap
       at X is at least h + the least n . (X - X0) c over the corners c of the first solid's box.
    3. A new distance, and its plane against the first solid's own vertices.
    """

    def __init__(self, pairs: HullPairs) -> None:
        self._pairs, self._halves = pairs, pairs.body.halves[pairs.first]
        self._slack = np.full(pairs.count, -np.inf)  # m; a lower bound on each gap, less the margin
        self._ends = np.zeros((2, pairs.body.arm.dof))  # of the look-ahead that the slack is for
        self._ways = pairs.ways(0.0)  # and of the obstacles' own motion then
        self._normals = np.zeros((pairs.count, 1, 3))
        self._origins: Array | None = None  # n X0, with h - MARGIN taken off its last column
        self._picked: dict[int, Array] = {}  # with the X that each is heading for
        self._contacts: Contacts | None = None

    @classmethod
    def following(cls, last: BroadPhase | None, pairs: HullPairs) -> HullBroadPhase:
        """`last` if it is for the same solids, wherever they now are; else a new one."""
        if not isinstance(last, cls) or last._pairs.solids is not pairs.solids:
            return cls(pairs)
        if not pairs.only_shifted(last._pairs):  # the planes hold, but the levers do not tell all
            last._slack.fill(-np.inf)
        last._pairs = pairs
        return last

    def surely_clear(self, pairs: Pairs | HullPairs, q: Array, end: Array) -> bool:
        known = self._pairs
        if pairs is not known or self._picked or known.ways(0.0) is not self._ways:
            return False
        moved = np.maximum(np.abs(q - self._ends[0]), np.abs(end - self._ends[1]))
        slack = self._slack - known.levers.dot(moved)
        return slack.item(slack.argmin()) > 0

    def begin(self, q: Array, dq: Array, horizon: float) -> None:
        self._q, self._dq, self._horizon = q, dq, horizon
        self._given: set[int] = set()  # the picked pairs that this step has been told of

    def widen(self, accelerations: Array, lag: float) -> bool:
        pairs, q, ways = self._pairs, self._q, self._pairs.ways(self._horizon)
        ends = np.concatenate([q[None], q + self._horizon * (self._dq + lag * accelerations.T)])
        before = self._ends
        if len(before) != len(ends):
            before = before.take(np.arange(len(ends)), axis=0, mode="clip")
        slack = self._slack - pairs.levers.dot(np.maximum.reduce(np.abs(ends - before)))
        if ways is not self._ways:
            slack -= np.abs(ways - self._ways).sum(axis=2).max(axis=0).take(pairs.second)
            self._contacts = None
        if slack.item(slack.argmin()) <= 0:
            self._slack, self._ends, self._ways, self._contacts = slack, ends, ways, None
            # The middle of the look-ahead counts too, as the links swing along arcs.
            poses = np.concatenate([ends[:1], (ends[:1] + ends[1:2]) / 2, ends[1:]])
            self._test_planes(pairs.body.frames(poses))
        news = not self._given.issuperset(self._picked)
        self._given.update(self._picked)
        return news

    def contacts(self) -> Contacts | None:
        if self._contacts is None:
            pairs, ahead = np.array(list(self._picked)), list(self._picked.values())
            self._contacts = self._pairs.contacts_of(pairs, self._q, self._dq, ahead)
            self._linearised_at = self._q.copy()
            return self._contacts
        pairs, gaps, slopes, _, drifts = self._contacts
        gaps = gaps + slopes.dot(self._q - self._linearised_at)
        return Contacts(pairs, gaps, slopes, slopes.dot(self._dq), drifts)

    def _test_planes(self, frames: Array) -> None:
        pairs = self._pairs
        if self._origins is None:
            self._origins = self._first_planes(frames[:1])
        self._picked = {pair: x for pair, x in self._picked.items() if pair in self._given}
        suspects = (self._slack < PLANE_RESERVE).nonzero()[0]
        relative = pairs.relative(frames, suspects)
        if pairs.velocities is not None:
            shifts = self._horizon * pairs.velocities.take(suspects, 0)
            relative[1, ..., 3] -= shifts / 2
            relative[2:, ..., 3] -= shifts
        along = (self._normals.take(suspects, 0) @ relative)[:, :, 0]
        moved = along - self._origins.take(suspects, 0)
        corners = np.add.reduce(np.abs(moved[..., :3]) * self._halves.take(suspects, 0), axis=2)
        self._slack[suspects] = slack = np.minimum.reduce(moved[..., 3] - corners)
        rows = (slack < DISTANCE_RESERVE).nonzero()[0]
        if rows.size > MOST_DISTANCES:
            rows = rows[slack[rows].argsort()[:MOST_DISTANCES]]
        for row in rows.tolist():
            self._measure(suspects.item(row), relative[:, row])

    def _first_planes(self, frames: Array) -> Array:
        """Planes from the solids' boxes, so that far pairs never need a distance."""
        pairs, every = self._pairs, np.arange(self._pairs.count)
        relative = pairs.relative(frames, every)[0]
        gaps, self._normals[:, 0] = pairs.box_bounds(relative, every)
        sweep = pairs.levers.dot(np.abs(self._ends[1] - self._ends[0]))
        self._slack = gaps - MARGIN - sweep - self._horizon * pairs.fastest
        origins = (self._normals @ relative)[:, 0]
        origins[:, 3] -= gaps - MARGIN
        return origins

    def _measure(self, pair: int, relative: Array) -> None:
        """Renew the pair's plane, and pick the pair if its look-ahead crosses that."""
        assert self._origins is not None
        pairs = self._pairs
        slack = pairs.distance(pair, relative[0]) - MARGIN
        self._normals[pair] = normal = pairs.gjk.normal()
        along = normal @ relative
        heights = np.minimum.reduce(along.dot(pairs.body.corners[pairs.first[pair]]), 1).tolist()
        along[0, 3] -= slack
        self._origins[pair] = along[0]
        least = slack + min(heights) - heights[0]
        self._slack[pair] = KEPT if least < 0 else least
        if least < 0:
            ahead = relative[heights.index(min(heights[1:]), 1)].copy()
            ahead[:, 3] -= least * normal  # backed off, as GJK needs the solids apart
            self._picked[pair] = ahead
