"""Turning the newest goal, of any kind, into a reference for each control step."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from ..common.arrays import Array, peak
from ..common.errors import InputError, warn
from ..goals.target import Target
from ..goals.tip_path import TipPath
from ..goals.trajectory import Trajectory
from ..goals.twist import Twist
from ..kinematics.task_jacobian import Tasks
from ..model.arm import Arm
from ..signals.mode import ACTIVE
from ..signals.reference import Reference
from ..signals.state import State
from ..signals.step import Step
from .columns import Columns
from .generator import NEAR
from .jog import Jog, JogDetector
from .limits import DynamicLimits
from .motion import Motion
from .path_follower import SHORTEST_LEAD_IN, PathFollower
from .schedule import Schedule
from .settings import GoalSettings
from .shaper import Shaper
from .stop import STILL, Stop
from .target_solver import TargetSolver
from .target_tracker import TargetTracker
from .timed_path import TimedPath
from .tip_path.plan import check_reach, plan, stopping_place
from .tip_path.planning import Planning
from .twist_servo import TwistServo

Goal = Target | TipPath | Trajectory | Twist
Change = Callable[[Motion, State], Motion]  # gives the motion that serves a new goal


class GoalFollower:
    """Holds the goal, and the motion that serves it.

    A goal is checked when it is set, and takes effect at the next state.

    Attributes:
        goal: The newest goal; None while the arm holds the pose it found or stopped at.
        serial: The goal's identity. It rises with every goal, stop or clear.
        reference: The last reference; None before the first state.
        motion: What serves the goal now; None before the first state.
        shaper: Takes the reference to the motion's setpoint.
        axes: Which of the tip's six axes count.
        pieces_at_once: How much of a tip path `set_goal` plans itself, in pieces of about 0.2 ms. A
            node sets this, so that a long path cannot stall its loop. `Planning` does the rest.
        state: The newest; None before the first, and after a break in which the arm may have moved.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm, self._space, self._settings = arm, arm.joints, GoalSettings()
        self._limits = DynamicLimits(arm, self._settings)
        self.shaper, self._solver = Shaper(arm, self._limits), TargetSolver(arm)
        self._generator, self._schedule = self.shaper.generator, Schedule()
        self.axes = np.arange(6) < 3
        self._tasks = Tasks(arm, self.axes)
        self._clock, self.serial, self._pushing = 0.0, 0, False
        self._told_of_orientation = False
        self.state: State | None = None
        self.reference: Reference | None = None
        self.motion: Motion | None = None
        self._change: Change | None = None
        self._jogs = JogDetector(arm, self._generator)
        self.pieces_at_once = math.inf
        self.clear()

    def configure(self, settings: GoalSettings) -> None:
        """Take new parameters."""
        rest, solver = settings.checked_rest_posture(self._arm), self._solver
        moved = settings.rest_posture.tolist() != self._settings.rest_posture.tolist()
        solver.rest_posture, self._settings = rest, settings
        self.shaper.configure(settings)
        self._jogs.feedforward = settings.stream_feedforward
        if isinstance(self.motion, TargetTracker) and moved:
            solver.reconsider()
            self.motion.wake()

    def set_axes(self, axes: Array) -> None:
        """Choose which of the six axes of a tip goal count."""
        if (axes != self.axes).any():
            self.axes, self._tasks, self._told_of_orientation = axes, Tasks(self._arm, axes), False
            self._change = self._change or self._solve_again

    def set_goal(self, goal: Goal) -> None:
        """Replace the goal, or raise an `InputError` and keep it."""
        if isinstance(goal, Trajectory):
            self._schedule_path(goal)
        elif isinstance(goal, TipPath):
            self._schedule_tip_path(goal)
        elif isinstance(goal, Twist):
            self._replace(goal, lambda motion, state: self._twist(goal, motion, state))
        elif not isinstance(goal, Target):
            kind = type(goal).__name__
            raise InputError(f"a goal must be a Target, TipPath, Trajectory or Twist, not {kind}")
        elif goal.joints is None:
            self._check_orientation(goal.orientation)
            self._replace(goal, lambda motion, state: self._tip_target(goal, motion, state))
        else:
            joints, columns = goal.joints, Columns(self._arm, goal.names, goal.joints.size)
            shortfall = columns.warn_if_out_of_range(joints)

            def joint_target(motion: Motion, state: State) -> Motion:
                tracker = self._tracker(motion)
                tracker.to_joints(columns.fill(joints, tracker.end), shortfall, self._clock)
                return tracker

            self._replace(goal, joint_target)

    def stop(self) -> None:
        """Drop the goal, brake and hold."""
        self._replace(None, self._stop)

    def settle(self) -> None:
        """Hold the next pose in place of a goal that the reference has already come to."""
        waits = self._change is not None or self._schedule.pending
        if not waits and self.motion is not None and self.motion.resting and self._generator.locked:
            self.motion = Motion(self._arm, self._generator)
            self.stop()

    def clear(self) -> None:
        """Drop the goal, and hold the next pose."""
        self.reference = self.motion = None
        self._solver.forget_posture()
        self._replace(None, None)

    def prefer(self, joints: Array) -> None:
        """Take another solution of the present tip target."""
        if isinstance(self.motion, TargetTracker) and self._solver.goal is not None:
            self._solver.prefer(joints)
            self.motion.setpoint = self.motion.setpoint._replace(joints=joints, via_joints=True)
            self.motion.wake()

    def rests(self, state: State, now: float, last: Step) -> bool:
        """Whether the last step's reference still holds, so that `update` is needless."""
        self._clock, self.state, motion = now, state, self.motion
        return (
            last.guidance.reference.goal_id == self.serial
            and last.mode is ACTIVE
            and self.shaper.rests
            and motion is not None
            and (motion.resting or now < motion.wakes_at)
            and self._change is None
            and last.nominal.withheld is None
            and not (self._schedule.pending or last.command.backlog or last.guidance.blocked_by)
        )

    def update(self, state: State, now: float, last: Step | None) -> Motion:
        """Bring the generator and the motion up to this state, and start whatever is due."""
        self._clock, self.state = now, state
        if (motion := self.motion) is None:
            self.shaper.restart(state)
            motion = Motion(self._arm, self._generator)
        else:
            self.shaper.integrate(state, last)
        if self._change is not None:
            self._pushing = last is not None and self.shaper.pushing(last)
            change, self._change = self._change, None
            motion = change(motion, state)
            self.shaper.new_goal()
        if self._plans(motion) and (path := motion.go_on()) is not None:
            self._schedule.add(path, 0.0, jogs=False)
        if self._schedule.pending and (due := self._schedule.due(self._clock)) is not None:
            motion = self._follow(due.route, due.start, motion, state)
        if not motion.resting and now >= motion.wakes_at:
            motion.advance(state, self._clock, self._settings.speed_scale)
            if isinstance(motion, PathFollower) and not self._schedule.pending:
                self._schedule.duration = motion.duration
        self.motion = motion
        return motion

    def advance(self, q: Array, dq: Array, elapsed: float) -> Reference:
        """The reference for this state, with no law and no obstacles."""
        state = State(q, dq, *self._arm.model.dynamics(q, dq), elapsed)
        motion = self.update(state, self._clock + elapsed, None)
        self.reference = self.shaper.follow(motion, state, self.serial)
        return self.reference

    @property
    def destination(self) -> Reference | None:
        """Where the motion under way ends, or the pose that is held; None before a state."""
        return None if self.motion is None else self.motion.destination

    @property
    def asked_pose(self) -> Array | None:
        """The present tip target as a 4 x 4 pose in the root frame; None for any other goal."""
        return self._solver.goal if isinstance(self.motion, TargetTracker) else None

    @property
    def tip_axes(self) -> Array | None:
        """The axes that a tip target or a twist is solved for; None for any other goal."""
        return None if self.motion is None else self.motion.axes

    @property
    def unreachable(self) -> bool:
        """Whether the reference falls short of the goal."""
        return self.motion is not None and self.motion.shortfall is not None

    @property
    def path_time(self) -> float | None:
        """Seconds since the start of the newest goal, if that is a trajectory or a tip path."""
        return 0.0 if self._plans(self.motion) else self._schedule.time(self._clock)

    @property
    def path_duration(self) -> float | None:
        """The `path_time` at which it ends, as far as it is known to be slowed."""
        return self._schedule.duration

    def warnings(self) -> list[str]:
        """What is wrong with the goal."""
        motion = self.motion
        found = [self._schedule.warning(self._clock)]
        found += [] if motion is None else [motion.shortfall, motion.slowed]
        return [warning for warning in found if warning]

    def _replace(self, goal: Goal | None, change: Change | None) -> None:
        self.goal, self._change = goal, change
        self.serial += 1
        self._schedule.clear()
        self._jogs.restart()

    def _check_orientation(self, orientation: Array | None) -> None:
        """Warn, once, of an orientation that cannot count. ROS fills in the identity for none."""
        if self._told_of_orientation or orientation is None or self.axes[3:].any():
            return
        if not np.allclose(orientation, np.eye(3)):
            self._told_of_orientation = True
            warn("the goal's orientation is ignored, as axes names no rotation: add rx ry rz to it")

    def _schedule_path(self, goal: Trajectory) -> None:
        if not goal.times.size:
            self.stop()
            return
        others = self._arm.home if self.reference is None else self.reference.joints
        path = TimedPath(self._arm, self._limits, goal, others)
        near = peak(self._space.near(path.positions[0], others) - others) < NEAR
        jogs = goal.times.size == 1 and (near or isinstance(self.motion, Jog))
        self._schedule.add(path, goal.delay, jogs)
        self.goal = goal
        self.serial += 1

    def _schedule_tip_path(self, goal: TipPath) -> None:
        if goal.orientations is not None:
            self._check_orientation(goal.orientations[-1])
        if self.state is None:
            check_reach(self._arm, goal, self._tasks)
            self._replace(goal, lambda motion, state: self._planning(goal, state))
            return
        planning = self._planning(goal, self.state)
        planning.work(self.pieces_at_once)
        self._replace(goal, None if planning.path else lambda motion, state: planning)
        if planning.path:
            self._schedule.add(planning.path, 0.0, jogs=False)

    def _plans(self, motion: Motion | None) -> TypeGuard[Planning]:
        """Whether `motion` is planning a tip path that no newer path has replaced."""
        return isinstance(motion, Planning) and motion.busy and self._schedule.duration is None

    def _planning(self, goal: TipPath, state: State) -> Planning:
        """The planning of a tip path, from where the arm would come to rest."""
        start, time = stopping_place(self._generator, state, 0.0 if self.motion is None else NEAR)
        posture, lead_in = self._solver.posture(start), time * self._settings.speed_scale
        work = plan(self._arm, self._settings, goal, self._tasks.chosen, start, posture, lead_in)
        return Planning(self._arm, self._generator, work, start, self.pieces_at_once)

    def _follow(self, path: TimedPath, start: float, motion: Motion, state: State) -> Motion:
        """The motion for a path that is due since `start`."""
        generator, others = self._generator, motion.end if motion.step else self._generator.joints
        if motion.resting or not isinstance(motion, Jog):
            generator.depart(state)
        generator.locked = False
        self.shaper.new_goal()
        if path.axes is None:
            self._solver.forget_posture()
        if path.times[-1] - path.times[0] > SHORTEST_LEAD_IN:  # or it is just its last point
            self._jogs.restart()
        elif jog := self._jogs.take(path, start, self._clock, motion, others):
            return jog
        begun, scale = max(self._clock - start, 0.0), self._settings.speed_scale
        return PathFollower(self._arm, generator, path, begun, scale, others)

    def _tracker(self, motion: Motion) -> TargetTracker:
        if not isinstance(motion, TargetTracker):
            motion = TargetTracker(self._arm, self._generator, self._solver)
        motion.feedforward = self._settings.stream_feedforward
        return motion

    def _tip_target(self, target: Target, motion: Motion, state: State) -> Motion:
        tracker = self._tracker(motion)
        tracker.to_pose(target, self._tasks, state, self._clock)
        return tracker

    def _solve_again(self, motion: Motion, state: State) -> Motion:
        if isinstance(motion, TargetTracker):
            motion.solve(self._tasks, state)
        return motion

    def _twist(self, twist: Twist, motion: Motion, state: State) -> Motion:
        generator = self._generator
        distance = peak(self._space.near(generator.joints, state.q) - state.q)
        strayed = motion.resting and distance > 3 * NEAR  # more than a sag: the arm was moved
        if strayed or not isinstance(motion, TwistServo):
            generator.depart(state)
            motion = TwistServo(self._arm, generator)
        # Once a twist has asked for a turn, the orientation is held between turns.
        turning = twist.angular.any() or (motion.axes is not None and motion.axes[3:].all())
        task = self._tasks.turning if turning else self._tasks.chosen
        motion.aim(twist, task, self._solver.rest_posture, self._clock)
        return motion

    def _stop(self, motion: Motion, state: State) -> Motion:
        # Another stop neither puts off the first, nor lets a loaded arm sag a second time.
        if isinstance(motion, Stop) and (not motion.resting or peak(state.dq) < 10 * STILL):
            return motion
        return Stop.from_state(self._arm, self._generator, state, self._pushing)
