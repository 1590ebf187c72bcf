"""A bag's messages, gathered into steps by the adapters and the sensors of the control cycle."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..control.events import Sensed
from ..control.health import Health
from ..control.jobs import Step
from ..control.sensors import Sensors
from ..control.timeline import Moment, Timeline
from ..jit.compiler import Floats
from ..messages.adapters import Adapter, make_adapters
from ..messages.conventions import stamp_of
from ..messages.detections import locator
from ..messages.transforms import Transforms
from ..model.particle_sets import real_axes
from ..model.problem import Problem
from ..planner.record import StepRecord
from .bags import Bag, Message
from .csv_file import Start
from .definitions import SETTINGS, STEPS
from .log import Changed, Event, Item, parameters_in, period_of
from .typestore import described

logger = logging.getLogger("advt_ros.logs")

_OTHER_CLOCK = 2.0  # seconds between a stamp and its recording
_LONGEST_GAP = 1000  # steps with no message, after which a new episode begins
_ROUNDING = 1e-6  # seconds, of a time since 1970
Handler = Callable[[Any], Iterator[Item] | None]


class Ticks:
    """A planner's own `action`s mark its ticks. In other bags the clock does, once a period."""

    def __init__(self, bag: Bag, problem: Problem, parameters: Mapping[str, Any]) -> None:
        self._bag, self._problem, self._period = bag, problem, period_of(problem, parameters)
        self._timeout = parameters.get("sensor_timeout") or max(5 * self._period, 0.5)
        self._handlers: list[tuple[str | None, Handler]] = []
        self._time, self._tree = Timeline(Moment(0.0, 0.0), False), Transforms()
        self._now, self._last_tick = 0.0, math.nan
        self._command: Floats = problem.safe_action
        self._sum, self._summed_to = 0 * self._command, math.nan  # of the commands in this step
        self._place: tuple[int, int] | None = None  # the episode and the step
        self._held: list[Item] = []  # A quick robot answers before the last step is recorded.
        self._offsets: dict[int, float] = {}  # of each input's stamps
        self._actions = self._own("action", "Action")
        inputs = self._wire(parameters)
        health = Health(logger, lambda: self._now / 10)  # A log passes faster than it took.
        self._sensors = Sensors(problem, inputs, self._time, health)

    def items(self) -> Iterator[Item]:
        for message in self._bag.messages({topic for topic, _ in self._handlers if topic}):
            yield from self._pass_time(message)
            for topic, handle in self._handlers:
                if topic == message.topic:
                    yield from handle(message.content) or ()
        yield from self._release()

    def _wire(self, parameters: Mapping[str, Any]) -> list[Adapter]:
        bag, add = self._bag, self._handlers.append
        inputs = self._adapters("inputs", parameters)
        for index, each in enumerate(inputs):
            each.locate = (
                locator(self._tree, parameters.get("frame_id", "map")) if each.transforms else None
            )
            each.tree = self._tree
            add((bag.find(each.topic), partial(self._on_input, index)))
        if not self._actions:
            for each in self._adapters("outputs", parameters):
                if not each.is_reversible:
                    raise ValueError(f"outputs.{each.name} needs `fields` to be read from a bag.")
                add((bag.require(each.topic), partial(self._on_output, each)))
        for each in self._adapters("events", parameters):
            add((bag.find(each.topic), lambda message, each=each: iter([Event(each, message)])))  # type: ignore[misc]
        if any(each.transforms or each.has_converter for each in inputs):
            for topic in "tf", "tf_static":
                add((bag.find(topic), partial(self._on_transforms, topic == "tf_static")))
        observations = self._own("observation", "Observation")
        if not (inputs or observations):
            raise ValueError(
                f"{bag.path} has no topic 'observation', so `inputs` in a parameter file must say "
                f"what to read. It has: {', '.join(sorted(bag.types))}."
            )
        add((observations, self._hold_observation))
        add((self._actions, self._on_action))
        add((bag.find(SETTINGS), lambda m: iter([Changed(parameters_in(m, bag.path))])))
        add((bag.find(STEPS), self._on_record))
        return inputs

    def _own(self, topic: str, kind: str) -> str | None:
        found = self._bag.find(topic)
        return found if found and self._bag.types[found] == f"advt_ros/msg/{kind}" else None

    def _adapters(self, group: str, parameters: Mapping[str, Any]) -> list[Adapter]:
        """A Twist may turn out to be stamped. An event or a recorded sensor may never have come."""
        bag, chosen, is_stamped = self._bag, dict(parameters), False
        for key in [
            key for key in parameters if key.startswith(f"{group}.") and key.endswith(".type")
        ]:
            stem = key.removesuffix("type")
            topic = parameters.get(f"{stem}topic") or stem.split(".")[1]
            may_be_silent = group == "events" or bag.find(SETTINGS)
            if not (found := bag.find(topic) if may_be_silent else bag.require(topic)):
                if group != "events":
                    logger.warning(f"{bag.path} has no message on {topic}.")
                chosen = {
                    name: value for name, value in chosen.items() if not name.startswith(stem)
                }
                continue
            wanted, real = (name.rpartition("/")[2] for name in (parameters[key], bag.types[found]))
            is_stamped |= (wanted, real) == ("Twist", "TwistStamped")
            if wanted != real and not (is_stamped and group == "outputs"):
                raise ValueError(f"{key} is {parameters[key]}, but {found} has {bag.types[found]}.")
        return make_adapters(
            group, chosen, self._problem, is_stamped, partial(described, bag.store)
        )

    def _pass_time(self, message: Message) -> Iterator[Item]:
        if self._sensors and not self._actions and self._place:
            if not -_OTHER_CLOCK < message.time - self._now < _LONGEST_GAP * self._period:
                self._set_time(message.time)
                self._sensors.on_clock_jump()
                yield from self._start(self._place[0] + 1)
            while message.time > self._last_tick + self._period + _ROUNDING:
                self._set_time(self._last_tick + self._period)
                yield from self._tick(0)
        self._set_time(message.time)

    def _set_time(self, now: float) -> None:
        self._now, self._time.moment = now, Moment(now, now)

    def _on_input(self, index: int, message: Any) -> Iterator[Item]:
        stamp, now = stamp_of(message), self._now
        if stamp and index not in self._offsets:
            self._offsets[index] = offset = (now - stamp) * (abs(now - stamp) > _OTHER_CLOCK)
            if offset:
                logger.warning(
                    f"{self._bag.path}: stamps are {offset:.3g} s off its clock, and are moved."
                )
        self._sensors.hear(Sensed(index, message, stamp and stamp + self._offsets[index]))
        if not (self._actions or self._place):  # The first reading starts an episode.
            yield from self._start(0)
            yield from self._tick(0)

    def _on_output(self, adapter: Adapter, message: Any) -> None:
        entries = dict(zip(self._problem.action_space.names, self._command, strict=True))
        command = np.array([*(entries | adapter.read(message)).values()])
        self._set_command(np.where(np.isfinite(command), command, self._command))

    def _on_action(self, message: Any) -> Iterator[Item]:
        yield from self._release()
        if self._sensors and self._place and message.episode == self._place[0]:
            if message.step > self._place[1]:
                yield from self._tick(min(message.step - self._place[1] - 1, _LONGEST_GAP))
            self._place = message.episode, max(message.step, self._place[1])
        elif self._sensors:
            yield from self._start(message.episode, message.step)
        self._set_command(self._problem.action_space.vector(message.values))

    def _on_record(self, message: Any) -> Iterator[Item]:
        if (message.episode, message.step) == self._place:
            yield from self._release()
        yield StepRecord.from_message(message, self._problem.state_space)

    def _hold_observation(self, message: Any) -> Iterator[Item]:
        items = list(self._on_observation(message))
        if items:
            yield from self._release()
            self._held = items

    def _release(self) -> list[Item]:
        items, self._held = self._held, []
        return items

    def _on_observation(self, m: Any) -> Iterator[Item]:
        if not self._place or m.episode != self._place[0]:
            self._sensors.discard()
            yield from self._start(m.episode, m.step)
        elif m.step > self._place[1] and not self._sensors:
            space, blind = self._problem.observation_space, np.full(len(m.values), math.nan)
            missed = min(m.step - self._place[1] - 1, _LONGEST_GAP)
            yield from [Step(self._command, blind, {})] * missed
            observation, self._place = space.member(m.values, True), (m.episode, m.step)
            read = np.flatnonzero(~np.isnan(observation)).tolist()
            measured = np.array(m.executed_action) if len(m.executed_action) else None
            yield Step(self._command, observation, {"observation": read} if read else {}, measured)

    def _on_transforms(self, is_static: bool, message: Any) -> None:
        for each in message.transforms:
            self._tree.add(each, is_static)

    def _start(self, episode: int, step: int = 0) -> Iterator[Item]:
        self._place, self._last_tick = (episode, step), self._now
        self._sum, self._summed_to = 0 * self._command, self._now
        yield Start(episode)

    def _set_command(self, command: Floats) -> None:
        if self._place:
            self._sum = self._sum + self._command * (self._now - self._summed_to)
        self._command, self._summed_to = command, self._now

    def _tick(self, skipped: int) -> Iterator[Item]:
        """A real axis gets the mean of the commands since the last tick."""
        self._set_command(self._command)
        seconds, is_real = self._now - self._last_tick, real_axes(self._problem.action_space)
        mean = (
            np.where(is_real, self._sum / seconds, self._command) if seconds > 0 else self._command
        )
        self._sum, self._last_tick = 0 * self._sum, self._now
        yield from self._sensors.take(mean, self._period, skipped, self._timeout)
