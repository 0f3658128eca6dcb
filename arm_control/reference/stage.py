"""The third stage of a control step."""

from __future__ import annotations

from ..model.arm import Arm
from ..signals.mode import ACTIVE, DISABLED, FAULT, HOLDING, Mode
from ..signals.step import Estimate, Guidance, Step
from .avoidance.replanner import NO_DETOUR, Replanner
from .goal_follower import GoalFollower
from .motion import Motion
from .stop import Stop


class ReferenceGenerator:
    """Says where the arm should be: on the way to its goal, round any obstacle, or held.

        goal -> motion -> setpoint -> (the way round an obstacle) -> generator -> reference

    Attributes:
        goals: The goal, and the motion that serves it.
    """

    def __init__(self, arm: Arm, dt: float) -> None:
        self._arm, self._dt, self.goals = arm, dt, GoalFollower(arm)
        self.restart()

    def restart(self) -> None:
        """Forget the way round, and the pose that is held."""
        self._replanner: Replanner | None = None
        self._holding: Motion | None = None
        self.goals.state = None
        self.goals.shaper.interrupt()

    def update(self, estimate: Estimate, mode: Mode, last: Step) -> Guidance:
        """The reference for this step."""
        goals, state = self.goals, estimate.state
        motion, detour = None, NO_DETOUR
        if mode is DISABLED:
            goals.clear()
        elif mode is not ACTIVE:
            return self._held(estimate, mode, last)
        elif goals.rests(state, estimate.time, last):  # which is so in most steps of a lone target
            if estimate.scene is None:
                return last.guidance
            motion = goals.motion
        self._holding = None
        motion = motion or goals.update(state, estimate.time, last)
        if estimate.scene is None or mode is DISABLED:
            self._replanner = None
        else:
            self._replanner = self._replanner or Replanner(self._arm, self._dt)
            detour = self._replanner.update(estimate, goals, motion, last.safe.proximity)
        goals.reference = goals.shaper.follow(motion, state, goals.serial, detour.setpoint)
        return Guidance(
            goals.reference,
            goals.axes,
            detour.blocked_by,
            motion.yielding,
            goals.shaper.arrived,
            detour.searching,
            (detour.setpoint or motion.setpoint).joints,
        )

    def _held(self, estimate: Estimate, mode: Mode, last: Step) -> Guidance:
        """While the law is set aside. It does not use the goal's motion, which may have failed."""
        goals, state, shaper = self.goals, estimate.state, self.goals.shaper
        goals.state = state
        if self._holding is None or mode is not last.mode:
            self._replanner = None
            shaper.restart(state)
            # After a failure or a collision, the arm returns to where that happened.
            self._holding = Motion(self._arm, shaper.generator)
            if mode is HOLDING or (
                mode is FAULT and (abs(state.dq) > self._arm.velocity_limits).any()
            ):
                self._holding = Stop.from_state(
                    self._arm, shaper.generator, state, shaper.pushing(last)
                )
        else:
            shaper.integrate(state, last)
        if mode is FAULT and goals.goal is not None:
            goals.clear()
        holding = self._holding
        if not holding.resting:
            holding.advance(state, estimate.time, 1.0)
        reference = shaper.follow(holding, state, goals.serial)
        return Guidance(
            reference,
            goals.axes,
            None,
            holding.yielding,
            shaper.arrived,
            False,
            holding.setpoint.joints,
        )
