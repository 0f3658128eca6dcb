"""Cancelling the disturbance that the observer has estimated."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array, exceeds
from ..common.parameters import Number
from ..model.arm import Arm
from ..numerics.box import nearest_in_box
from ..signals.reference import Reference
from ..signals.settings import SharedSettings
from ..signals.state import Contact, State
from ..signals.step import Estimate
from .stiction import StictionCompensator


class RejectionSettings(SharedSettings):
    """How the disturbance is cancelled. Every controller has them."""

    settling_tolerance = Number(
        3e-4,
        "How near its goal, in m, friction is left to hold the tip. Raise it for coarse encoders.",
        low=0.0,
        high=0.1,
    )


class DisturbanceRejection:
    """Adds -d to the command, where d is the observer's estimate.

    Near a goal, `StictionCompensator` takes the joints with dry friction to rest. While the tip
    exerts a wrench, the reaction to that is part of d, and is not cancelled.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm, self._stiction = arm, StictionCompensator(arm, 0.0)

    def configure(self, settings: RejectionSettings) -> None:
        """Take new parameters."""
        limits = self._arm.effort_limits  # a passive joint is given the largest
        self._bound = settings.max_disturbance * np.where(limits > 0, limits, limits.max())
        self._bounds = self._bound.tolist()
        if settings.settling_tolerance != self._stiction.tolerance:
            self._stiction = StictionCompensator(self._arm, settings.settling_tolerance)

    def restart(self) -> None:
        """Forget the last goal."""
        self._stiction.restart()

    def update(
        self,
        estimate: Estimate,
        reference: Reference,
        load: Array,
        contact: Contact | None,
        yielding: bool,
    ) -> tuple[Array, Array | None]:
        """The torque to add, and what the observer should add to its estimate, if anything.

        Args:
            load: The part of the disturbance that is still cancelled while the arm is `yielding`.
        """
        state, disturbance = estimate.state, estimate.disturbance
        assert disturbance is not None
        if contact is not None:
            self._stiction.restart()
            return self._beside_contact(state, disturbance, contact), None
        if yielding:  # the reference follows the arm, so there is no goal to settle on
            self._stiction.restart()
            return -self._bounded(state, load), None
        if estimate.robot is not None:  # only the encoders show whether a joint sticks
            state = state._replace(q=estimate.robot)
        disturbance = self._bounded(state, disturbance)
        torque, ramps = self._stiction.cancellation(state, reference, disturbance)
        return torque, None if ramps is None else -ramps

    def _beside_contact(self, state: State, disturbance: Array, contact: Contact) -> Array:
        torque = disturbance + contact.effort
        if contact.forced is not None:
            # Along a force axis, a disturbance cannot be told from the contact. So take out the
            # force there that would accelerate the tip as much as the torque does.
            response = np.linalg.solve(state.mass, contact.forced.T)
            force = np.linalg.lstsq(contact.forced.dot(response), torque.dot(response), rcond=1e-6)
            torque -= force[0].dot(contact.forced)
        return -self._bounded(state, torque)

    def _bounded(self, state: State, torque: Array) -> Array:
        """`torque` within `max_disturbance`. What is left over moves only the joints at the bound.

        If each joint were clipped by itself, a shoulder's remainder would spin a light wrist.
        """
        if not exceeds(torque, self._bounds):
            return torque
        return nearest_in_box(state.mass, torque, -self._bound, self._bound)
