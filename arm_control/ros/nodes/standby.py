"""The `arm_standby` node."""

from __future__ import annotations

import posixpath
import time
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from ...common.arrays import Array
from ...common.errors import InputError
from ...configuration.nodes import STANDBY_GROUPS, RobotSettings
from ...control.controller import Controller
from ...estimation.merging import Reading
from ..core.context import serve_waiting
from ..core.messages import JointReader
from ..core.qos import LATCHED, RECENT
from ..core.requests import Question
from ..core.stopping import Stop
from ..core.wire import Decoder, Encoder
from ..hardware.commands import STANDBY_TOPIC
from ..hardware.drive import DriveNode
from ..hardware.watchdog import Watchdog, patience
from ..inputs.states import take

NAP = 0.02  # s between looks at a sound controller; waking for every state would slow it
STALE = 1.0  # s without a state, after which it warns that it could not act
# What a controller may have changed since the launch, and matters for holding the arm.
FOLLOWED = (
    "payload",
    "payload_position",
    "compensate_gravity",
    "compensate_payload",
    "compensate_damping",
    "compensate_delay",
    "reject_disturbances",
    "max_effort_rate",
    "state_timeout",
)


class _Holder(Controller):
    """A controller with no law: it only ever holds."""

    needs_every_motor = False


class StandbyNode(DriveNode):
    """Brakes and holds the arm from when a controller falls silent until the next one speaks.

    A second standby counts as a controller: it is left to hold the arm, and relieved if it dies.
    """

    def __init__(self, name: str, stop: Stop) -> None:
        stop.leave_process_group()
        super().__init__(name, stop)
        self.load(STANDBY_GROUPS)
        settings = self.settings(RobotSettings)
        self.drive(_Holder(self.arm, self.dt, **_Holder.select(self.given)), settings)
        self._notices = self.create_publisher(JointState, STANDBY_TOPIC, LATCHED)
        fields = (self.output.interface,)
        self._signed = Encoder(self.arm.joint_names, fields, self.output.sender)
        self._unsigned = Encoder(self.arm.joint_names, fields)
        self._give_way()
        self._watchdog, self._reader, self._decode = Watchdog(), JointReader(self.arm), Decoder()
        self._in_force: Array | None = None
        self._seen_at = 0.0
        self._questions: dict[str, Question] = {}
        self._watched, self._outdated = "", False
        self._commands = self.listen(
            JointState, "joint_command", self._on_command, RECENT, raw=True
        )
        self.listen(ParameterEvent, "/parameter_events", self._on_parameter_event)
        self.ready(settings, self.controller)

    def on_state(self, state: Reading) -> None:
        self._seen_at = now = time.monotonic()
        if not self.controller.enabled:
            self._in_force = None
            if self.holding:
                self._give_way()
        elif not self.holding and self._abandoned(now):
            last, controller = self._in_force, self.controller
            controller.reset()
            if last is None and self.output.interface == "effort":
                last = controller.holding_effort(state.q)
            if last is not None:
                controller.resume_from(last)
            self.hold()
            self.health.warn(f"{self._watched or 'the controller'} fell silent: taking the arm")
        if self.holding:
            super().on_state(state)

    def send(self, command: Array, stamp: int, /) -> None:
        super().send(command, stamp)
        self._notices.publish(self._signed(stamp, command))

    def wait(self, executor: Any, seconds: float) -> None:
        if self.holding:
            super().wait(executor, seconds)
        else:
            time.sleep(NAP)
            self.states.catch_up(lambda: serve_waiting(executor))

    def poll(self, now: float) -> float:
        if self._outdated:
            question = self._questions[self._watched]
            if (response := question.answer()) is None:
                question.ask(now, names=FOLLOWED)
            else:
                self._outdated = False
                self._adopt(response.values)
        return super().poll(now)

    def finish(self) -> None:
        if self._watchdog.died:  # perhaps a moment ago
            self.run(lambda _: self.holding, 5 * NAP)
        if self.holding:
            super().finish()
            self._give_way()

    def status(self) -> tuple[str, dict[str, Any]]:
        if self.count_publishers(STANDBY_TOPIC) > 1:
            self.health.warn(
                "a second standby runs for this arm, and only one of them will hold it: give "
                "standby:=false to a launch that joins another, or a namespace to another arm's"
            )
        if self.holding:
            errors, figures = super().status()
            held = f"{self._watched or 'the controller'} stopped, so the standby holds the arm"
            return "; ".join(filter(None, (held, errors))), {"holding": True, **figures}
        if time.monotonic() > self._seen_at + STALE:
            self.health.warn("no state comes on joint_states, so the arm could not be held")
        elif not self._connected:
            self.health.warn(
                f"{self.robot_settings.driven} does not answer, so the arm could not be held"
            )
        return "", {"holding": False}

    def enabled_changed(self) -> None:
        """Nothing to tell: until it holds, it drives nothing."""

    def _abandoned(self, now: float) -> bool:
        for _ in range(RECENT.depth):  # the executor may be behind with them
            if (data := take(self._commands)) is None:
                break
            with suppress(InputError):
                self._on_command(data)
        return self._watchdog.note_state(now, patience(self.timeout))

    def _give_way(self) -> None:
        self.let_go()
        last = self.output.last
        self._notices.publish(self._unsigned(0, 0 * self.arm.home if last is None else last))

    def _on_command(self, data: bytes) -> None:
        message = self._decode(data)
        if message.frame_id == self.output.sender:
            return
        name, signed, _ = message.frame_id.partition(":")
        twin = name == self.get_name()
        if twin and self.holding and message.frame_id > self.output.sender:
            return  # of two standbys that both took the arm, the first in the alphabet keeps it
        self._in_force = self._reader.read(message, self.output.interface)
        if message.frame_id != self._watchdog.sender:
            is_node = signed and name.isascii() and name.isidentifier()
            self._watched = name if is_node and not twin else ""
            self._outdated = bool(self._watched)
            if self._watched and name not in self._questions:
                self._questions[name] = Question(self, GetParameters, f"{name}/get_parameters")
        self._watchdog.note_command(message.frame_id)
        if self.holding:
            self._give_way()
            holder = "the other standby" if twin else self._watched or "a controller"
            self.get_logger().info(f"{holder} has the arm again")

    def _on_parameter_event(self, event: ParameterEvent) -> None:
        if event.node == posixpath.join(self.get_namespace(), self._watched):
            self._questions[self._watched].withdraw()
            self._outdated = True

    def _adopt(self, values: list[Any]) -> None:
        self.set_parameters_atomically(
            [
                Parameter.from_parameter_msg(ParameterMessage(name=name, value=value))
                for name, value in zip(FOLLOWED, values, strict=False)
            ]
        )
