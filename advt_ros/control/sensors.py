"""Inputs, which come at their own rates, gathered into one step for each tick."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..jit.compiler import Floats
from ..model.actuator import MOST_STEPS
from ..model.problem import Problem
from ..planner.slots import own_slots
from .events import Sensed
from .health import Health
from .jobs import Reading, Step
from .sequence import EXECUTION_MARGIN
from .timeline import Timeline

_LEAD = 1.0  # seconds by which a sensor's clock may be ahead
_PRESENT = 0.9  # of a period: a reading this young is of the present step
_MOST_WAITING = 200  # messages of one input


class Hang(RuntimeError):
    """A user's converter has not returned in time."""


class Input(Protocol):
    topic: str
    max_age: float
    delay: float
    latency: float  # from the stamp of the message that is read next until it came
    required: bool
    has_converter: bool  # which may count on getting its messages in order

    @property
    def detail(self) -> Any:
        """What else the last `read` or `miss` has found, or None."""

    def read(self, message: Any) -> Mapping[str, float]:
        """The entries of the observation or the action that a message holds."""

    def miss(self) -> Mapping[str, float]:
        """Those that stand in for a step with no message."""


class _Message(NamedTuple):
    stamp: float
    content: Any
    latency: float


@dataclass
class _Source:
    input: Input
    waiting: deque[_Message] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING))
    headers: deque[float] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING))  # the last
    served: deque[int] = field(default_factory=lambda: deque(maxlen=MOST_STEPS))  # those steps
    stamp: float = -math.inf  # of the newest message
    hang: str = ""
    heard: float = -math.inf  # the stamp of the last message that gave a reading


