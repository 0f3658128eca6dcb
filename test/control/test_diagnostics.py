"""The monitor tells the truth: it warns of a lasting oscillation, and of nothing that is well."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arm_control import Controller, Target, create_controller, simulate
from arm_control.control.oscillation import SwingCounter
from support.arms import load
from support.geared import GearedPlant, model

pytestmark = pytest.mark.filterwarnings("ignore::arm_control.ArmControlWarning")
DT = 0.004


def said_by(times, values, asked=None):
    """The time at which a counter first finds an oscillation, if it does."""
    counter, asked = SwingCounter(0.01, 1.5), 0 * times if asked is None else asked
    for sample in zip(times, values, asked, strict=True):
        counter.add([sample])
        if counter.half_period(sample[0], sample[2]):
            return sample[0]
    return None


TIMES = np.arange(0, 6, 0.0137)
frequencies, phases = st.floats(1.2, 25), st.floats(0, math.tau)


@given(frequencies, phases, st.floats(0.02, 2))
def test_a_steady_oscillation_is_found_within_two_seconds(frequency, phase, size):
    assert said_by(TIMES, size * np.sin(math.tau * frequency * TIMES + phase)) < 2.0


@given(frequencies, phases)
def test_an_oscillation_that_the_reference_asks_for_is_none(frequency, phase):
    reference = np.sin(math.tau * frequency * TIMES + phase)
    travel = np.cumsum(np.abs(np.diff(reference, prepend=reference[0])))
    assert said_by(TIMES, 1.3 * reference, travel) is None


@given(st.floats(1, 5), st.floats(0.25, 1))
def test_ringing_that_dies_away_is_none(frequency, damping_ratio):
    angle = math.tau * frequency * TIMES
    assert said_by(TIMES, np.exp(-damping_ratio * angle) * np.cos(angle)) is None


def warnings_over_time(plant, controller, duration, goal=None):
    """For each tenth of a second, the warnings about oscillation. `goal(time)` may give a goal."""
    found = []
    for k in range(round(duration / plant.dt)):
        if goal is not None and (target := goal(k * plant.dt)) is not None:
            controller.set_target(target)
        plant.step(controller.update(*plant.state()))
        if k % round(0.1 / plant.dt) == 0:
            found.append([text for text in controller.diagnose().warnings if "oscillates" in text])
    return found


def reaching(robot, law, plant, **parameters):
    arm = model(robot, geared=True)
    controller = create_controller(law, arm, dt=DT, reject_disturbances=True, **parameters)
    controller.set_target(Target(joints=plant.q + 0.3 * np.resize([1, -1], arm.dof)))
    return controller


@pytest.mark.parametrize(
    ("robot", "law", "joints", "parameters"),
    [
        ("three_link", "pd", {"late": 4}, {}),
        ("three_link", "osc", {"late": 4}, {"max_effort_rate": 2000}),
        ("xarm7", "osc", {"late": 2, "stiffness": [2000] * 4 + [500] * 3}, {}),
        ("xarm7", "impedance", {"late": 2, "stiffness": [2000] * 4 + [500] * 3}, {}),
    ],
)
def test_unkind_joints_are_told_of_within_two_seconds(robot, law, joints, parameters):
    plant = GearedPlant(robot, DT, **joints)
    found = warnings_over_time(plant, reaching(robot, law, plant, **parameters), 3.0)
    assert all(found[20:]) and "oscillates quickly" in found[-1][0]


def test_the_advice_mends_a_fast_oscillation_and_the_warning_goes():
    plant = GearedPlant("three_link", DT, late=4)
    controller = reaching("three_link", "pd", plant)
    assert "lower observer_bandwidth" in warnings_over_time(plant, controller, 2.0)[-1][0]
    controller.configure(observer_bandwidth=20)
    assert not warnings_over_time(plant, controller, 3.0)[-1]
    assert np.abs(plant.dq).max() < 0.01


def test_hunting_on_coarse_encoders_is_told_of():
    plant = GearedPlant("panda", DT, bits=12)
    controller = reaching("panda", "osc", plant)
    assert "settling_tolerance" in str(warnings_over_time(plant, controller, 4.0))


def test_a_held_arm_that_swings_is_told_of_and_the_advice_stops_it():
    plant = GearedPlant("panda", DT, damping=0.5, friction=0.1, payload=0)
    controller = create_controller("pd", model("panda", geared=True, damping=10), dt=DT)
    plant.dq[:] = 0.1
    controller.hold()
    found = warnings_over_time(plant, controller, 2.5)
    assert all(found[20:]) and "compensate_damping false" in found[-1][0]
    controller.configure(compensate_damping=False)
    # It was flung far, so it takes some seconds to come back and to be seen at rest.
    assert any(not warnings_over_time(plant, controller, 0.5)[-1] for _ in range(24))
    assert not any(warnings_over_time(plant, controller, 1.5)) and np.abs(plant.dq).max() < 0.02


@pytest.mark.parametrize(("law", "rate"), [("osc", 10), ("impedance", 50), ("pd", 250)])
def test_a_quick_circle_is_no_oscillation(law, rate):
    plant = GearedPlant("three_link", DT)
    controller, start = reaching("three_link", law, plant), plant.arm.tip_position(plant.q)

    def circle(time):
        if round(time / DT) % round(1 / rate / DT) == 0:
            return Target(start + 0.03 * np.array([np.cos(10 * time) - 1, 0, np.sin(10 * time)]))
        return None

    assert not any(warnings_over_time(plant, controller, 3.0, circle))


class JacobianTranspose(Controller):
    """A spring and a damper at the tip, as textbooks begin with."""

    def law(self, state, reference):
        jacobian = self.arm.jacobian(state.q)[:3]
        error = reference.pose[:3, 3] - self.arm.tip_position(state.q)
        return state.bias + (200 * error - 20 * jacobian @ state.dq) @ jacobian


@pytest.mark.parametrize(
    ("law", "turn", "tamed"),
    [(JacobianTranspose, 1.5, True), (JacobianTranspose, 0.05, False), ("osc", 1.5, False)],
)
def test_a_user_is_told_while_the_filter_tames_their_law(law, turn, tamed):
    arm = load("two_link", velocity_limits=2.0)
    controller = create_controller(law, arm, dt=DT) if law == "osc" else law(arm, DT)
    goal = Target(arm.tip_position(arm.home + np.array([turn, 0])))
    during = simulate(arm, controller, goal, 0.4)
    assert ["safety filter" in text for text in controller.diagnose().warnings] == [True] * tamed
    after = simulate(arm, controller, None, 2.5, initial_position=during.q[-1])
    assert not controller.diagnose().warnings
    assert np.abs(np.vstack([during.dq, after.dq])).max() < 1.05 * 2.0
