"""The base of every controller."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..collision.shapes import Shape
from ..common.arrays import Array, Values, vector
from ..common.errors import ParameterError
from ..common.geometry import AXES
from ..common.parameters import Integer
from ..estimation.observer import tip_wrench
from ..model.arm import Arm
from ..reference.goal_follower import Goal
from ..signals.mode import ACTIVE, DISABLED, FAILED, Mode
from ..signals.reference import Reference
from ..signals.settings import InterfaceSettings
from ..signals.state import Contact, Diagnosis, Felt, State
from ..signals.step import Step
from .safety_view import SafetyView
from .stages import Stages, StageSettings

T = TypeVar("T")


class readout(Generic[T]):
    """A property whose name a user's law may still take for an attribute of its own."""

    def __init__(self, read: Callable[[Any], T]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> T:
        return self if owner is None else self._read(owner)  # type: ignore[return-value]


class Controller(StageSettings):
    """Base of every controller. A subclass declares its parameters and writes `law`.

    This class keeps all its own state under one mangled name, so a law may use any attribute that
    is not listed here or among the parameters.

    Attributes:
        arm, dt: The model, and the control period in seconds.
        takes_wrench: Whether it has `set_wrench`, `measure_wrench` and `tare`.
        needs_every_motor: Whether an arm with a passive joint is refused.
        compliant: Whether it must give way to a push, so that no disturbance is cancelled.
        tip_contact: A law that has the tip exert a wrench says so here, in each step.
        tip_felt: A law that moves a model names here what the model is to give way to.
        swinging: A law sets this while it follows a plan that lives on momentum, and so may pass
            poses that it cannot hold.
        goal_planner: Tells of the goal and its progress.
        safety_guard: Tells of the obstacles.
    """

    takes_wrench: ClassVar[bool] = False
    needs_every_motor: ClassVar[bool] = True
    compliant: ClassVar[bool] = False

    seed = Integer(0, "Seeds the random perturbations, where there are any.", low=0, live=False)

    def __init__(self, arm: Arm, dt: float = 0.002, **parameters: Any) -> None:
        if not isinstance(arm, Arm):
            raise ParameterError(f"arm must be an Arm, as from Arm.load, not {type(arm).__name__}")
        if not (isinstance(dt, (int, float)) and 0 < dt <= 1):
            raise ParameterError(f"dt must be above 0 and at most 1 s, not {dt!r}")
        passive = [n for n, u in zip(arm.joint_names, arm.effort_limits, strict=True) if not u]
        if passive and self.needs_every_motor:
            raise ParameterError(
                f"{type(self).__name__} needs a motor in every joint, and {', '.join(passive)} "
                "has none; choose an lqr or ilqr controller"
            )
        self.arm, self.dt = arm, dt
        self.tip_contact: Contact | None = None
        self.tip_felt: Felt | None = None
        self.swinging = False
        interface = InterfaceSettings(**InterfaceSettings.select(parameters)).command_interface
        users_law = not type(self).law.__module__.startswith("arm_control.")
        self.__stages = stages = Stages(arm, dt, self.compliant, interface, users_law)
        self.goal_planner, self.safety_guard = stages.reference.goals, SafetyView(stages)
        super().__init__(**parameters)
        stages.reference.goals.set_axes(self.goal_axes())
        self.restart()

    # The control step.

    def update(self, q: Values, dq: Values, elapsed: float | None = None) -> Array:
        """The command for this state: always finite and within the limits.

        That is the joint torque, or the position or velocity that `command_interface` asks for.

        Args:
            elapsed: Seconds since the last update, if not `dt`.

        Raises:
            InputError: The state has the wrong length or is not finite. Nothing has changed.
        """
        stages = self.__stages
        last = stages.last
        estimate = stages.estimator.update(q, dq, elapsed, last)
        mode = stages.supervisor.update(estimate, last)
        while True:
            try:
                guidance = stages.reference.update(estimate, mode, last)
                nominal = stages.law.update(self, estimate, mode, guidance, last)
                safe = stages.safety.update(estimate, mode, nominal, last)
                break
            except Exception as error:  # A user's law may raise anything. Go round again, to hold.
                mode = stages.supervisor.fail(error)
        command = stages.output.update(estimate, mode, nominal, safe, last)
        stages.last = step = Step(estimate, mode, guidance, nominal, safe, command)
        stages.monitor.update(step)
        return np.array(command.sent)

    # What a subclass writes or overrides.

    def law(self, state: State, reference: Reference) -> Array:
        """The whole joint torque, gravity included, before any limit."""
        raise NotImplementedError(f"{type(self).__name__} has no law")

    def refine_reference(self, state: State, reference: Reference) -> Reference:
        """The reference for this step. A law that plans its own way to the goal overrides it."""
        return reference

    def prepare(self) -> None:
        """Derive values from the parameters. An override calls this one first."""
        super().prepare()
        if not self.axes:
            raise ParameterError("axes must name at least one axis")
        self.__stages.configure(self)

    def restart(self) -> None:
        """Clear what the law remembers from step to step. Runs at the start and after a break."""

    def goal_axes(self) -> Array:
        """Which of the six axes a tip goal is solved for."""
        return np.array([axis in self.axes for axis in AXES])

    def diagnose(self) -> Diagnosis:
        """What is wrong now. An override adds to this one's lists."""
        stages = self.__stages
        fault, safety = stages.supervisor.error or stages.supervisor.unmoved, SafetyView(stages)
        warnings = stages.reference.goals.warnings() + safety.warnings() + stages.monitor.warnings
        return Diagnosis([fault] * bool(fault) + safety.errors(), warnings)

    # What a caller asks for. Each takes effect at the next state.

    def configure(self, **changes: Any) -> None:
        """Change parameters while running: all of them or, with a `ParameterError`, none."""
        stages = self.__stages
        try:
            super().configure(**changes)
        except Exception:
            stages.configure(self)
            raise
        stages.reference.goals.set_axes(self.goal_axes())
        if stages.supervisor.mode is FAILED:  # the change may have mended the law
            stages.supervisor.resume()
            self.restart()

    def set_target(self, target: Goal) -> None:
        """Replace the goal. After an `InputError` the previous goal stands."""
        stages = self.__stages
        goals, supervisor = stages.reference.goals, stages.supervisor
        supervisor.admit_goal(stages.last.estimate.time)
        # The law restarts at a first goal, so that a run does not depend on how long it waited.
        afresh = goals.goal is None or supervisor.mode is not ACTIVE
        goals.set_axes(self.goal_axes())
        goals.set_goal(target)
        if afresh:
            supervisor.resume()
            self.restart()

    def set_obstacles(self, obstacles: Iterable[Shape]) -> None:
        """Replace the shapes that the whole arm keeps clear of."""
        self.__stages.estimator.surroundings.set_obstacles(obstacles)

    def attach(self, shape: Shape) -> None:
        """Carry a named shape: it rides on the tip, is kept clear, and its mass is payload.

        Give it where it is now, in the root frame or with `frame="tip"`. An obstacle of the same
        name is ignored for as long as it is attached.
        """
        self.__stages.estimator.surroundings.attach(shape)

    def detach(self, name: str) -> None:
        """Let go of the shape that was attached under this name."""
        self.__stages.estimator.surroundings.detach(name)

    def set_gripper_position(self, position: float) -> None:
        """Say where the gripper's driven joint is, so that the arm's body follows the fingers."""
        self.__stages.estimator.surroundings.set_gripper_position(position)

    def stop(self) -> None:
        """Drop the goal, brake and hold."""
        self.__stages.reference.goals.stop()
        self.__stages.begin_braking()

    def hold(self) -> None:
        """Brake and hold by a plain joint servo, whatever the law, until a new goal or a reset."""
        self.__stages.reference.goals.clear()
        self.__stages.supervisor.hold()
        self.__stages.begin_braking()

    def reset(self, *, keep_goal: bool = False) -> None:
        """Start afresh at the next state: hold that pose, or fade back in to the goal."""
        self.__stages.restart(keep_goal)
        self.tip_contact = None
        self.restart()

    @property
    def enabled(self) -> bool:
        """While false, the arm's weight is carried and it is followed wherever it is moved."""
        return self.__stages.supervisor.mode is not DISABLED

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        if bool(enabled) != self.enabled:
            self.__stages.supervisor.enable(bool(enabled))
            self.reset()

    @property
    def sensing(self) -> bool:
        """Set it to have `estimated_wrench` with the observer's other uses off."""
        return self.__stages.estimator.sensing

    @sensing.setter
    def sensing(self, sensing: bool) -> None:
        self.__stages.estimator.sensing = sensing

    # Commands outside the step.

    def holding_effort(self, q: Values) -> Array:
        """The command that only carries the arm's weight, less what the robot carries itself."""
        return self.__stages.law.holding_effort(q)

    def idle_effort(self, elapsed: float) -> Array:
        """The next command when no state comes: towards the holding torque, at the rate limit.

        With another `command_interface` it is the last position, or zero velocity.
        """
        stages = self.__stages
        stages.estimator.interrupt()
        holding = self.holding_effort(stages.last.estimate.state.q)
        command = stages.output.idle(holding, elapsed, stages.last)
        stages.last = stages.last._replace(command=command)
        return np.array(command.sent)

    def resume_from(self, effort: Values) -> None:
        """Name the command in force, which another sent. The next one starts from it."""
        stages, sent = self.__stages, vector(self.command_interface, effort, self.arm.dof)
        stages.last = stages.last._replace(command=stages.output.resume(sent, stages.last))

    # What a caller can read.

    @readout
    def mode(self) -> Mode:
        """Whether it is disabled, active, holding, or held after a failure or a fault."""
        return self.__stages.supervisor.mode

    @readout
    def last_step(self) -> Step:
        """What each stage gave in the last step."""
        return self.__stages.last

    @property
    def goal(self) -> Goal | None:
        """The newest goal; None while the arm holds the pose it found."""
        return self.__stages.reference.goals.goal

    @property
    def reference(self) -> Reference | None:
        """Where the last step wanted the arm to be."""
        return self.__stages.reference.goals.reference

    @property
    def blocked_by(self) -> str | None:
        """What keeps the arm from its goal, if anything: an obstacle's name, or two links'."""
        return self.safety_guard.blocked_by

    @readout
    def searching(self) -> bool:
        """Whether a way round is being looked for, so that the arm may wait and yet arrive."""
        return self.safety_guard.searching

    @property
    def saturated(self) -> bool:
        """Whether the last step asked for more than an effort limit."""
        return self.__stages.last.command.saturated

    @property
    def fault(self) -> str | None:
        """Why the law was set aside for holding. A new goal tries it again."""
        return self.__stages.supervisor.cause

    @fault.setter
    def fault(self, cause: str | None) -> None:
        self.__stages.supervisor.cause = cause

    def estimated_wrench(self) -> Array | None:
        """What acts on the tip, in the root frame; None while nothing is estimated."""
        estimate = self.__stages.last.estimate
        if estimate.disturbance is None or not self.enabled:
            return None
        return tip_wrench(self.arm, estimate.state.q, estimate.disturbance)
