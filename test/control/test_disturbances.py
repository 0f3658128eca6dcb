"""The observer, on MuJoCo joints of which the controller knows nothing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arm_control import CONTROLLER_NAMES, Arm, ArmControlWarning, Target, create_controller
from arm_control.common.geometry import pose_error
from arm_control.estimation.observer import DisturbanceObserver, tip_wrench
from arm_control.signals.state import State
from support.arms import assert_safe
from support.geared import ROBOTS, GearedPlant, model

pytestmark = pytest.mark.filterwarnings("ignore::arm_control.ArmControlWarning")
STIFF = [name for name in CONTROLLER_NAMES if name != "impedance"] + ["support.plugins:Spring"]
DT = 0.004


def rejecting(robot, name, dt=DT, **parameters):
    arm = model(robot, geared=True)
    return create_controller(name, arm, dt=dt, **{"reject_disturbances": True, **parameters})


def settle(robot, name, rate, armature=None, seed=0, duration=3.0, **parameters):
    """Over the last second: the worst distance and angle, and the torques as shares of limits."""
    axes = "x y z rx ry rz" if model(robot).dof >= 6 else "x y z"
    controller = rejecting(robot, name, 1 / rate, axes=axes, **parameters)
    arm = controller.arm
    figures = {} if armature is None else {"armature": armature * arm.armature}
    plant = GearedPlant(robot, 1 / rate, round(0.004 * rate), seed, **figures)
    goal = arm.tip_pose(plant.q + np.random.default_rng(seed).uniform(-0.4, 0.4, arm.dof))
    controller.set_target(Target(goal[:3, 3], goal[:3, :3]))
    q, _, effort = plant.run(controller, duration)
    assert_safe(arm, effort)
    errors = np.array([pose_error(goal, pose) for pose in arm.tip_pose(q[-rate::5])])
    distance, angle = np.linalg.norm(errors.reshape(-1, 2, 3), axis=2).max(axis=0)
    return distance, np.degrees(angle) * (arm.dof >= 6), effort[-rate:] / arm.effort_limits


@pytest.mark.parametrize(
    ("robot", "name", "rate", "armature"),
    [
        *(("three_link", name, 250, None) for name in STIFF),
        ("panda", "osc", 1000, None),
        ("ur5", "pd", 500, 5),
        ("ur5", "direct_spsa", 250, None),
        ("xarm7", "lqr_fdsa", 250, 0.2),
        ("z1", "osc", 250, 0.2),
        ("so101", "direct_spsa", 250, None),
    ],
)
def test_a_pose_is_held_quietly_to_half_a_millimetre(robot, name, rate, armature):
    distance, angle, effort = settle(robot, name, rate, armature)
    assert distance < 5e-4 and angle < 0.2
    assert np.ptp(effort, axis=0).max() < 0.02


@pytest.mark.sweep
@pytest.mark.parametrize("name", STIFF)
@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize(("armature", "rate"), [(None, 1000), (0.2, 250), (5, 500)])
def test_every_controller_on_every_robot(robot, name, armature, rate):
    distance, angle, effort = settle(robot, name, rate, armature, seed=3)
    assert distance < 5e-4 and angle < 0.2
    assert effort.std(axis=0).max() < 0.02


@pytest.mark.sweep
@pytest.mark.parametrize("name", STIFF)
@pytest.mark.parametrize(("rate", "seed"), [(250, 1), (250, 2), (500, 3), (1000, 4)])
def test_a_hobby_arm_rests_under_every_controller(name, rate, seed):
    distance, _, effort = settle("so101", name, rate, seed=seed)
    assert distance < 5e-4 and effort.std(axis=0).max() < 0.02


@pytest.mark.parametrize(("name", "reject"), [("pd", True), ("osc", False), ("impedance", True)])
def test_a_damping_in_the_file_that_the_joints_lack_does_not_swing_the_arm(name, reject):
    urdf = model("panda").urdf.replace('damping="0.003"', 'damping="10"')
    with pytest.warns(ArmControlWarning, match="damping of 10, .* Set damping"):
        arm = Arm(urdf, tip=ROBOTS["panda"].tip, geared=True)
    controller = create_controller(name, arm, dt=DT, reject_disturbances=reject)
    plant = GearedPlant("panda", DT, damping=0.5, friction=0.1, payload=0)
    controller.set_target(Target(joints=plant.q + 0.2))
    _, dq, _ = plant.run(controller, 2.5)
    assert np.abs(dq[-100:]).max() < 0.02
    assert (Arm(urdf, tip=arm.tip, geared=True, damping=10).damping == 10).all()
    assert (Arm(urdf, tip=arm.tip).damping == 10).all()


def test_a_rate_limit_only_delays_the_arrival():
    distance, angle, _ = settle("ur5", "pd", 250, duration=5.0, max_effort_rate=100)
    assert distance < 5e-4 and angle < 0.2


def test_joints_with_less_friction_than_their_model_do_not_hunt():
    controller, plant = rejecting("three_link", "pd"), GearedPlant("three_link", DT, friction=0)
    controller.set_target(Target(joints=plant.q + 0.2))
    q, _, effort = plant.run(controller, 3.0)
    assert np.abs(q[-250:] - controller.reference.joints).max() < 2e-3
    assert (np.ptp(effort[-250:], axis=0) < 0.02 * controller.arm.effort_limits).all()


def test_without_the_settings_the_warning_names_them():
    plant = GearedPlant("three_link", DT)
    controller = create_controller("pd", plant.arm, dt=DT)
    controller.set_target(Target(joints=plant.q + 0.3))
    with pytest.warns(ArmControlWarning, match="set geared and reject_disturbances true"):
        plant.run(controller, 3.0)
    assert "rests short" in controller.diagnose().warnings[0]


@pytest.mark.parametrize(
    ("robot", "name", "max_rate"),
    [("panda", "pd", 0), ("panda", "osc", 1000), ("ur5", "direct_fdsa", 0), ("xarm7", "osc", 100)],
)
@pytest.mark.parametrize("by", ["hand", "brakes"])
def test_an_arm_that_is_let_go_returns_within_its_speed_limits(robot, name, max_rate, by):
    controller, plant = rejecting(robot, name, max_effort_rate=max_rate), GearedPlant(robot, DT)
    arm, start = controller.arm, plant.q.copy()
    goal = start + 0.3 * (by == "brakes") * np.resize([1, -1], arm.dof)
    grip = arm.tip_position(start)

    def hold(time, plant):
        if time < 1.5 and by == "brakes":
            plant.q[:], plant.dq[:] = start, 0.0
        elif time < 1.5:
            jacobian = arm.jacobian(plant.q)[:3]
            stretch = np.add(grip, [0, 0.08 * min(time, 1), 0]) - arm.tip_position(plant.q)
            return (1000 * stretch - 50 * jacobian @ plant.dq) @ jacobian
        return 0.0

    controller.set_target(Target(joints=goal))
    q, dq, _ = plant.run(controller, 4.5, hold)
    assert (np.abs(dq) < arm.velocity_limits).all()
    assert np.linalg.norm(arm.tip_position(q[-1]) - arm.tip_position(goal)) < 5e-4


def test_the_estimate_is_bounded_and_forgotten_while_disabled():
    controller = rejecting("two_link", "pd", max_disturbance=0.1)
    arm, still = controller.arm, np.zeros(2)
    controller.set_target(Target(joints=arm.home + 0.05))
    efforts = np.array([controller.update(arm.home, still) for _ in range(500)])
    assert_allclose(efforts[-1] - efforts[0], 0.1 * arm.effort_limits, rtol=0.05)
    controller.enabled = False
    assert_allclose(controller.update(arm.home, still), arm.gravity_torque(arm.home))
    controller.enabled = True
    assert_allclose(controller.update(arm.home, still), arm.gravity_torque(arm.home), atol=1e-9)


def pushed(robot, name, force, **parameters):
    """A controller after a second of `force` on the tip of a plant with no dry friction."""
    plant = GearedPlant(robot, DT, friction=0, payload=0)
    controller = create_controller(name, model(robot, geared=True, friction=0), dt=DT, **parameters)
    controller.sensing = True
    plant.run(controller, 1.5, lambda t, p: (t > 0.2) * (force @ p.arm.jacobian(p.q)[:3]))
    return controller, plant


@pytest.mark.parametrize(
    ("robot", "name", "reject"),
    [("three_link", "osc", True), ("panda", "impedance", True), ("ur5", "pd", False)],
)
def test_a_steady_push_is_estimated(robot, name, reject):
    force = np.array([6.0, 0.0, -8.0])
    controller, plant = pushed(robot, name, force, reject_disturbances=reject)
    readings = []
    for _ in range(50):
        plant.run(controller, DT, lambda _, p: force @ p.arm.jacobian(p.q)[:3])
        readings.append(controller.estimated_wrench())
    assert np.linalg.norm(np.array(readings) - [*force, 0, 0, 0], axis=1).mean() < 0.5


@pytest.mark.parametrize(("newtons", "stops"), [(10, False), (30, True)])
def test_a_push_over_the_threshold_stops_the_arm(newtons, stops):
    controller, _ = pushed("panda", "osc", np.array([0, newtons, 0]), collision_threshold=20)
    assert ["collision" in error for error in controller.diagnose().errors] == [True] * stops


vectors = st.lists(st.floats(-5, 5), min_size=3, max_size=3).map(np.array)


@given(vectors, vectors, st.floats(10, 200))
def test_the_observer_finds_a_constant_torque_whatever_is_commanded(torque, command, bandwidth):
    arm = model("three_link")
    mass, dq = arm.mass_matrix(arm.home), np.zeros(3)
    observer = DisturbanceObserver(arm, dq)
    for k in range(200):
        dq = dq + 0.01 * np.linalg.solve(mass, command * (-1) ** k + torque)
        state = State(arm.home, dq, mass, 0 * dq, 0.01)
        estimate = observer.update(state, command * (-1) ** k, bandwidth)
    assert_allclose(estimate, torque, atol=1e-5)


@given(vectors, vectors)
def test_joint_torques_give_back_their_wrench(force, torque):
    arm, q, wrench = model("ur5"), np.array(ROBOTS["ur5"].pose), np.r_[force, torque]
    assert_allclose(tip_wrench(arm, q, wrench @ arm.jacobian(q)), wrench, atol=1e-6)
