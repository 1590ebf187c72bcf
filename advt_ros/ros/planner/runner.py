"""A configured planner: it brings ROS's events to the control cycle, and carries out its orders."""

import threading
import time
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...action import RunTask
from ...control.cycle import Cycle
from ...control.events import (
    Activate,
    Deactivate,
    Done,
    Event,
    Observed,
    Repeat,
    Sensed,
    Stop,
    Wake,
)
from ...control.executor import JobExecutor
from ...control.health import Health
from ...control.jobs import Job, Restart
from ...control.orders import Alarm, Announce, Drive, Interrupt
from ...control.sensors import Hang
from ...control.timeline import Moment, Timeline
from ...extras import require
from ...messages.adapters import Wiring
from ...messages.bounded_call import BoundedCall
from ...messages.conventions import stamp_of
from ...messages.detections import locator
from ...messages.transforms import Transforms
from ...msg import Observation
from ...planner.agent import Agent
from ..action_servers import ActionServers
from ..common import SENSOR, STEADY, Topics, follow_tf, now
from ..parameters import NodeParameters
from ..wiring.events import Events
from ..wiring.outputs import Outputs
from ..wiring.reports import Reports
from ..worker import Worker
from .run_task import TaskAction

# On the steady clock. In real time the alarm does the watching, unless simulated time stands still.
_WATCHDOG_SECONDS = {"lockstep": 0.05, "realtime": 0.25}
_LONGEST_ALARM = 3600.0
_HALT_SECONDS = 0.05  # for which the executor waits for the converters of reports


