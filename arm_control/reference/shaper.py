"""Deciding how the reference gets to its setpoint: in one step, or through the generator."""

from __future__ import annotations

import math

from ..common.arrays import peak
from ..model.arm import Arm
from ..signals.reference import Reference
from ..signals.state import State
from ..signals.step import Step
from .generator import NEAR, Generator, Setpoint
from .hedging import hedge
from .limits import DynamicLimits
from .motion import Motion
from .settings import GoalSettings
from .target_tracker import TargetTracker
from .tip_line import TipLine

# A spring that is hooked straight to a distant goal whips the lightest link into its stop. So a
# soft law gets no step longer than this many rad, or than this many reaches at the tip.
SOFT_STEP, SOFT_TIP_STEP = 0.3, 0.15
PUSH = 0.02  # of an effort limit; a torque so far beyond the load and the friction is a push


class Shaper:
    """Runs the generator, and keeps it with the arm.

    A lone target is given to the law as a step, so that its response is the one in the textbook.
    Under a rate limit or a `speed_scale` it is generated, as every other motion is.

    Attributes:
        generator: Its state is the reference.
        tip_line: Set by a law that takes the tip along straight lines.
        soft: Set by a law that cannot take a long step.
    """

    def __init__(self, arm: Arm, limits: DynamicLimits) -> None:
        self._arm, self.generator = arm, Generator(arm, limits)
        self._wraps = bool(arm.joints.continuous.any())
        self.tip_line: TipLine | None = None
        self.soft = False
        self._new_goal = self._interrupted = False
        self._ahead = False  # whether a step has left the arm behind
        self._standing: tuple[Setpoint, Reference] | None = None

    def configure(self, settings: GoalSettings) -> None:
        """Take new parameters."""
        self.generator.limits.configure(settings)
        # With a passive joint the arm cannot follow a generated reference.
        driven = bool(self._arm.actuated.all())
        self._rate, self._scale = settings.max_effort_rate * driven, settings.speed_scale
        self.steps = not driven or (not self._rate and self._scale == 1.0)
        self._standing = None

    def restart(self, state: State) -> None:
        """Stand where the arm is."""
        self.generator.place(state.q.copy(), 0.0 * state.dq)
        self._ahead = self._interrupted = False
        self._standing = None

    @property
    def arrived(self) -> bool:
        """Whether the reference stands at its setpoint."""
        return self._standing is not None

    @property
    def rests(self) -> bool:
        """Whether it would give the very same reference for the same setpoint."""
        return self._standing is not None and not (self._interrupted or self._wraps)

    def interrupt(self) -> None:
        """Note that the arm may be anywhere at the next state, though the goal stands."""
        self._interrupted = True

    def new_goal(self) -> None:
        """Note that the next setpoint does not carry on from the last."""
        self._new_goal = True

    def integrate(self, state: State, last: Step | None) -> None:
        """Bring the generator up to this state."""
        if self._interrupted:
            self.generator.depart(state)
            self._interrupted, self._new_goal, self._standing = False, True, None
            return
        if self._rate and last is not None and hedge(self.generator, last, self._rate):
            self._standing = None
        if self._standing is None:
            self.generator.integrate(state.elapsed)

    def pushing(self, last: Step) -> bool:
        """Whether the last step cancelled clearly more than the load that was learned."""
        arm, extra = self._arm, last.nominal.push
        return extra is not None and bool(
            (abs(extra) > arm.friction + PUSH * arm.effort_limits).any()
        )

    def follow(
        self, motion: Motion, state: State, goal_id: int, detour: Setpoint | None = None
    ) -> Reference:
        """The reference for this step, on the way to the motion's setpoint or else to `detour`."""
        setpoint, known = detour or motion.setpoint, self._standing
        if (
            known is not None
            and known[0] is setpoint
            and known[1].goal_id == goal_id
            and not self._new_goal
        ):
            reference = known[1]
        else:
            if detour is None and motion.step and self._may_step(setpoint):
                self._step(setpoint)
            else:
                self._generate(motion, setpoint, state, detour is not None)
            generator, self._new_goal = self.generator, False
            reference = generator.reference(setpoint.via_joints, goal_id)
            moves = any(setpoint.velocity.tolist()) or any(setpoint.acceleration.tolist())
            self._standing = (setpoint, reference) if generator.locked and not moves else None
        if self._wraps:
            reference = reference._replace(joints=self._arm.joints.near(reference.joints, state.q))
        return reference

    def _may_step(self, setpoint: Setpoint) -> bool:
        generator, arm = self.generator, self._arm
        if not (self.steps and (generator.locked or (self._new_goal and not self.soft))):
            return False
        if not self.soft or setpoint.joints is None:
            return True
        way = arm.joints.near(setpoint.joints, generator.joints) - generator.joints
        tips = (arm.model.tip_pose(joints)[:3, 3] for joints in (setpoint.joints, generator.joints))
        return peak(way) <= SOFT_STEP and math.dist(*tips) <= SOFT_TIP_STEP * arm.reach

    def _step(self, setpoint: Setpoint) -> None:
        before = self.generator.joints
        self.generator.lock(setpoint)
        self._ahead |= peak(self.generator.joints - before) > NEAR / 10

    def _generate(self, motion: Motion, setpoint: Setpoint, state: State, detours: bool) -> None:
        generator, scale = self.generator, self._scale
        if self._ahead:
            generator.depart(state, NEAR if self.steps else NEAR / 10)
        if self._new_goal:
            generator.locked = False
        self._ahead = False
        if scale < 1.0 and (detours or motion.step):  # so that a short move is slowed as well
            setpoint = setpoint._replace(
                least_time=max(setpoint.least_time, 3 / setpoint.bandwidth / scale)
            )
        if self.tip_line is not None and isinstance(motion, TargetTracker) and not detours:
            setpoint = self.tip_line.bend(self._arm, generator, setpoint, motion.solver.task, scale)
        generator.steer(setpoint, state, scale)
