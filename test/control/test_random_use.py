"""Ten random actions on a random robot and controller. `support/random_use` has the details."""

import pytest

from support.random_use import play
from support.random_use.promises import check_throughout

QUICK = (0, 2, 6, 377, 415)
SEEDS = [pytest.param(seed, marks=[pytest.mark.sweep] * (seed not in QUICK)) for seed in range(500)]


@pytest.mark.parametrize("seed", SEEDS)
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
