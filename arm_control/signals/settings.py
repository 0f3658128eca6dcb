"""The parameters that several stages read. Each stage declares the others that it needs."""

from __future__ import annotations

from typing import TypeVar

from ..common.geometry import AXES
from ..common.parameters import Configurable, Flag, Number, Text, Words

S = TypeVar("S", bound=Configurable)

# These are ros2_control's names for its command interfaces, and the fields of a JointState.
INTERFACES = ("effort", "position", "velocity")


class InterfaceSettings(Configurable):
    """The kind of command. A controller and the simulator that it drives must agree on it."""

    command_interface = Text(
        "effort",
        "What the robot takes: joint efforts, or positions or velocities for its own servos.",
        choices=INTERFACES,
        live=False,
    )


class SharedSettings(Configurable):
    """Every controller has these."""

    axes = Words(
        "x y z",
        "The axes of a tip goal that count, in the root frame. In YAML, quote a lone y.",
        choices=AXES,
    )
    max_effort_rate = Number(0.0, "In N m per second. 0 means no limit.", low=0.0)
    compensate_gravity = Flag(True, "False for a robot that adds gravity itself (Franka, UR).")
    compensate_coriolis = Flag(True, "Cancel the Coriolis and centrifugal torques.")
    compensate_damping = Flag(True, "With compensate_coriolis, cancel the joints' damping as well.")
    reject_disturbances = Flag(
        False, "Estimate the torque that the model misses, and cancel it. impedance only estimates."
    )
    max_disturbance = Number(
        0.5, "The most that is cancelled, as a share of each effort limit.", low=1e-3, high=10.0
    )
    collision_threshold = Number(
        0.0, "The unexplained force at the tip that stops the arm, in N. 0 means none.", low=0.0
    )


def snapshot(kind: type[S], source: Configurable) -> S:
    """A copy of those parameters of `source` that `kind` declares, and of nothing else.

    The stages read such a copy, so that none of them holds the controller.
    """
    copy = object.__new__(kind)
    vars(copy).update(kind.select(vars(source)))
    return copy