class Runner:
    """Any thread may `tell` it of an event."""

    def __init__(
        self,
        node: Any,
        topics: Topics,
        config: NodeParameters,
        planner: Agent,
        wiring: Wiring,
        health: Health,
        actions: ActionServers,
    ) -> None:
        self._node, self._config, self._planner, self._wiring = node, config, planner, wiring
        problem, frame_id, self._actions = planner.problem, config["frame_id"], actions
        is_realtime = config["mode"] == "realtime"
        for each in *wiring.inputs, *wiring.outputs:
            each.bound(lambda: config["search_timeout"])
        self.recording = _recording(node, config, problem)
        topics.tap = self.recording and self.recording.tap
        _follow_tf(node, topics, wiring, frame_id)
        timeline = Timeline(self._moment(), node.get_parameter("use_sim_time").value)
        self.cycle = Cycle(problem, config.values, wiring.inputs, health, timeline)
        self._outputs = Outputs(
            topics, wiring.outputs, problem.action_space.names, frame_id, health
        )
        self._halts = BoundedCall("A report", lambda: _HALT_SECONDS)
        self.reports = Reports(node, topics, planner, wiring.reports, frame_id, health, is_realtime)
        self.reports.recording = self.recording
        self._executor = JobExecutor(planner, self.reports.publish)
        topics.subscribe(Observation, "observation", self._on_observation)
        for index, each in enumerate(wiring.inputs):
            topics.subscribe(each.type, each.topic, partial(self._on_input, index), SENSOR)
        self._events = Events(topics, planner, wiring.events, frame_id, health, self._restart)
        actions.serve(RunTask, "run_task", TaskAction(node, problem, self.tell).begin)
        self._nav2: Any = None
        if config["nav2"]:
            from ..navigation.nav2 import Nav2

            self._nav2 = Nav2(
                node, topics, config, problem, self._events, health, actions, self.tell
            )
        self._lock, self._is_closed = threading.Lock(), False
        self._worker = Worker("advt_worker")
        self._timers: dict[str, Any] = {}  # while it is active
        self._has_driven = False  # since the last repeat

    def tell(self, event: Event) -> None:
        with self._lock:
            if not self._is_closed and (stop := self._carry_out_all(event)):
                self._carry_out_all(stop)

    def activate(self) -> None:
        create, rate = self._node.create_timer, self._config["command_rate"]
        self._timers = {
            "alarm": create(_LONGEST_ALARM, self._wake),
            "watchdog": create(_WATCHDOG_SECONDS[self._config["mode"]], self._wake, clock=STEADY),
        }
        if rate and self._wiring.outputs:
            self._timers["repeat"] = create(1 / rate, self._repeat, clock=STEADY)
        self.tell(Activate())
        self._actions.is_active = True

    def deactivate(self) -> None:
        if self._timers:
            self.tell(Deactivate())
            with self._lock:
                while self._timers:
                    self._node.destroy_timer(self._timers.popitem()[1])
            self._outputs.flush()
            self._actions.deactivate()

    def close(self) -> None:
        self.deactivate()
        self._is_closed = True
        if self._nav2:
            self._nav2.close()
        self._actions.forget()
        self._events.close()
        for each in *self._wiring.inputs, *self._wiring.outputs:
            each.close()
        self._halts.close()
        self._worker.close(self._planner.stop)
        self._planner.close()
        if self.recording:
            self.recording.recorder.close()

    def publish_halt(self, status: str) -> None:
        with suppress(Hang):
            self._halts(self.reports.publish_halt, status)

    def _moment(self) -> Moment:
        return Moment(now(self._node), time.monotonic())

    def _carry_out_all(self, event: Event) -> Stop | None:
        """A command that an output has refused is not announced, and calls for a stop."""
        stop = None
        for order in self.cycle.handle(event, self._moment()):
            if stop and isinstance(order, Announce):
                stop = Stop(stop.fault, replaces_answer=True)
            elif (failure := self._carry_out(order)) and self._moves(order):
                stop = Stop(failure)
        return stop

    def _carry_out(self, order: Any) -> str:
        match order:
            case Drive(values):
                self._has_driven = True
                if (repeat := self._timers.get("repeat")) and repeat.is_canceled():
                    repeat.reset()
                stamp = self._node.get_clock().now().to_msg()
                return self._outputs.drive(values, stamp, is_stop=not self._moves(order))
            case Announce():
                self._outputs.announce(order)
            case Alarm(seconds) if self._timers:
                # A little early, or a simulated clock that steps could pass it by a whole step.
                nanoseconds = int(min(seconds, _LONGEST_ALARM) * 1e9) - 500
                self._timers["alarm"].timer_period_ns = max(nanoseconds, 1000)
                self._timers["alarm"].reset()
            case Interrupt():
                self._planner.stop()
            case Job():
                self.reports.has_new_belief |= isinstance(order, Restart) and not order.is_start
                self._planner.resume()
                self._worker.submit(partial(self._perform, order))
        return ""

    def _moves(self, order: Any) -> bool:
        return not np.array_equal(order.values, self._config["safe_action"])

    def _perform(self, job: Job) -> None:
        try:
            result = self._executor.perform(job)
        except Exception as error:  # The model is the user's code.
            result = error
        self.tell(Done(result))

    def _wake(self) -> None:
        self.tell(Wake(self._planner.solver.model_steps))

    def _repeat(self) -> None:
        """The timer rests while the outputs are silent: waking the executor is costly."""
        self._has_driven = False
        self.tell(Repeat())
        with self._lock:
            if not self._has_driven and "repeat" in self._timers:
                self._timers["repeat"].cancel()

    def _restart(self, particles: Any) -> None:
        self.tell(Restart(particles))

    def _on_input(self, index: int, message: Any) -> None:
        self.tell(Sensed(index, message, stamp_of(message)))

    def _on_observation(self, m: Any) -> None:
        self.tell(Observed(m.episode, m.step, m.values, m.executed_action, m.terminal, stamp_of(m)))


def _recording(node: Any, config: NodeParameters, problem: Any) -> Any:
    """A robot drives on without one."""
    try:
        if config["record"]:
            module = require("advt_ros.ros.planner.recording", extra="bags")
            return module.NodeRecording(node, config, problem)
    except (ValueError, OSError) as error:
        node.get_logger().error(f"Nothing is recorded. {error}")
    return None


def _follow_tf(node: Any, topics: Topics, wiring: Wiring, frame_id: str) -> None:
    if not (adapters := [each for each in wiring.inputs if each.transforms]):
        return
    tree = Transforms(partial(now, node))
    try:
        follow_tf(topics, tree)
    except ImportError:
        raise ValueError(f"inputs.{adapters[0].name}.transform needs tf2_msgs.") from None
    for each in adapters:
        each.locate = locator(tree, frame_id)
