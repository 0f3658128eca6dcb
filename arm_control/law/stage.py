"""The fourth stage of a control step."""

from __future__ import annotations

from typing import ClassVar, Protocol

import numpy as np

from ..common.arrays import Array, Values, floats, vector
from ..model.arm import Arm
from ..signals.mode import ACTIVE, DISABLED, FAULT, Mode
from ..signals.reference import Reference
from ..signals.state import Contact, Felt, State
from ..signals.step import Estimate, Guidance, Nominal, Step
from .compensation import Compensation, CompensationSettings
from .load import LoadMemory
from .push import PushLimiter
from .rejection import DisturbanceRejection, RejectionSettings
from .servo import JointServo

HOLDING_FREQUENCY = 10.0  # rad/s; as stiff as the built-in laws, which suits any arm
HOLDING_PHASE = 0.3  # rad; at a slow rate the frequency is lowered to this much in a period


class LawSettings(CompensationSettings, RejectionSettings):
    """The parameters of this stage."""


class Law(Protocol):
    """What this stage uses of a controller. `Controller` describes each member."""

    compliant: ClassVar[bool]
    tip_contact: Contact | None
    tip_felt: Felt | None
    swinging: bool

    def refine_reference(self, state: State, reference: Reference) -> Reference: ...
    def law(self, state: State, reference: Reference) -> Array: ...
    def holding_effort(self, q: Values) -> Array: ...


class LawStage:
    """Runs the control law, and adds the torques that make real joints behave as its model does.

    In any mode but ACTIVE the law is set aside. A critically damped joint servo then holds the arm,
    since that needs nothing but the model and cannot fail.
    """

    def __init__(self, arm: Arm, dt: float) -> None:
        self._arm, self._zero = arm, np.zeros(arm.dof)
        frequency = min(HOLDING_FREQUENCY, HOLDING_PHASE / dt)
        self._servo = JointServo(frequency**2, 2 * frequency, arm.velocity_limits)
        self._rejection, self._push = DisturbanceRejection(arm), PushLimiter(arm)
        self._memory = LoadMemory(arm)

    def configure(self, settings: LawSettings) -> None:
        """Take new parameters."""
        self._settings, self._compensation = settings, Compensation(self._arm, settings)
        self._rejection.configure(settings)
        self._max_rate = settings.max_effort_rate * bool(self._arm.actuated.all())

    def restart(self) -> None:
        """Forget the last goal, and the load."""
        self._rejection.restart()
        self._memory.restart()

    def holding_effort(self, q: Values) -> Array:
        """The command that only carries the arm's weight, less what the robot carries itself."""
        weight = self._arm.gravity_torque(q)
        return self._arm.limit(self._compensation.own_share(floats("q", q), weight))

    def update(
        self, law: Law, estimate: Estimate, mode: Mode, guidance: Guidance, last: Step
    ) -> Nominal:
        """The torque that `law` asks for, before any limit."""
        state, reference, disturbance = estimate.state, guidance.reference, estimate.disturbance
        if mode is DISABLED:
            return Nominal(reference, law.holding_effort(state.q), self._zero, self._zero)
        if mode is ACTIVE:
            reference = law.refine_reference(state, reference)
            effort = vector("the law's torque", law.law(state, reference), self._arm.dof)
        else:
            law.tip_contact, law.tip_felt, law.swinging = None, None, False
            effort = state.mass.dot(self._servo.acceleration(state, reference)) + state.bias
        contact, swinging = law.tip_contact, law.swinging

        offset = modelled = self._compensation.offset(state, reference)
        rejecting = self._settings.reject_disturbances and not (law.compliant or mode is FAULT)
        uncancelled, cancelling = disturbance, self._zero
        correction = push = withheld = None
        if disturbance is not None and (rejecting or self._max_rate):
            if contact is None and not guidance.yielding:
                goal = reference.joints if guidance.arrived else None
                self._memory.update(state, goal, disturbance)
            if rejecting:
                cancelling, correction = self._rejection.update(
                    estimate, reference, self._memory.load, contact, guidance.yielding
                )
                offset, uncancelled = modelled + cancelling, None
                push = self._memory.load - disturbance
                if last.safe.proximity.active_obstacle is not None:
                    correction = None  # a joint that the safety filter holds is not stuck
        if self._max_rate and contact is None and not swinging:  # a wrench or a swing was asked for
            beyond_load = effort - state.bias + cancelling + self._memory.load
            withheld = self._push.excess(state, beyond_load, self._max_rate)
            effort = effort if withheld is None else effort - withheld
        felt = law.tip_felt
        return Nominal(
            reference,
            effort,
            offset,
            modelled,
            contact,
            swinging,
            uncancelled,
            correction,
            push,
            felt,
            withheld,
        )
