"""compensate_delay, and estimates that stay sane whatever is measured."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arm_control import Target, Trajectory, create_controller, simulate
from support.geared import ROBOTS, GearedPlant, model

pytestmark = pytest.mark.filterwarnings("ignore::arm_control.ArmControlWarning")
DT = 0.004


def reach(robot, law, periods, told, **parameters):
    arm, start = model(robot), np.array(ROBOTS[robot].pose, float)
    controller = create_controller(law, arm, DT, compensate_delay=told * DT, **parameters)
    goal = Target(joints=start + 0.3)
    return simulate(arm, controller, goal, 0.8, delay=periods * DT, initial_position=start).q


@pytest.mark.parametrize(
    ("robot", "law", "rate"), [("three_link", "osc", 0), ("ur5", "pd", 1000), ("xarm7", "pd", 0)]
)
def test_states_that_come_late_give_the_same_motion(robot, law, rate):
    prompt, told, untold = (
        reach(robot, law, late, said, max_effort_rate=rate)
        for late, said in ((0, 0), (5, 5), (5, 0))
    )
    assert_allclose(told, prompt, atol=0.01)
    assert np.abs(untold - prompt).max() > 2 * np.abs(told - prompt).max()


@pytest.mark.parametrize("told", [0.012, 0.016, 0.02])
def test_geared_joints_that_would_ring_come_to_rest_though_the_figure_is_a_period_off(told):
    plant, arm = GearedPlant("three_link", DT, late=4), model("three_link", geared=True)
    controller = create_controller("pd", arm, DT, reject_disturbances=True)
    controller.set_target(Target(joints=(goal := plant.q + 0.3)))
    plant.run(controller, 2.0)
    assert "compensate_delay" in controller.diagnose().warnings[0]
    controller.configure(compensate_delay=told)
    q, dq, _ = plant.run(controller, 3.0)
    assert np.abs(dq[-100:]).max() < 0.01 and controller.diagnose() == ([], [])
    assert_allclose(arm.tip_position(q[-1]), arm.tip_position(goal), atol=5e-4)


def test_a_load_deflects_a_spring_as_far_with_it_as_without():
    sags = []
    for told in (0.0, DT):
        plant = GearedPlant("panda", DT, friction=0)
        arm, start = model("panda", geared=True, friction=0), plant.q.copy()
        controller = create_controller("impedance", arm, DT, stiffness=1000)
        plant.run(controller, 1.0)
        controller.configure(compensate_delay=told)
        sags.append(arm.tip_position(plant.run(controller, 1.0)[0][-1]) - arm.tip_position(start))
    assert sags[0][2] < -0.005
    assert_allclose(*sags, atol=2e-4)


def test_a_wrist_that_is_all_damping_stops_without_coming_back():
    arm = model("xarm7")
    plant = GearedPlant("xarm7", 0.002, 4, armature=0, friction=0, damping=arm.damping, payload=0)
    controller = create_controller("pd", arm, 0.002, compensate_delay=0.008)
    controller.set_target(Trajectory([1.0], [plant.q + 1.5 * np.eye(7)[6]]))
    plant.run(controller, 0.5)
    controller.stop()
    wrist = plant.run(controller, 1.5)[0][:, 6]
    assert wrist[-1] > wrist[0] and wrist.max() - wrist[-1] < 0.01


@given(st.integers(0, 2**32 - 1), st.integers(-2, 10), st.sampled_from(["three_link", "xarm7"]))
def test_no_run_of_wild_states_gives_a_command_beyond_the_limits(seed, power, robot):
    arm, rng = model(robot), np.random.default_rng(seed)
    settings = {"reject_disturbances": True, "avoid_self_collision": False}
    controller = create_controller(
        "pd", arm, DT, compensate_delay=0.02, max_effort_rate=50, **settings
    )
    states = rng.normal(size=(40, 2, arm.dof)) * 10.0 ** rng.choice([-3, power], (40, 2, 1))
    efforts = np.array([controller.update(*state) for state in states])
    assert (np.abs(efforts) <= arm.effort_limits).all()
    assert np.abs(np.diff(efforts, axis=0)).max() <= 50 * DT + 1e-9