class Sensors:
    def __init__(
        self, problem: Problem, inputs: Sequence[Input], time: Timeline, health: Health
    ) -> None:
        self._actions, self._observations = problem.action_space, problem.observation_space
        self._time, self._health = time, health
        self._sources = [_Source(each) for each in inputs]
        self._jumped_at, self._steps = -math.inf, 0
        # A problem's own estimator cannot go back, and allows for a reading's age itself.
        self._can_rewind = not own_slots(problem)

    def __bool__(self) -> bool:
        return bool(self._sources)

    @property
    def hang(self) -> str:
        return next((source.hang for source in self._sources if source.hang), "")

    def depth(self, period: float, timeout: float) -> int:
        """How many steps back a reading may reach."""
        ages = [(each.input.max_age or timeout) + each.input.delay for each in self._sources]
        return min(math.ceil(max(ages, default=0) / period), MOST_STEPS) * self._can_rewind

    def hear(self, event: Sensed) -> None:
        """Kept cheap, since a sensor may flood: a message is only read when a tick wants it."""
        source, now = self._sources[event.source], self._time.now
        topic, stamp = source.input.topic, self._time.at(event.stamp) if event.stamp else now
        if event.stamp and event.stamp in source.headers:  # The same stamp is the same reading.
            return
        # Just after the clock has jumped back, a stamp ahead of it is from before the jump.
        if stamp > now + (_LEAD if now > self._jumped_at + _LEAD else _LEAD / 20):
            ahead = f"{stamp - now:.3g} s ahead of the clock"
            self._health.reject(topic, f"A message on {topic} is stamped {ahead}.")
        elif event.stamp and stamp < source.stamp and source.input.has_converter:
            self._health.reject(topic, f"A message on {topic} came out of order.")
        else:
            source.waiting.append(_Message(stamp, event.message, now - stamp))
            source.headers.append(event.stamp)
            source.stamp = max(source.stamp, stamp)

    def take(self, commanded: Floats, period: float, skipped: int, timeout: float) -> list[Step]:
        """The skipped steps and the present one. What is missing or too old is NaN."""
        self._steps += 1 + skipped
        steps = [self._step(commanded, [{} for _ in self._sources]) for _ in range(skipped)]
        return [
            *steps,
            self._step(commanded, [self._due(s, period, timeout) for s in self._sources]),
        ]

    def ages(self) -> dict[str, float]:
        return {source.input.topic: self._time.now - source.heard for source in self._sources}

    def silence(self, timeout: float) -> str:
        """The topics whose silence must stop the robot, or nothing."""
        now = self._time.now
        silent = [source.input for source in self._sources if now - source.heard > timeout]
        if len(silent) == len(self._sources) or any(each.required for each in silent):
            return ", ".join(each.topic for each in silent)
        for each in silent:
            self._health.warn(each.topic, f"No reading on {each.topic} for {timeout:g} s.")
        return ""

    def discard(self) -> None:
        """Drop the messages that no tick has used."""
        for source in self._sources:
            source.waiting.clear()

    def on_clock_jump(self) -> None:
        self._jumped_at = self._time.now
        for source in self._sources:
            source.waiting.clear()
            source.headers.clear()
            source.stamp = -math.inf

    def _due(self, source: _Source, period: float, timeout: float) -> dict[int, _Message]:
        """By their age in steps: the message that is nearest to each step that lacks one."""
        messages, now = sorted(source.waiting, key=lambda each: each.stamp), self._time.now
        source.waiting.clear()
        # A message may be a period on its way, and then wait a period for the tick.
        oldest = source.input.max_age or (
            max(timeout, 2 * period) if self._can_rewind else 2 * period
        )
        if messages and (age := now - messages[-1].stamp) > oldest:
            topic, cure = source.input.topic, "Check the clocks, or raise `sensor_timeout`."
            self._health.reject(topic, f"The reading on {topic} is too old ({age:.3g} s). {cure}")
            return {}
        if not self._can_rewind:
            return dict(enumerate(messages[-1:]))
        due: dict[int, tuple[float, _Message]] = {}
        for message in messages:
            steps = (now - message.stamp + source.input.delay) / period
            age = 0 if steps < _PRESENT else round(steps)
            is_free = self._steps - age not in source.served and age <= MOST_STEPS
            if not is_free and steps < 2 and message is messages[-1]:
                age, is_free = 0, True  # It has only just missed its tick.
            is_nearer = age not in due or age == 0 or abs(steps - age) < due[age][0]
            if is_free and is_nearer and now - message.stamp <= oldest:
                due[age] = abs(steps - age), message
        source.served.extend(self._steps - age for age in due)
        return {age: due[age][1] for age in sorted(due, reverse=True)}

    def _step(self, commanded: Floats, due: list[dict[int, _Message]]) -> Step:
        step = Step(commanded, np.full(len(self._observations), math.nan), {})
        details, late = [], []
        for source, messages in zip(self._sources, due, strict=True):
            topic, source.hang = source.input.topic, ""
            for age, message in messages.items() or [(0, None)]:
                try:
                    reading = self._read(source, age, message)
                except Hang as hang:
                    source.hang = str(hang)
                except Exception as error:  # A converter is the user's code.
                    self._health.reject(topic, f"A reading on {topic} is left out: {error}")
                else:
                    if reading and age:
                        late.append(reading)
                    elif reading:
                        step = step.with_reading(reading)
                        step = step._replace(is_assumed=step.is_assumed or message is None)
                        details += [source.input.detail] * (source.input.detail is not None)
        return step._replace(details=tuple(details), late=tuple(late))

    def _read(self, source: _Source, age: int, message: _Message | None) -> Reading | None:
        source.input.latency = message.latency if message else 0.0
        given = source.input.read(message.content) if message else source.input.miss()
        if not (
            values := {entry: value for entry, value in given.items() if not math.isnan(value)}
        ):
            return None
        observations, actions = self._observations, self._actions
        if strangers := values.keys() - {*actions.names, *observations.names}:
            raise ValueError(f"The problem has no entry {min(strangers)!r}.")
        observed = observations.member(
            [values.pop(name, math.nan) for name in observations.names], True
        )
        measured = [values.get(name, math.nan) for name in actions.names]
        reading = Reading(
            source.input.topic, age, observed, actions.member(measured, True, EXECUTION_MARGIN)
        )
        source.heard = max(source.heard, message.stamp) if message else source.heard
        return reading
