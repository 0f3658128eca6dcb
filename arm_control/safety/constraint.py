"""The interface of the safety filter's constraints."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..common.arrays import Array
from ..signals.reference import Reference
from ..signals.state import State
from ..signals.step import Estimate, Proximity


class Situation(NamedTuple):
    """What a constraint knows of one step. Under a command u, q'' = mass_inverse (u - load)."""

    estimate: Estimate
    state: State  # the estimate's, but with the inertia that the joints have shown
    mass_inverse: Array
    load: Array  # the command that would leave the joints' velocities as they are
    reference: Reference
    planned: bool  # whether the reference is a plan that is known to stay within the joints' range
    effort_rate: float  # N m/s at which the command can change; 0 means at once


class Rows(NamedTuple):
    """Linear inequalities A da >= b on the change da of the joints' acceleration."""

    A: Array
    b: Array
    # A weaker b, to try if no command meets the first: for example, only going no deeper.
    relaxed: Callable[[], Array] | None = None


class Constraint:
    """A condition on the arm's motion, given as rows on the joints' acceleration.

    In each step the filter calls `applies`, `surely_met`, `update`, `broad_phase` and `rows`, in
    that order, and stops at the first that rules the constraint out. The last two are called again
    if the filter changes the command, since a push away from one bound may be towards another.

    Attributes:
        proximity: What it found in this step, if it is about collisions.
    """

    proximity = Proximity()

    def restart(self) -> None:
        """Forget the last step."""

    def applies(self, estimate: Estimate) -> bool:
        """Whether there is anything to check in this step."""
        return True

    def surely_met(
        self, estimate: Estimate, load: Array, push: Array, acceleration: Array, effort_rate: float
    ) -> bool:
        """A cheap test of the command load + push, which spares most steps all the rest."""
        return False

    def update(self, situation: Situation) -> None:
        """Begin a step."""
        raise NotImplementedError

    def broad_phase(self, accelerations: Array) -> bool:
        """A cheap test of the accelerations in these columns.

        False if they surely break no row, other than rows that it has already given in this step.
        """
        raise NotImplementedError

    def rows(self, accelerations: Array) -> Rows | None:
        """The rows, for whichever of these columns is worst, met or not. None if it has none.

        Args:
            accelerations: One or two columns, each a q'' that the unchanged command may lead to.
        """
        raise NotImplementedError

    def failure(self) -> str:
        """What could not be done, if no command meets the rows: "keep the arm ..."."""
        return "keep the arm within its constraints"
