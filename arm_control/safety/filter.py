"""The fifth stage of a control step."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array, exceeds, peak, solve_positive
from ..model.arm import Arm
from ..signals.mode import DISABLED, FAILED, FAULT, Mode
from ..signals.settings import SharedSettings
from ..signals.state import State
from ..signals.step import Estimate, Filtered, Nominal, Step
from .apparent_inertia import ApparentInertia
from .constraint import Constraint, Situation
from .effort_limits import saturate
from .joint_limits import Bounds, JointLimits
from .projection import Projection

# s. Over a shorter period the dynamics hardly change. It is also about twice the least delay of a
# real arm, so it serves as that delay.
LONG_PERIOD = 0.005
# Of the speed limits. The observer takes an unknown inertia for a disturbance, and still cancels it
# when the arm is up to speed. With twice the model's inertia, that overshoots by about so much.
OBSERVER_HEADROOM = 0.1


class SafetyFilter:
    """Changes the law's torque by the least that keeps the motion within every constraint.

    The constraints are control barrier functions: each bounds the joints' acceleration so that the
    arm can still stop short of a limit. A torque that meets them passes unchanged. Otherwise:

    1. The joints' own limits are met in closed form, which keeps a path straight.
    2. The torque is brought within the effort limits.
    3. A quadratic program meets the other constraints, and the joints' limits again.
    """

    def __init__(self, arm: Arm, dt: float, rate: float, constraints: Sequence[Constraint]) -> None:
        """`rate` is the response rate. The joints' limits apply besides the `constraints`."""
        self._arm, self._dt, self.rate, self._constraints = arm, dt, rate, constraints
        self._joints = JointLimits(arm, rate)
        self._projection = Projection(arm, self._joints)
        self._motors, self._identity = np.flatnonzero(arm.actuated), np.eye(arm.dof)
        self._effort_limits = arm.effort_limits.tolist()
        self.restart()

    def configure(self, settings: SharedSettings) -> None:
        """Take new parameters."""
        self._settings = settings

    def restart(self) -> None:
        """Forget the last step."""
        self._inertia = ApparentInertia(self._arm, self.rate)
        self._projection.restart()
        for constraint in self._constraints:
            constraint.restart()

    def errors(self, now: float) -> list[str]:
        """Why it has lately had to brake, if it has."""
        return self._projection.errors(now)

    def update(self, estimate: Estimate, mode: Mode, nominal: Nominal, last: Step) -> Filtered:
        """The law's torque if that is safe, and otherwise the nearest one that is."""
        if mode is DISABLED:
            return Filtered(nominal.effort)
        try:
            return self._filter(estimate, nominal, last)
        except Exception:
            if mode in (FAILED, FAULT):  # reported already, and the arm must still be held
                return Filtered(nominal.effort)
            raise

    def _filter(self, estimate: Estimate, nominal: Nominal, last: Step) -> Filtered:
        state, effort, offset = estimate.state, nominal.effort, nominal.offset
        bias, contact = state.bias, None if nominal.contact is None else nominal.contact.effort
        if nominal.uncancelled is not None:  # the reaction to any contact is part of that
            bias, contact = bias - nominal.uncancelled, None
        push = effort - bias if contact is None else effort - bias - contact
        joints, effort_rate = self._joints, self._settings.max_effort_rate
        joints.headroom = 0.0 if nominal.push is None else OBSERVER_HEADROOM
        asked = solve_positive(state.mass, push)
        within = joints.allow(state, asked, effort_rate)
        constraints = [each for each in self._constraints if each.applies(estimate)]
        if within and self._surely_met(constraints, estimate, nominal, push, asked):
            return Filtered(effort)  # the fast path, which most steps take

        if not within:
            later = self._midway(state)
            bias = bias + later.bias - state.bias
            state = later._replace(mass=self._inertia.mass(later, estimate.time))
        mass_inverse = solve_positive(state.mass, self._identity)
        free = bias + offset  # the command for no acceleration, if the tip touches nothing
        load = free if contact is None else free + contact
        situation = Situation(
            estimate, state, mass_inverse, load, nominal.reference, nominal.swinging, effort_rate
        )
        joints.update(situation)
        bounds, at_stop = None, False
        if not within:
            if contact is not None:
                load = free + joints.resisted_share() * contact
                situation = situation._replace(load=load)
            bounds = self._inertia.tightened(joints.bounds)
            effort, at_stop = self._clamp(situation, effort, offset, bounds, last.command.effort)

        command = effort + offset
        if saturated := exceeds(command, self._effort_limits):
            command = saturate(self._arm, command, state.bias + offset)
        acceleration, changed = mass_inverse.dot(command - load), None
        if constraints:
            possible = self._possible(situation, nominal, acceleration, contact is not None, free)
            changed = self._projection.solve(
                constraints, situation, command, acceleration, possible
            )
        if changed is None and saturated and bounds is not None:
            changed = self._projection.restore(situation, command, acceleration, bounds)
        found = (each.proximity for each in constraints)
        proximity = max(found, key=lambda p: tuple(map(bool, p)), default=Constraint.proximity)
        return Filtered(effort if changed is None else changed - offset, at_stop, proximity)

    def _surely_met(
        self,
        constraints: list[Constraint],
        estimate: Estimate,
        nominal: Nominal,
        push: Array,
        asked: Array,
    ) -> bool:
        """Whether the torque `push` will give the acceleration `asked`, and no constraint minds."""
        if not constraints:
            return True
        command, settings = nominal.effort + nominal.offset, self._settings
        doubtful = nominal.contact is not None or not settings.compensate_coriolis
        if doubtful or exceeds(command, self._effort_limits):
            return False
        load = command - push
        for each in constraints:
            if not each.surely_met(estimate, load, push, asked, settings.max_effort_rate):
                return False
        return True

    def _midway(self, state: State) -> State:
        """`state`, with the dynamics that a command meets halfway through a long period."""
        if self._dt < LONG_PERIOD:
            return state
        dq = state.dq * self._settings.compensate_coriolis
        mass, bias = self._arm.model.dynamics(state.q + (self._dt + LONG_PERIOD) / 2 * state.dq, dq)
        return state._replace(mass=mass, bias=bias)

    def _clamp(
        self, situation: Situation, effort: Array, offset: Array, bounds: Bounds, sent: Array | None
    ) -> tuple[Array, bool]:
        """`effort` within the joints' own bounds, and whether a stop held a joint back."""
        state, mass_inverse, load = situation.state, situation.mass_inverse, situation.load
        asked = mass_inverse.dot(effort - (load - offset))
        if sent is not None:
            self._inertia.learn(state, mass_inverse, load, sent, asked, bounds)
        allowed, at_stop = self._joints.clamp(asked, bounds)
        if not peak(change := allowed - asked):
            return effort, at_stop
        if (motors := self._motors).size == effort.size:
            return effort + state.mass.dot(change), at_stop
        effort = effort.copy()
        effort[motors] += solve_positive(mass_inverse[motors][:, motors], change[motors])
        return effort, at_stop

    def _possible(
        self, situation: Situation, nominal: Nominal, planned: Array, presses: bool, free: Array
    ) -> Array:
        """As columns, the accelerations that may really result, given what `planned` leaves out."""
        state, mass_inverse = situation.state, situation.mass_inverse
        if not self._settings.compensate_coriolis and nominal.uncancelled is None:
            missed = self._arm.model.dynamics(state.q, state.dq)[1] - state.bias
            planned = planned - mass_inverse.dot(missed + self._arm.damping * state.dq)
        if not presses:
            return planned[:, None]
        # A commanded wrench that meets nothing accelerates the arm.
        return np.array([planned, planned + mass_inverse.dot(situation.load - free)]).T
