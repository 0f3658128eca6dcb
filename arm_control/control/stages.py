"""The stages of one controller, and the result of their last step."""

from __future__ import annotations

from ..common.errors import ParameterError
from ..common.parameters import Configurable
from ..estimation.estimator import EstimationSettings, StateEstimator
from ..law.stage import LawSettings, LawStage
from ..model.arm import Arm
from ..output.motion import MotionOutput
from ..output.torque import TorqueOutput
from ..reference.settings import GoalSettings
from ..reference.stage import ReferenceGenerator
from ..safety.closing import response_rate
from ..safety.collision_constraints import collision_constraints
from ..safety.filter import SafetyFilter
from ..signals.mode import FAULT
from ..signals.settings import snapshot
from ..signals.step import Command, Filtered, before_first_step
from ..supervision.supervisor import Supervisor
from .monitor import Monitor


class StageSettings(LawSettings, EstimationSettings, GoalSettings):
    """The parameters of all the stages."""


class Stages:
    """Makes the stages, and passes on what concerns all of them. `Controller.update` runs them.

    Attributes:
        last: The result of the last step.
    """

    def __init__(
        self, arm: Arm, dt: float, compliant: bool, interface: str, users_law: bool
    ) -> None:
        if interface != "effort" and not arm.actuated.all():
            raise ParameterError(f"command_interface {interface} needs a motor in every joint")
        self._arm, self._dt = arm, dt
        self.estimator = StateEstimator(arm, dt)
        self.supervisor = Supervisor(arm, compliant)
        self.reference = ReferenceGenerator(arm, dt)
        self.law = LawStage(arm, dt)
        self.safety = self._safety_filter(response_rate(dt, 0.0))
        self.output = (
            TorqueOutput(arm) if interface == "effort" else MotionOutput(arm, dt, interface)
        )
        self.monitor = Monitor(arm, compliant, users_law)
        self.last = before_first_step(arm, dt)

    def configure(self, source: Configurable) -> None:
        """Give every stage the parameters of `source`."""
        settings = snapshot(StageSettings, source)
        self.estimator.configure(settings)
        self.supervisor.configure(settings)
        self.reference.goals.configure(settings)
        if isinstance(self.output, MotionOutput):
            self._configure_model(self.output, settings)
        else:
            self.law.configure(settings)
            if (rate := response_rate(self._dt, settings.compensate_delay)) != self.safety.rate:
                self.safety = self._safety_filter(rate)
        self.safety.configure(settings)
        self.output.configure(settings)
        self.monitor.configure(settings)

    def _safety_filter(self, rate: float) -> SafetyFilter:
        return SafetyFilter(self._arm, self._dt, rate, collision_constraints(self._arm, rate))

    def _configure_model(self, output: MotionOutput, settings: StageSettings) -> None:
        """A model misses no torque, so it is the output that rejects the robot's disturbances."""
        if settings.collision_threshold:
            raise ParameterError(
                "collision_threshold needs command_interface effort, as no collision shows in "
                f"the torques of a model; with {settings.command_interface}, use the robot's own"
            )
        output.set_trimming(settings.reject_disturbances, settings.settling_tolerance)
        for_law = snapshot(StageSettings, settings)
        vars(for_law).update(reject_disturbances=False)
        self.law.configure(for_law)

    def begin_braking(self) -> None:
        """Give a model on a slowed clock the robot's real velocity, so that it stops from that."""
        if (motion := self.last.command.motion) is not None:
            self.last = self.last._replace(
                command=_with_model_slowed(self.last.command, motion.pace)
            )

    def restart(self, keep_goal: bool) -> None:
        """Start afresh at the next state. With `keep_goal`, a fault and the disturbance stay."""
        if not keep_goal or self.reference.goals.goal is None:
            self.reference.goals.clear()
        last = self.last
        nominal, command = last.nominal._replace(contact=None), last.command
        if keep_goal:
            command = _with_model_slowed(command, 0.0)  # the robot has stopped meanwhile
            self.estimator.interrupt()
            if self.supervisor.mode is not FAULT:
                self.supervisor.resume()
        else:
            self.estimator.restart()
            self.supervisor.restart()
            self.law.restart()
            nominal = nominal._replace(correction=None)
            command = command._replace(motion=None)
        self.output.restart(softly=keep_goal)
        for stage in (self.reference, self.safety, self.monitor):
            stage.restart()
        guidance = last.guidance._replace(blocked_by=None)
        self.last = last._replace(
            guidance=guidance, nominal=nominal, safe=Filtered(last.safe.effort), command=command
        )


def _with_model_slowed(command: Command, share: float) -> Command:
    if (motion := command.motion) is None:
        return command
    return command._replace(motion=motion._replace(dq=share * motion.dq, pace=1.0))
