"""A stop stops, the arm goes no farther than asked, and the same goals give the same motion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from arm_control import (
    ArmControlWarning,
    Target,
    Trajectory,
    Twist,
    Wrench,
    create_controller,
    simulate,
)
from support.clients import IDEAL, LAWS, Rig, every, off_line
from support.contact import GearedTable, Table, run
from support.geared import ROBOTS, GearedPlant, model

pytestmark = pytest.mark.filterwarnings("ignore::arm_control.ArmControlWarning")
POSE = "x y z rx ry rz"


def cases(quick, *axes):
    """`quick` for every run, and in the sweep every combination of `axes` too."""
    grid = [()]
    for axis in axes:
        grid = [(*row, value) for row in grid for value in axis]
    return [
        *quick,
        *(pytest.param(*row, marks=pytest.mark.sweep) for row in grid if row not in quick),
    ]


def real(robot, law, rate=0, dt=0.004, plant=None, **parameters):
    """A controller with the settings for a real robot, and geared joints that have settled."""
    settings = {"reject_disturbances": True, "max_effort_rate": rate, **parameters}
    controller = create_controller(law, model(robot, geared=True), dt, **settings)
    plant = plant or GearedPlant(robot, dt)
    plant.run(controller, 0.6)
    return controller, plant


def turned(arm, before, after):
    first, second = arm.tip_pose(np.array([before, after]))[:, :3, :3]
    return np.degrees(Rotation.from_matrix(second @ first.T).magnitude())


@pytest.mark.parametrize(
    ("robot", "law", "rate", "how"),
    cases(
        [("panda", "pd", 500, "stop"), ("ur10", "ilqr_fdsa", 500, "hold")],
        ["panda", "ur5"],
        LAWS,
        [0, 100, 500],
        ["stop"],
    ),
)
def test_a_stop_after_a_second_goal_sheds_speed_and_does_not_come_back(robot, law, rate, how):
    controller, plant = real(robot, law, rate)
    start, dof = plant.q.copy(), plant.arm.dof
    controller.set_target(Trajectory([1.0], [start + np.resize([0.8, 0.4, -0.8], dof)]))
    plant.run(controller, 0.6)
    controller.set_target(Target(joints=start + np.resize([1.5, 0.8, -1.0], dof)))
    plant.run(controller, 0.2)
    getattr(controller, how)()
    q, dq, _ = plant.run(controller, 2.0)
    # At the full rate, the momentum alone is shed in 2 sqrt(momentum / rate), at half the speed.
    speed, momentum = np.abs(dq[0]).max(), np.abs(plant.arm.mass_matrix(q[0]) @ dq[0]).max()
    shedding = np.sqrt(momentum / rate) if rate else 0.0
    assert (
        np.abs(dq).max() < speed + 0.5
        and np.abs(q[-1] - q[0]).max() < speed * (0.2 + 2 * shedding) + 0.05
    )
    assert (q <= np.maximum(q[0], q[-1]) + 0.05).all() and (
        q >= np.minimum(q[0], q[-1]) - 0.05
    ).all()
    assert np.abs(dq[250:]).max() < 0.1 and np.abs(dq[-1]).max() < 0.02


@pytest.mark.parametrize(
    ("robot", "law", "rate"),
    cases([("ur10", "pd", 500)], ["ur10", "panda"], ["pd", "osc", "direct_spsa"], [0, 500]),
)
@pytest.mark.parametrize("how", ["stop", pytest.param("hold", marks=pytest.mark.sweep)])
def test_a_stop_gives_up_a_push_and_keeps_the_load(robot, law, rate, how):
    table = GearedTable(robot, 0.02, 2e4, dt=0.004)
    settings = {"reject_disturbances": True, "max_effort_rate": rate}
    controller = create_controller(law, model(robot, geared=True), 0.004, **settings)
    run(table, controller, 1.5)
    controller.set_target(Target(table.start - [0, 0, 0.04]))
    pressed = -run(table, controller, 2.0).force[-1, 2]
    getattr(controller, how)()
    record = run(table, controller, 2.0)
    assert pressed > 30 and -record.force[-1, 2] < pressed / 4  # friction holds a little
    assert -0.021 < record.moved[-1, 2] < -0.005  # on the table, or just off it


@pytest.mark.parametrize(
    ("robot", "law", "rate", "axes"),
    cases(
        [("panda", "osc", 0, "x y z"), ("panda", "impedance", 500, POSE)],
        ["panda", "ur5"],
        LAWS,
        [0, 500],
        ["x y z", POSE],
    ),
)
def test_relative_targets_travel_their_sum_and_zeros_hold_still(robot, law, rate, axes):
    controller, plant = real(robot, law, rate, axes=axes)
    arm, starts = plant.arm, [plant.q.copy()]
    for step in (0.0025, 0.0):
        for _ in range(40):
            controller.set_target(Target([0, step, 0], frame="tip"))
            plant.run(controller, 0.048)
        starts.append(plant.q.copy())
    tips = arm.tip_position(np.array(starts))
    assert 0.08 < np.linalg.norm(tips[2] - tips[0]) < 0.105
    if law != "impedance" or axes == POSE:  # with no spring on its rotation, friction holds a wrist
        assert turned(arm, starts[0], starts[2]) < 2
    assert np.linalg.norm(tips[2] - tips[1]) < 0.01


@pytest.mark.parametrize("law", ["osc", "impedance"])
def test_on_ideal_joints_they_neither_run_on_nor_turn(law):
    rig = Rig("panda", law)
    log = rig.run(2.8, every(0.05, lambda _: Target([0.0025, 0, 0], frame="tip"), until=2.0))
    assert_allclose(log.tip[-1] - rig.tip, 0.1 * rig.arm.tip_pose(rig.start)[:3, 0], atol=0.002)
    assert turned(rig.arm, rig.start, rig.q) < 0.5


def test_relative_targets_do_not_wind_up_against_a_table():
    table = Table("three_link", 0.01, dt=0.004)
    controller = create_controller("impedance", table.arm, 0.004, stiffness=500)
    down = table.arm.tip_pose(table.state()[0])[2, :3] * -0.005
    for _ in range(60):
        controller.set_target(Target(down, frame="tip"))
        force = -run(table, controller, 0.048).force[-1, 2]
    assert 5 < force < 12


@pytest.mark.parametrize(("soft", "rate"), [(0, 0), (20, 1000)])
def test_an_arm_that_was_led_away_slack_stays_there_when_it_is_stiffened(soft, rate):
    table = Table("panda", 9, dt=0.004)
    controller = create_controller(
        "impedance", table.arm, 0.004, stiffness=soft, max_effort_rate=rate
    )
    controller.set_target(Target(table.start))

    def hand(time):
        q, dq = table.truth()
        error = table.start + min(time, 1) * np.array([0, 0.25, 0]) - table.arm.tip_position(q)
        return 600 * error - 40 * table.arm.jacobian(q)[:3] @ dq

    led = run(table, controller, 2.0, push=hand).moved[-1]
    controller.configure(stiffness=1000)
    assert led[1] > 0.23 and np.abs(run(table, controller, 1.0).moved - led).max() < 0.005


@pytest.mark.parametrize(("law", "rate"), cases([("direct_spsa", 500)], LAWS, [0, 100, 500]))
def test_an_arm_that_was_pushed_still_goes_where_it_is_sent(law, rate):
    arm, start = model("ur5"), np.array(ROBOTS["ur5"].pose)
    controller, goal = create_controller(law, arm, 0.004, max_effort_rate=rate), start + 0.6
    pushed = simulate(
        arm, controller, None, 2.0, external_wrench=Wrench([0, 20, 0]), initial_position=start
    )
    sent = simulate(arm, controller, Target(joints=goal), 4.0, initial_position=pushed.q[-1])
    assert_allclose(sent.q[-1], goal, atol=0.005)
    assert (sent.q < np.maximum(goal, pushed.q[-1]) + 0.05).all()


@pytest.mark.parametrize(("law", "rate"), cases([("osc", 0), ("pd", 500)], LAWS, [0, 500]))
def test_a_wrist_at_the_end_of_its_range_unwinds(law, rate):
    rig = Rig("ur5", law, 0.005, [*ROBOTS["ur5"].pose[:5], 6.0], axes=POSE, max_effort_rate=rate)
    goal = rig.arm.tip_pose(rig.moved(0.6, 5))
    rig.send(Target(goal[:3, 3], goal[:3, :3]))
    log = rig.run(3.6)
    assert np.linalg.norm(log.tip - rig.tip, axis=1).max() < 0.02
    assert_allclose(log.q[-1], rig.moved(0.6 - 2 * np.pi, 5), atol=0.01)


@pytest.mark.parametrize(
    ("robot", "size", "rounds"),
    [
        ("three_link", 0.15, 8),
        ("panda", 0.25, 8),
        ("panda", 0.02, 8),
        pytest.param("xarm7", 0.2, 600, marks=pytest.mark.sweep),
    ],
)
def test_a_round_of_targets_brings_the_joints_back(robot, size, rounds):
    rig, laps = Rig(robot, IDEAL, 0.02), []
    targets = rig.tip + np.random.default_rng(1).uniform(-size, size, (5, 3)) * [
        1,
        robot != "three_link",
        1,
    ]
    for target in np.tile(targets, (rounds, 1)):
        rig.send(Target(target))
        laps.append(rig.run(0.8).q[-1])
    assert np.ptp(np.reshape(laps, (rounds, 5, -1)), axis=0).max() < 0.02


def test_a_goal_is_shown_where_it_is_along_an_axis_that_controls_force():
    rig = Rig("three_link", "osc", axes="x z", force_axes="z")
    rig.controller.set_wrench(Wrench([0, 0, -1]))
    rig.send(Target(goal := rig.tip + np.array([-0.15, 0, 0])))
    rig.run(0.1)
    assert_allclose(rig.planner.destination.pose[:3, 3], goal, atol=1e-6)


@pytest.mark.parametrize("axes", ["x y z", POSE])
def test_noisy_poses_are_followed_smoothly_and_promptly(axes):
    arm, start, rng = model("panda"), np.array(ROBOTS["panda"].pose), np.random.default_rng(0)
    pose = arm.tip_pose(start)

    def wanted(time):
        return pose[:3, 3] + np.multiply.outer(0.05 * (1 - np.cos(1.5 * time)), [0, 1, 0])

    client = every(1 / 15, lambda time: Target(rng.normal(wanted(time), 0.001), pose[:3, :3]))
    result = simulate(
        arm, create_controller("impedance", arm, axes=axes), client, 4.0, initial_position=start
    )
    assert np.abs(np.diff(result.effort, axis=0)).max() / 0.002 < 1000
    lags = np.arange(0, 0.3, 0.005)
    misses = [np.abs(result.tip - wanted(result.time - lag))[250:].mean() for lag in lags]
    assert lags[np.argmin(misses)] < 0.1


def test_an_orientation_that_cannot_count_is_said_once():
    rig = Rig("panda")
    with pytest.warns(ArmControlWarning, match="orientation is ignored.*axes") as caught:
        rig.run(0.2, every(0.05, lambda _: Target(rig.tip, [1, 0, 0, 0])))
    assert len(caught) == 1


GOALS = {
    "joints": lambda rig: every(9, lambda _: Target(joints=rig.start + 0.5)),
    "tip": lambda rig: every(9, lambda _: Target(rig.tip + np.array([0.1, 0.3, -0.1]))),
    "path": lambda rig: every(
        9,
        lambda _: Trajectory(
            [0.5, 1.0],
            rig.start + np.outer([0.3, 0.0], np.ones(7)) + np.outer([0, 0.5], np.eye(7)[0]),
        ),
    ),
    "twist": lambda rig: every(0.02, lambda _: Twist([0, 0.2, 0]), until=9),
}


@pytest.mark.parametrize(
    ("kind", "law"),
    cases([("joints", "pd"), ("tip", "osc"), ("path", "osc"), ("twist", "pd")], GOALS, LAWS),
)
def test_speed_scale_slows_a_motion_under_way_along_the_same_path(kind, law):
    full, slow = (Rig("panda", law, 0.005) for _ in range(2))
    path = full.run(1.6, GOALS[kind](full))
    client = GOALS[kind](slow)
    slow.run(0.1, client)
    slow.controller.configure(speed_scale=0.25)
    log = slow.run(3.5, client)
    assert np.abs(log.dq[80:]).max() < 0.5 * np.abs(path.dq).max()
    assert (np.abs(log.dq[80:]) < 0.26 * slow.arm.velocity_limits).all()
    apart = np.linalg.norm(log.tip[::10, None] - path.tip, axis=2).min(axis=1)
    assert apart.max() < (0.02 if law.startswith(("direct", "ilqr", "imp")) else 0.01)
    if kind != "twist":
        assert_allclose(slow.run(1.5).q[-1], path.q[-1], atol=0.005)


@pytest.mark.parametrize("settings", [{"max_effort_rate": 300}, {"speed_scale": 0.5}])
def test_osc_keeps_its_straight_line_and_its_speed_on_the_generator(settings):
    rig, way = Rig("ur5", "osc", max_speed=0.3, **settings), np.array([-0.3, 0.4, 0.1])
    rig.send(Target(rig.tip + way))
    log = rig.run(5.0)
    assert off_line(log.tip, rig.tip, way) < 0.002
    speed = np.linalg.norm(np.diff(log.tip, axis=0), axis=1).max() / rig.dt
    assert speed == pytest.approx(0.3 * settings.get("speed_scale", 1), rel=0.05)
    assert_allclose(log.tip[-1], rig.tip + way, atol=1e-4)


def test_a_goal_that_is_resumed_from_elsewhere_keeps_to_the_speed_scale():
    rig = Rig("ur5", "pd", 0.005, speed_scale=0.2)
    rig.send(Target(joints=rig.start))
    rig.run(0.4)
    rig.q = rig.moved(0.8)
    rig.controller.reset(keep_goal=True)
    log = rig.run(4.5)
    assert np.abs(log.dq).max() < 0.3 * rig.arm.velocity_limits[0]
    assert_allclose(log.q[-1], rig.start, atol=0.02)
