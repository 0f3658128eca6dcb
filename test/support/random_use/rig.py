"""A robot on MuJoCo, its controller, and the record of what they did."""

from typing import NamedTuple

import numpy as np

from arm_control import CONTROLLER_NAMES, create_controller

from ..geared import ALL_ROBOTS, GearedPlant, model
from .body import Body

LAWS = (*CONTROLLER_NAMES, "support.plugins:Spring")
# Rate limits, in effort limits of the largest motor per second. On a Panda these are 100, 500 and
# 1000 N m/s: a cautious user's, the one that the docs advise, and the most that the robot takes.
RATE_LIMITS = (0, 0, 0, 100 / 87, 500 / 87, 1000 / 87)
# The manual asks for compensate_delay if the delay is over so many s, or if the last joint has next
# to no inertia, as in these robots' files. Elsewhere, four controllers in five are not told of it.
BORNE_DELAY, LIGHT_WRISTS = 0.008, ("so101", "ur10", "xarm7", "z1")
DIAGNOSIS_PERIOD = 0.05  # s; more often than any message can come and go
LONGEST_RUN = 200.0  # s; ten actions that each run into their time limit take less


class Setup(NamedTuple):
    """What stays the same throughout a run."""

    robot: str
    law: str
    rate: int  # Hz
    late: int  # periods from a command to its torque
    geared: bool  # if not, the plant is the URDF's own arm, with exact sensors
    reject: bool
    max_effort_rate: float
    carries_itself: bool  # the robot adds its own gravity torque
    turns: bool  # the tip's orientation counts
    capsules: bool  # links meet obstacles as capsules, and not by the URDF's own geometry
    told: bool  # the controller is told of the delay

    def __str__(self):
        return " ".join(f"{name}={value}" for name, value in self._asdict().items())


def stream_of(seed, number):
    """One of a seed's independent streams of random numbers."""
    return np.random.default_rng([seed, number])


def pick_setup(seed):
    rng = stream_of(seed, 0)
    robot, geared = str(rng.choice(list(ALL_ROBOTS))), bool(rng.random() < 0.5)
    arm = model(robot)
    setup = Setup(
        robot=robot,
        law=str(rng.choice(LAWS)),
        rate=int(rng.choice([250, 500, 1000], p=[0.45, 0.45, 0.1])),
        late=int(rng.integers(1, 5)),
        geared=geared,
        reject=bool(rng.random() < (0.85 if geared else 0.25)),
        max_effort_rate=float(round(rng.choice(RATE_LIMITS) * arm.effort_limits.max())),
        carries_itself=bool(rng.random() < 0.3),
        turns=bool(rng.random() < 0.6) and arm.dof >= 6,
        capsules=bool(rng.random() < 1 / 3 or not arm.description.collisions),
        told=bool(rng.random() < 0.2),
    )
    needed = setup.late / setup.rate > BORNE_DELAY or (robot in LIGHT_WRISTS and not geared)
    return setup._replace(told=setup.told or needed)


class Rig:
    """Steps the plant and the controller, and keeps every step.

    Attributes:
        q, dq, effort: The true state and the command, for each of `steps` steps.
        touched: For each step, whether something outside acted on the arm.
        outside: None, or a function that gives the joint torque of what acts on the arm now.
        obstacles: Each shape, with the step at which it was set.
        messages: Each diagnostic, with the time at which it first appeared.
        broken: The promises that were not kept, as sentences.
    """

    def __init__(self, setup, seed):
        self.setup, self.dt = setup, 1 / setup.rate
        # The arm is not the cached one, since actions change its payload.
        self.arm = arm = model.__wrapped__(setup.robot, geared=setup.geared)
        figures = {} if setup.geared else {"armature": 0, "friction": 0, "damping": arm.damping}
        load = ALL_ROBOTS[setup.robot].payload * (
            setup.geared and setup.reject and setup.law != "impedance"
        )
        self.plant = GearedPlant(setup.robot, self.dt, setup.late, seed, payload=load, **figures)
        self.home = self.plant.q.copy()
        self.body = Body(setup.robot, 0.05 * arm.reach if setup.capsules else None)
        self.controller = create_controller(
            setup.law,
            arm,
            dt=self.dt,
            axes="x y z rx ry rz" if setup.turns else "x y z",
            reject_disturbances=setup.reject,
            max_effort_rate=setup.max_effort_rate,
            compensate_gravity=not setup.carries_itself,
            compensate_payload=True,
            compensate_delay=setup.late * self.dt * setup.told,
            **({"link_radius": self.body.radius} if setup.capsules else {}),
        )
        if setup.carries_itself:
            for waiting in self.plant._pending:
                waiting[:] = 0.0
        size = round(LONGEST_RUN * setup.rate)
        self.q, self.dq, self.effort = np.zeros((3, size, arm.dof))
        self.touched, self.steps, self.outside = np.zeros(size, dtype=bool), 0, None
        self.obstacles, self.messages, self.broken, self._story = [], {}, [], []
        self.note("the start")
        self._showing = set()
        self.run(0.3)

    @property
    def time(self):
        return self.steps * self.dt

    @property
    def pose(self):
        return self.arm.tip_pose(self.plant.q)

    @property
    def shapes(self):
        return [shape for shape, _ in self.obstacles]

    def run(self, duration, send=None, rate=None):
        """Go on for `duration`. At `rate`, `send(time since now)` gives a goal to set."""
        controller, plant, first = self.controller, self.plant, self.steps
        between = round(self.setup.rate / rate) if send else 0
        looks, still = round(DIAGNOSIS_PERIOD * self.setup.rate), np.zeros(self.arm.dof)
        for k in range(first, first + max(round(duration / self.dt), 1)):
            if send and (k - first) % between == 0:
                self.send(send((k - first) * self.dt))
            state = plant.state() if self.setup.geared else (plant.q.copy(), plant.dq.copy())
            effort = controller.update(*state)
            self.q[k], self.dq[k], self.effort[k], self.steps = plant.q, plant.dq, effort, k + 1
            outside = 0.0
            if self.outside is not None:
                outside, self.touched[k] = self.outside(), True
            if self.setup.carries_itself:
                outside = outside + plant.arm.model.dynamics(plant.q, still)[1]
            plant.step(effort, outside)
            if k % looks == 0:
                self.diagnose()

    def send(self, goal):
        """Set a goal. Every goal of these runs is valid, so a refusal breaks a promise."""
        try:
            self.controller.set_target(goal)
        except ValueError as error:
            self.fail("refusal", str(error))

    def diagnose(self):
        """All that the controller says is wrong now."""
        errors, warnings = self.controller.diagnose()
        for text in errors:
            self.fail("error", text)
        for text in warnings:
            self.messages.setdefault(text, self.time)
            if text not in self._showing:
                self.note(f"   warning: {text}")
        self._showing = set(warnings)
        return errors + warnings

    def note(self, text, time=None):
        """Add a line to the story."""
        self._story.append((self.time if time is None else time, text))

    def fail(self, promise, text, time=None):
        """Note that a promise was broken. Only the first breach of each is kept."""
        time = self.time if time is None else time
        if not any(known.startswith(promise) for known in self.broken):
            actions = [line for at, line in self._story if at <= time and line[0] != " "]
            self.broken.append(f"{promise}, at {time:.2f} s in {actions[-1]}: {text}")
            self.note(f"   BROKEN {promise}: {text}", time)

    def story(self):
        """The setup, and then what happened, a line for each event."""
        events = sorted(self._story, key=lambda event: event[0])
        return "\n".join([str(self.setup), *(f"{time:6.2f} s  {text}" for time, text in events)])
