"""The sixth stage of a control step, for a robot that takes torques."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array, exceeds, peak
from ..model.arm import Arm
from ..numerics.box import nearest_in_box
from ..safety.effort_limits import saturate
from ..signals.mode import DISABLED, Mode
from ..signals.settings import SharedSettings
from ..signals.state import State
from ..signals.step import Command, Estimate, Filtered, Nominal, Step

SOFT_START = 0.5  # s in which a law fades back in after a break: about as long as a reach takes


class TorqueOutput:
    """Applies the effort limits, the soft start and the rate limit, in that order.

    The first two serve first the torque that only cancels the arm's own dynamics, and shorten the
    rest as a whole, so the arm stays carried and accelerates in the direction that was asked for.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm, self._passive = arm, not arm.effort_limits.all()
        limits = np.where(arm.effort_limits > 0, arm.effort_limits, np.inf)
        self._full = (limits * (1.0 - 1e-12)).tolist()  # a torque right at a limit is saturated
        self.restart(softly=False)

    def configure(self, settings: SharedSettings) -> None:
        """Take new parameters."""
        self._max_rate = settings.max_effort_rate

    def restart(self, *, softly: bool) -> None:
        """With `softly`, fade the law in from the holding torque."""
        self._share = 0.0 if softly else 1.0

    def update(
        self, estimate: Estimate, mode: Mode, nominal: Nominal, safe: Filtered, last: Step
    ) -> Command:
        """The command for this step."""
        state = estimate.state
        if mode is DISABLED:
            return self._ease(safe.effort, state.elapsed, last)
        effort = safe.effort + nominal.offset
        saturated, before = exceeds(effort, self._full), last.command.effort
        if saturated or self._share < 1.0 or self._passive:
            effort = self._within_limits(effort, state, nominal, saturated)
        if not self._max_rate:
            return Command(effort, saturated)
        if before is None:
            before = self._arm.limit(state.bias + nominal.offset)
        return self._slewed(effort, before, state.elapsed, state.mass, saturated)

    def idle(self, holding: Array, elapsed: float, last: Step) -> Command:
        """The next command when no state comes: towards the `holding` torque."""
        return self._ease(holding, elapsed, last)

    def resume(self, sent: Array, last: Step) -> Command:
        """The last command, if it was another that sent `sent`. The rate limit starts from it."""
        return last.command._replace(effort=self._arm.limit(sent))

    def _within_limits(
        self, effort: Array, state: State, nominal: Nominal, saturated: bool
    ) -> Array:
        """`effort` after the effort limits and the soft start."""
        bias = state.bias + nominal.offset
        if saturated:
            effort = saturate(self._arm, effort, bias)
        if self._share < 1.0:
            effort = bias + self._share * (effort - bias)
            self._share += state.elapsed / SOFT_START
        return self._arm.limit(effort)

    def _ease(self, effort: Array, elapsed: float, last: Step) -> Command:
        """The next command on the way to `effort`, when no law runs."""
        effort, mass = self._arm.limit(effort), last.estimate.state.mass
        return self._slewed(effort, last.command.effort, elapsed, mass, saturated=False)

    def _slewed(
        self, effort: Array, before: Array | None, elapsed: float, mass: Array, saturated: bool
    ) -> Command:
        """The command within the rate limit that accelerates the arm most nearly as `effort` does.

        The joints that cannot keep up change at the full rate. The others make up for that, so that
        their own acceleration is the one that was asked for. Otherwise a light wrist would be
        whipped about while a heavy shoulder's torque is still on its way.
        """
        step, limits = self._max_rate * elapsed, self._arm.effort_limits
        if not step or before is None or peak(effort - before) <= step:
            return Command(effort, saturated)
        lowest, highest = np.maximum(before - step, -limits), np.minimum(before + step, limits)
        sent = nearest_in_box(mass, effort, lowest, highest)
        return Command(sent, saturated, peak(effort - sent))
