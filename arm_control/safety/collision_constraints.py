"""Which constraints the safety filter has, besides the joints' limits."""

from __future__ import annotations

from ..collision.pairs import Pairs
from ..collision.scene import CollisionScene
from ..model.arm import Arm
from .collision_barrier import CollisionBarrier
from .constraint import Constraint


class ObstacleBarrier(CollisionBarrier):
    """Keeps the arm, and what it carries, clear of the obstacles."""

    def pairs(self, scene: CollisionScene) -> Pairs | None:
        return scene.obstacle_pairs

    def failure(self) -> str:
        return f"keep the arm clear of the obstacle '{self.proximity.active_obstacle}'"


class SelfCollisionBarrier(CollisionBarrier):
    """Keeps the arm's links, and what it carries, clear of each other."""

    def pairs(self, scene: CollisionScene) -> Pairs | None:
        return scene.self_pairs

    def failure(self) -> str:
        return f"keep {self.proximity.active_obstacle} apart"


def collision_constraints(arm: Arm, rate: float) -> list[Constraint]:
    """The constraints for this arm and the filter's response rate."""
    return [ObstacleBarrier(arm, rate), SelfCollisionBarrier(arm, rate)]
