"""The first stage of a control step."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array, Values, vector
from ..common.errors import InputError
from ..common.parameters import Number
from ..model.arm import Arm
from ..signals.mode import DISABLED
from ..signals.settings import InterfaceSettings, SharedSettings
from ..signals.state import State
from ..signals.step import Estimate, Step
from .observer import DisturbanceObserver
from .predictor import DelayPredictor
from .surroundings import ObstacleSettings, Surroundings
from .velocity import VelocityObserver

# Damping D slows a joint of inertia M at the rate D / M. Above this many time constants in one
# period, a torque that is held for the period meets mostly the damping, and hardly the inertia.
OVERDAMPED = 2.0
# Such a joint then acts as if this share of dt D were added to its inertia.
DAMPING_AS_INERTIA = 0.75


class EstimationSettings(SharedSettings, InterfaceSettings, ObstacleSettings):
    """The estimator's parameters. Every controller has them."""

    observer_bandwidth = Number(
        60.0, "How quickly the estimate follows, in rad/s.", low=0.1, high=1000.0
    )
    compensate_delay = Number(
        0.0,
        "The time from a state until its torque acts, in s. The state is predicted so far ahead.",
        low=0.0,
        high=0.1,
    )


class StateEstimator:
    """Checks a measurement, and adds the model's dynamics, the disturbance and the obstacles.

    For a robot that takes positions or velocities, the state is not the measured one. It is that of
    the model which the last step moved, and the disturbance is what that model felt.

    Attributes:
        sensing: Whether to estimate the disturbance even if no parameter calls for it.
        surroundings: The obstacles.
    """

    def __init__(self, arm: Arm, dt: float) -> None:
        self._arm, self._dt, self._zero = arm, dt, np.zeros(arm.dof)
        self._overdamped = arm.integrator.decay_rate * dt > OVERDAMPED
        self._observer: DisturbanceObserver | None = None
        self._velocity: VelocityObserver | None = None
        self._predictor: DelayPredictor | None = None
        self._periods_late, self._damping = 0, self._zero
        self.sensing, self.surroundings = False, Surroundings(arm)

    def configure(self, settings: EstimationSettings) -> None:
        """Take new parameters."""
        self.surroundings.configure(settings)
        self._settings = settings
        cancels_damping = settings.compensate_coriolis and settings.compensate_damping
        periods = round(settings.compensate_delay / self._dt)
        damping = self._arm.damping * cancels_damping
        if periods != self._periods_late or (damping != self._damping).any():
            self._periods_late, self._damping, self._predictor = periods, damping, None
        self._observes = bool(
            settings.reject_disturbances
            or settings.collision_threshold
            or settings.max_effort_rate
            or periods
        )
        self._modelled = settings.command_interface != "effort"
        self._extra_inertia: Array | None = None
        if self._overdamped and cancels_damping and not self._modelled:
            self._extra_inertia = np.diag(DAMPING_AS_INERTIA * self._dt * self._arm.damping)

    def restart(self) -> None:
        """Forget the disturbance."""
        self._velocity = self._predictor = None
        if self._observer is not None:
            self._observer.restart()

    def interrupt(self) -> None:
        """Note that the next state does not follow from the last step's command."""
        self._velocity = self._predictor = None
        if self._observer is not None:
            self._observer.interrupt()

    def update(self, q: Values, dq: Values, elapsed: float | None, last: Step) -> Estimate:
        """The estimate for this measurement. After an `InputError` nothing has changed."""
        arm = self._arm
        q, dq = vector("q", q, arm.dof), vector("dq", dq, arm.dof)
        if elapsed is None:
            elapsed = self._dt
        elif not 0 < elapsed < math.inf:
            raise InputError(f"elapsed must be positive and finite, not {elapsed}")
        if self._modelled:
            return self._of_model(q, elapsed, last)
        if not (self._observes or self.sensing):
            self._observer = self._velocity = None
            state, time = self._state(q, dq, elapsed), last.estimate.time + elapsed
            return Estimate(state, time, None, self.surroundings.update(q, elapsed))
        return self._observed(q, dq, elapsed, last)

    def _observed(self, q: Array, dq: Array, elapsed: float, last: Step) -> Estimate:
        """The estimate for a measurement, with the help of the commands that were sent."""
        arm, before, sent = self._arm, last.estimate, last.command.effort
        net_effort = self._zero  # the command, less the torque that the model needs for no q''
        if sent is not None and last.mode is not DISABLED:
            net_effort = sent - last.nominal.modelled - before.state.bias
        if periods := self._periods_late:
            self._predictor = self._predictor or DelayPredictor(
                periods, self._dt, self._damping, arm.velocity_limits
            )
            net_effort = self._predictor.delayed(net_effort, before)
        if rate := self._settings.max_effort_rate:
            self._velocity = self._velocity or VelocityObserver(arm.joints, q, dq)
            dq = self._velocity.update(q, dq, net_effort, elapsed, rate, before)
        else:
            self._velocity = None
        if self._predictor is None:
            state = present = self._state(q, dq, elapsed)
        else:
            state = self._state(*self._predictor.predict(q, dq, before), elapsed)
            present = state._replace(q=q, dq=dq)
        disturbance = self._disturbance(present, net_effort, last)
        scene, robot = self.surroundings.update(state.q, elapsed), None if state is present else q
        return Estimate(state, before.time + elapsed, disturbance, scene, robot)

    def _state(self, q: Array, dq: Array, elapsed: float) -> State:
        moving = dq if self._settings.compensate_coriolis else self._zero
        mass, bias = self._arm.model.dynamics(q, moving)
        if self._extra_inertia is not None:
            mass = mass + self._extra_inertia
        return State(q, dq, mass, bias, elapsed)

    def _of_model(self, robot: Array, elapsed: float, last: Step) -> Estimate:
        """The model starts at rest where the robot is, and stays with it while disabled."""
        motion = last.command.motion
        if motion is None or last.mode is DISABLED:
            state, load = self._state(robot, self._zero, elapsed), None
        else:
            state, load = self._state(motion.q, motion.dq, motion.elapsed), motion.load
        scene = self.surroundings.update(state.q, elapsed)
        return Estimate(state, last.estimate.time + elapsed, load, scene, robot)

    def _disturbance(self, state: State, net_effort: Array, last: Step) -> Array | None:
        """The observer's estimate; None in its first step, as it needs two states."""
        observer, nominal, sent = self._observer, last.nominal, last.command.effort
        if observer is None or sent is None:
            self._observer = DisturbanceObserver(self._arm, state.dq)
            return None
        if last.mode is DISABLED:
            observer.restart()
        elif nominal.correction is not None:
            observer.shift(nominal.correction)
        return observer.update(state, net_effort, self._settings.observer_bandwidth)
