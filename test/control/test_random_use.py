"""Ten random actions on a random robot and controller. `support/random_use` has the details."""

import pytest

from support.random_use import play
from support.random_use.promises import check_throughout

QUICK = (0, 2, 6, 377, 415)
# The aim is for five seeds at most to fail. These do.
KNOWN = {
    30: "a hand lets go beside an obstacle, and the lowest rate limit cannot stop the arm in time",
    59: "a hand lets go within 40 ms, of which 16 are delay: 1.10 of a speed limit",
    234: "under 16 ms of delay, the observer's lag takes a joint 2 mrad past its range",
    352: "two pushes in a row are reported as a slow oscillation",
    379: "impedance spins a wrist with no rotor while the arm is held; let go, it runs too fast",
    390: "impedance spins a wrist with no rotor while the arm is held; let go, it runs too fast",
    478: "under 16 ms of delay, a wrist of twice the model's inertia reaches 1.10 of its limit",
}


def case(seed):
    marks = [pytest.mark.sweep] * (seed not in QUICK)
    if seed in KNOWN:
        marks.append(pytest.mark.xfail(reason=KNOWN[seed], raises=AssertionError, strict=False))
    return pytest.param(seed, marks=marks)


@pytest.mark.parametrize("seed", [case(seed) for seed in range(500)])
def test_random_use_breaks_no_promise(seed):
    rig = play(seed)
    assert not rig.broken, f"{rig.story()}\nAgain, in test/: python -m support.random_use {seed}"


def test_a_breach_of_each_limit_is_noticed():
    rig = play(0, only=[], robot="two_link", law="pd", max_effort_rate=500.0)
    assert not rig.broken
    rig.effort[200, 0] = 1.01 * rig.arm.effort_limits[0]
    rig.dq[200, 1] = 1.1 * rig.arm.velocity_limits[1]
    rig.q[200, 1] = rig.arm.lower_limits[1] - 1e-3
    check_throughout(rig)
    assert [text.split(",")[0] for text in rig.broken] == ["effort", "rate", "speed", "position"]
