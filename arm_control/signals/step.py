"""What each stage of a control step gives to the later ones, and to the next step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..collision.scene import CollisionScene
from ..common.arrays import Array
from ..model.arm import Arm
from .mode import ACTIVE, Mode
from .reference import Reference, standing
from .state import Contact, Felt, State


class Estimate(NamedTuple):
    """From stage 1: the arm and its surroundings, as far as they are known."""

    state: State
    time: float  # s since the controller was made
    disturbance: Array | None  # the joint torque that the model misses; None if not estimated
    scene: CollisionScene | None  # what the arm could hit at this instant; None if nothing
    robot: Array | None = None  # the robot's own joint positions, if `state` is not measured

    @property
    def measured(self) -> Array:
        """Where the robot's joints are."""
        return self.state.q if self.robot is None else self.robot


class Guidance(NamedTuple):
    """From stage 3: the reference, and what is known of the goal behind it."""

    reference: Reference
    axes: Array  # which of the tip's six axes count
    blocked_by: str | None = None  # the obstacle, or the two links, that keep the arm from its goal
    yielding: bool = False  # the arm is to give up a push, and only carry its load
    arrived: bool = False  # the reference stands at its setpoint
    searching: bool = False  # whether a way round is being looked for
    setpoint: Array | None = None  # the joints that the reference heads for, if it heads for any


class Nominal(NamedTuple):
    """From stage 4: the torque that the law asks for. Unchanged, the command is effort + offset."""

    reference: Reference  # what the law followed, which it may have refined
    effort: Array  # the law's torque on the rigid-body model
    offset: Array  # `modelled`, plus the torque that cancels the disturbance
    modelled: Array  # the joints' known losses, less the weight that the robot carries itself
    contact: Contact | None = None  # the part of `effort` that the tip is to exert
    swinging: bool = False  # the law follows a plan that lives on momentum
    uncancelled: Array | None = None  # the estimated disturbance, if `offset` leaves it alone
    correction: Array | None = None  # what the observer is to add to its estimate
    push: Array | None = None  # what is cancelled beyond the learned load; None if nothing is
    felt: Felt | None = None  # what a model of the arm is to give way to
    withheld: Array | None = None  # what was taken off the law's torque, to bound its push


class Proximity(NamedTuple):
    """What a collision constraint found in one step."""

    active_obstacle: str | None = None  # the nearest obstacle whose constraint the law broke
    touching: bool = False  # whether the arm is next to that obstacle
    inside: str | None = None  # the obstacle that the arm overlaps


class Filtered(NamedTuple):
    """From stage 5: the law's torque, changed as little as the constraints allow."""

    effort: Array
    at_stop: bool = False  # whether the end of a joint's range held that joint back
    proximity: Proximity = Proximity()


class ModelMotion(NamedTuple):
    """For a robot that takes no torques: how the torque has moved a model of it."""

    q: Array
    dq: Array
    sent: Array  # the position or velocity for the robot
    elapsed: float  # s on the model's clock, which slows while the robot lags
    pace: float = 1.0  # the rate of that clock, so that the robot's velocity is pace * dq
    load: Array | None = None  # the joint torque of what the model felt
    fault: str | None = None  # why the model was put back where the robot is


class Command(NamedTuple):
    """From stage 6: what is sent."""

    effort: Array | None  # the joint torque; None before the first step
    saturated: bool = False  # whether more than an effort limit was asked for
    backlog: float = 0.0  # N m by which the rate limit held the torque back
    motion: ModelMotion | None = None  # if the torque only moves a model

    @property
    def sent(self) -> Array | None:
        """What the robot gets: the torque, or else the model's position or velocity."""
        return self.effort if self.motion is None else self.motion.sent


class Step(NamedTuple):
    """The result of a whole step. It is the only way from a stage back to an earlier one."""

    estimate: Estimate
    mode: Mode
    guidance: Guidance
    nominal: Nominal
    safe: Filtered
    command: Command


def before_first_step(arm: Arm, dt: float) -> Step:
    """What stands for the last step at the start: the arm rests at home, and nothing was sent."""
    q, zero = arm.home, np.zeros(arm.dof)
    state, reference = State(q, zero, *arm.model.dynamics(q, zero), dt), standing(q, np.eye(4))
    return Step(
        Estimate(state, 0.0, None, None),
        ACTIVE,
        Guidance(reference, np.ones(6, dtype=bool)),
        Nominal(reference, zero, zero, zero),
        Filtered(zero),
        Command(None),
    )
