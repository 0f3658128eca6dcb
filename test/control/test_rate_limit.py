"""Under max_effort_rate: an arm that is held, one that is loaded, and coarse encoders."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arm_control import State, Target, Trajectory, create_controller
from arm_control.estimation.velocity import VelocityObserver
from arm_control.law import push
from arm_control.signals.step import Estimate
from support.geared import ROBOTS, GearedPlant, model

pytestmark = pytest.mark.filterwarnings("ignore::arm_control.ArmControlWarning")
sweep = pytest.mark.sweep


def settled(robot, law, rate, plant, **parameters):
    settings = {"reject_disturbances": True, "max_effort_rate": rate, **parameters}
    controller = create_controller(law, model(robot, geared=True), plant.dt, **settings)
    plant.run(controller, 0.6)
    return controller


@pytest.mark.parametrize(
    ("robot", "law", "rate", "reject"),
    [
        ("two_link", "pd", 46, True),
        ("ur5", "support.plugins:Spring", 172, True),
        ("panda", "osc", 100, False),
        pytest.param("panda", "impedance", 100, True, marks=sweep),
        pytest.param("ur10", "direct_spsa", 380, True, marks=sweep),
    ],
)
def test_an_arm_that_a_hand_holds_leans_steadily_and_is_not_thrown(robot, law, rate, reject):
    plant = GearedPlant(robot, 0.004, payload=0)
    controller = settled(robot, law, rate, plant, reject_disturbances=reject)
    arm, start = plant.arm, plant.q.copy()
    mass, goal = controller.arm.mass_matrix(start), start - 0.5
    controller.set_target(Target(joints=goal))
    _, dq, effort = plant.run(
        controller, 3.0, lambda _, p: mass @ (400 * (start - p.q) - 40 * p.dq)
    )
    assert np.abs(dq[-125:]).max() < 0.05
    assert (np.ptp(effort[-125:], axis=0) < 0.02 * arm.effort_limits).all()
    q, dq, _ = plant.run(controller, 3.0)
    assert (np.abs(dq) < arm.velocity_limits).all() and (q > goal - 0.2).all()
    assert_allclose(q[-1], goal, atol=0.005 if reject and law != "impedance" else 0.1)


@pytest.mark.parametrize(
    ("robot", "rate", "mass", "step"),
    [("panda", 100, 3.0, -0.3), ("ur5", 100, 5.0, -0.3), ("ur10", 500, 10.0, 0.0)],
)
def test_a_heavy_load_that_nobody_declared_is_carried_to_the_goal(robot, rate, mass, step):
    plant = GearedPlant(robot, 0.004, payload=0)
    controller = settled(robot, "pd", rate, plant)
    goal = plant.q + step
    controller.set_target(Target(joints=goal))
    plant.run(controller, 0.3)
    plant.carry(mass)
    q = plant.run(controller, 5.0)[0]
    assert_allclose(plant.arm.tip_position(q[-1]), plant.arm.tip_position(goal), atol=5e-4)


# Each has the period of its goals in s, and the goal for the time t. All go from q to q + way.
WAYS = {
    "step": (9, lambda q, way, t: Target(joints=q + way)),
    "hasty point": (9, lambda q, way, t: Trajectory([0.05], [q + way])),
    "hasty path": (9, lambda q, way, t: Trajectory([0.1, 0.2], [q + 0.7 * way, q + way])),
    "begun path": (9, lambda q, way, t: Trajectory([0, 1], [q, q + way], delay=-0.4)),
    "jog": (0.02, lambda q, way, t: Trajectory([0.035], [q + way * min(2 * t + 0.07, 1)])),
    "slow jog": (0.1, lambda q, way, t: Trajectory([0.1], [q + way * min(2 * t + 0.2, 1)])),
    "stream": (0.04, lambda q, way, t: Target(joints=q + way * min(2 * t + 0.08, 1))),
}


@pytest.mark.parametrize("kind", WAYS)
@pytest.mark.parametrize(
    ("robot", "law", "rate", "size"),
    [
        ("ur5", "pd", 172, -0.12),
        *(
            pytest.param(robot, law, rate, size, marks=sweep)
            for robot, rates in (("panda", (100, 500)), ("ur10", (380,)), ("three_link", (46,)))
            for rate in rates
            for law, size in (("osc", 0.12), ("support.plugins:Spring", -0.12), ("pd", 0.4))
        ),
    ],
)
def test_no_kind_of_goal_takes_the_arm_far_past_its_end(robot, law, rate, size, kind):
    plant, (period, goal) = GearedPlant(robot, 0.004), WAYS[kind]
    controller = settled(robot, law, rate, plant)
    plant.run(controller, 1.0)
    start, rows = plant.q.copy(), []
    for time in np.arange(0, 0.6, period):
        controller.set_target(goal(start, np.full(start.size, size), time))
        rows.append(plant.run(controller, min(period, 0.6))[0])
    shares = (np.vstack([*rows, plant.run(controller, 3.0)[0]]) - start) / size
    # A stream that stops dead is overshot by the way that the arm needs to brake.
    assert shares.min() > -0.1 and shares.max() < (1.2 if period == 9 else 1.5)
    assert_allclose(shares[-1], 1.0, atol=0.05)


def test_a_push_that_has_ended_does_not_jolt_a_later_stop():
    plant = GearedPlant("three_link", 0.004, armature=0, friction=0, payload=0)
    controller = create_controller("pd", plant.arm, 0.004, reject_disturbances=True)
    plant.run(controller, 2.0, lambda time, p: min(time, 1) * 5 * p.arm.jacobian(p.q)[0])
    controller.set_target(Target(joints=plant.q + 0.3))
    plant.run(controller, 1.0)
    controller.stop()
    assert np.ptp(plant.run(controller, 0.5)[0], axis=0).max() < 0.002


QUICK = ("pd", 100, -0.4), ("osc", 250, -0.2), ("pd", 500, 0.2)


@pytest.mark.parametrize(
    ("law", "rate", "step"),
    [
        pytest.param(law, rate, step, marks=[sweep] * ((law, rate, step) not in QUICK))
        for law in ("pd", "osc")
        for rate in (100, 250, 500, 1000)
        for step in (0.2, 0.15, -0.2, -0.4, 0.3)
    ],
)
def test_coarse_encoders_hold_to_within_two_counts(law, rate, step):
    plant = GearedPlant("ur5", bits=12)
    controller = settled("ur5", law, rate, plant)
    controller.set_target(Target(joints=(goal := plant.q + step)))
    tips = plant.arm.tip_position(plant.run(controller, 5.0)[0][-750:])
    count = 2 * np.pi / 2**12 * np.linalg.norm(tips[-1])  # of the first joints, at the tip
    assert np.linalg.norm(tips - plant.arm.tip_position(goal), axis=1).max() < 2 * count


seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.floats(10, 2000))
def test_a_push_is_shortened_as_a_whole_until_its_release_is_harmless(seed, rate):
    arm, q = model("ur5", geared=True), np.array(ROBOTS["ur5"].pose)
    mass, friction = arm.mass_matrix(q), push.FRICTION * arm.effort_limits
    asked = np.random.default_rng(seed).uniform(-1, 1, 6) * arm.effort_limits
    excess = push.PushLimiter(arm).excess(State(q, 0 * q, mass, 0 * q, 0.002), asked, rate)
    beyond = asked - asked.clip(-friction, friction)
    left = beyond if excess is None else beyond - excess
    assert_allclose(left, beyond * (left @ beyond) / (beyond @ beyond), atol=1e-9)

    # The release, step by step: the push falls to nothing at the rate limit.
    dt = np.abs(left).max() / rate / 1000
    dq = np.cumsum(np.outer(np.linspace(1, 0, 1000), np.linalg.solve(mass, left)), axis=0) * dt
    speed, travel = np.abs(dq[-1] / arm.velocity_limits).max(), np.abs(dq.sum(axis=0)).max() * dt
    # Most of the travel comes later, while the arm brakes.
    worst = max(speed / push.RELEASE_SPEED, 3 * travel / push.RELEASE_TRAVEL)
    assert worst < 1.01 and (excess is None or worst > 0.99)


@given(seeds, st.floats(50, 500))
def test_the_velocity_is_found_from_coarse_counts_with_no_lag(seed, rate):
    arm, q, dt = model("ur5", geared=True), np.array(ROBOTS["ur5"].pose), 0.002
    mass, count, dq = arm.mass_matrix(q), 2 * np.pi / 2**12, np.zeros(6)
    swing, unknown = np.random.default_rng(seed).uniform(-1, 1, (2, 6)) * [[10], [0.5]]
    last = Estimate(State(q, dq, mass, dq, dt), 0.0, None, None)
    observer, reading, misses = VelocityObserver(arm.joints, q, dq), q, []
    for k in range(500):
        acceleration = swing * np.cos(10 * k * dt)
        dq, q = (
            dq + (acceleration + unknown) * dt,
            q + dq * dt + (acceleration + unknown) * dt**2 / 2,
        )
        before, reading = reading, np.round(q / count) * count
        found = observer.update(
            reading, (reading - before) / dt, mass @ acceleration, dt, rate, last
        )
        misses.append(found - dq)
    assert np.abs(misses[300:]).max() < 0.06  # a count is 0.77 rad/s, and 10 ms of lag 0.1
