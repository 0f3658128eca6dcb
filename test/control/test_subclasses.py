"""A user's controller keeps its own names, and is told where it went wrong."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arm_control import ArmControlWarning, Controller, Number, Target, create_controller, simulate
from arm_control.reference.goal_follower import GoalFollower
from arm_control.safety.joint_limits import JointLimits
from support.arms import load
from support.plugins import Spring


class Wordy(Spring):
    stiffness = Number(1.0, "Unused.")

    def restart(self):
        self.plan = self.planner = self.guard = self.contact = self.observer = "mine"
        self.limiter = self.monitor = self.state = self.obstacles = "mine"
        self.mode = self.last_step = self._stages = self._time = self._zero = "mine"

    def law(self, state, reference):
        self._q = 0 * state.q
        return super().law(state, reference)


def test_likely_attribute_names_are_free():
    arm, goal = load("two_link"), Target([0.3, 0, 0.2])
    wordy, plain = Wordy(arm), Spring(arm)
    assert_allclose(simulate(arm, wordy, goal, 0.2).effort, simulate(arm, plain, goal, 0.2).effort)
    assert_allclose(wordy.idle_effort(0.002), plain.idle_effort(0.002))


def test_the_base_class_has_no_private_name_that_a_law_could_take():
    names = dir(Controller(load("two_link")))
    assert [n for n in names if n[0] == "_" and not n.startswith(("__", "_Co"))] == []


class Mistaken(Controller):
    def law(self, state, reference):
        return np.linalg.inv(np.zeros((2, 2))) @ state.q


def test_a_law_that_raises_is_reported_with_its_file_and_line():
    arm = load("two_link")
    controller, line = Mistaken(arm), inspect.getsourcelines(Mistaken.law)[1] + 1
    with pytest.warns(ArmControlWarning, match="the control law failed"):
        assert_allclose(controller.update(arm.home, [0, 0]), arm.gravity_torque(arm.home))
    assert controller.diagnose().errors[0].endswith(f"({__file__}, line {line})")


@pytest.mark.parametrize(
    ("part", "method", "stage"),
    [
        (GoalFollower, "update", "reference generator"),
        (JointLimits, "allow", "safety filter"),
    ],
)
def test_a_failure_is_blamed_on_its_stage_and_the_arm_is_held(monkeypatch, part, method, stage):
    arm = load("two_link")
    controller = create_controller("pd", arm)
    monkeypatch.setattr(part, method, lambda *_: 1 / 0)
    with pytest.warns(ArmControlWarning, match=f"the {stage} failed.*ZeroDivisionError"):
        run = simulate(arm, controller, Target([0.3, 0, 0.2]), 0.1)
    assert np.abs(run.dq).max() < 1e-6 and controller.mode.value == "failed"
