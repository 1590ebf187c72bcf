"""The simulator node, which stands in for a robot."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node

from ...evaluation.world import World
from ...jit.compiler import Floats
from ...messages.adapters import Adapter, make_adapters
from ...model.actuator import MOST_STEPS
from ...msg import Action, Belief, Observation, Step
from ...planner.record import StepRecord
from ...settings.nodes import PERIOD, SIMULATOR_FIXED
from ...settings.parameter_files import SIMULATOR, split_model
from ...settings.schema import LATENESS
from ..common import SENSOR, STEADY, Topics, header, now
from ..markers import MarkerPublisher, scene_markers
from ..parameters import NodeParameters
from ..wiring.reports import WORLD_FOR_THE_VIEW, belief_of, step_message
from .gif import Gif

_RESEND_SECONDS = 0.1


class SimulatorNode(Node):
    """In lockstep it waits for each action. In real time it waits only for an episode's first.

    With `inputs` and `outputs` it plays the other end of the planner's adapters, and `observation`
    only marks the start and the end of each episode.
    """

    def __init__(self) -> None:
        super().__init__(SIMULATOR)
        self._config = config = NodeParameters(self)
        config.declare(SIMULATOR_FIXED | {"period": PERIOD}, read_only=True)
        self._problem = problem = config.declare_problem()
        adapters = config.declare_adapters()
        config.watch(lambda changes: problem.set_parameters(**split_model(changes)[0]))
        self._inputs, self._outputs = (
            make_adapters(group, adapters, problem, config["enable_stamped_cmd_vel"])
            for group in ("inputs", "outputs")
        )
        self._period = config["period"] or problem.step_seconds
        self._is_realtime = config["mode"] == "realtime"
        self.is_finished = False
        topics = Topics(self)
        self._markers = MarkerPublisher(self, topics, problem, config["frame_id"])
        self._gif = Gif(self, problem, config["gif"]) if config["gif"] else None

        self._truths = topics.publisher(Belief, "true_state")
        self._steps = topics.publisher(Step, WORLD_FOR_THE_VIEW)
        self._observations = topics.publisher(Observation, "observation")
        topics.subscribe(Action, "action", self._on_action)
        self._sensors = [(a, topics.publisher(a.type, a.topic, SENSOR)) for a in self._inputs]
        for sensor in self._sensors:
            self.create_timer(1 / sensor[0].rate, partial(self._publish_reading, *sensor))
        for adapter in self._outputs:
            topics.subscribe(adapter.type, adapter.topic, partial(self._obey, adapter))
        self._resender = self.create_timer(_RESEND_SECONDS, self._resend, clock=STEADY)
        self._stepper = self.create_timer(self._period, self._on_tick)

    def start(self) -> None:
        warm_up = World(self._problem, seed=0, episode=0)  # so that no step waits for the compiler
        warm_up.step(self._problem.safe_action)
        self._command: Floats = self._problem.safe_action
        self._begin(0)

    def finish(self) -> None:
        self._observations.wait_for_all_acked(Duration(seconds=0.5))
        if self._gif:
            self._gif.save()

    def _begin(self, episode: int) -> None:
        lateness = {name: self._config[name] for name in LATENESS}
        self._episode = episode
        self._world = World(self._problem, self._config["seed"], episode, self._period, **lateness)
        self._past: deque[tuple[float, dict[str, float]]] = deque(maxlen=2 * MOST_STEPS)
        self._stepper.cancel()
        self._send(values=[])
        self._show()

    def _tell_truth(self) -> None:
        if self._truths.get_subscription_count():
            space, stamped = self._problem.state_space, header(self, self._config["frame_id"])
            when = {"header": stamped, "episode": self._episode, "step": self._world.steps}
            self._truths.publish(belief_of(space, self._world.state[None], **when))

    def _show(self) -> None:
        self._tell_truth()
        if self._steps.get_subscription_count():
            record = self._world.told(StepRecord(self._episode, 0, np.empty((0, 0))))
            self._steps.publish(step_message(record, header(self, self._config["frame_id"])))
        self._markers.publish(lambda: scene_markers(self._problem, self._world.state, moving=True))
        if self._gif and self._episode == 0:
            self._gif.add(self._world)

    def _on_action(self, message: Any) -> None:
        if message.episode != self._episode:
            return
        is_answer = message.step == self._world.steps
        if not is_answer and (not self._is_realtime or self._stepper.is_canceled()):
            return
        try:
            command = self._problem.action_space.member(list(message.values))
        except ValueError as error:
            self.get_logger().warning(f"Ignoring an action. {error}", throttle_duration_sec=2.0)
            return
        if not self._is_realtime:
            self._step(command)
            return
        if not self._outputs:
            self._command = command
        if self._stepper.is_canceled():
            # Sensors take a while to tell of a step, so with them it comes between two commands.
            self._next_step = now(self) + self._period * (0.5 if self._inputs else 1.0)
            self._set_stepper()

    def _obey(self, adapter: Adapter, message: Any) -> None:
        space = self._problem.action_space
        entries = dict(zip(space.names, self._command, strict=True)) | adapter.read(message)
        command = np.array([entries[name] for name in space.names])
        if np.isfinite(command).all():
            self._command = np.clip(command, space.low, space.high)

    def _on_tick(self) -> None:
        behind = now(self) - self._next_step
        if behind < -self._period:  # The clock jumped back.
            self._next_step = now(self) + self._period
        else:
            self._next_step += self._period * (1 + max(math.floor(behind / self._period), 0))
        self._set_stepper()
        self._step(self._command)

    def _set_stepper(self) -> None:
        self._stepper.timer_period_ns = max(round((self._next_step - now(self)) * 1e9), 1000)
        self._stepper.reset()

    def _step(self, action: Floats) -> None:
        world, problem = self._world, self._problem
        observation, action = world.step(action).tolist(), world.executed
        names = [*problem.action_space.names, *problem.observation_space.names]
        self._past.append(
            (now(self), dict(zip(names, [*action.tolist(), *observation], strict=True)))
        )
        if world.is_over or not self._inputs:
            self._send(values=observation, executed_action=action.tolist(), terminal=world.is_over)
        self._show()
        if world.is_over:
            print(f"episode {self._episode}: {world.report()}", flush=True)
            self.is_finished = self._episode + 1 == self._config["episodes"]
            if not self.is_finished:
                self._begin(self._episode + 1)

    def _send(self, **fields: Any) -> None:
        stamped = header(self, self._config["frame_id"])
        self._sent = Observation(
            header=stamped, episode=self._episode, step=self._world.steps, **fields
        )
        self._observations.publish(self._sent)
        self._resender.reset()

    def _resend(self) -> None:
        """The planner may start later, or have lost the message."""
        if self._stepper.is_canceled():
            self._observations.publish(self._sent)
            self._tell_truth()

    def _publish_reading(self, adapter: Adapter, publisher: Any) -> None:
        """An input with a `delay` tells of that much earlier than its stamp says."""
        then = now(self) - adapter.delay if adapter.delay else math.inf
        if reading := next((each for at, each in reversed(self._past) if at <= then), None):
            publisher.publish(adapter.write(reading, self.get_clock().now().to_msg()))


make_node = SimulatorNode
