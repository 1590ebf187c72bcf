"""Sensor topics, which come at their own rates, gathered into one observation for each tick."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...model.jit import Floats
from ...model.problem import Problem
from ..common import EXECUTION_MARGIN, OVERRIDABLE, SENSOR, now, stamp_of
from ..planner.health import Health
from .adapters import Adapter


class _Source:
    def __init__(self, adapter: Adapter) -> None:
        self.adapter = adapter
        self.message: Any = None  # the newest, until a tick has used it
        self.stamp = -math.inf  # of the newest message
        self.heard = -math.inf  # the stamp of the last message that gave a reading


class Sensors:
    def __init__(self, node: Any, problem: Problem, inputs: list[Adapter], health: Health) -> None:
        self._node, self._problem, self._health = node, problem, health
        self._sources = [_Source(adapter) for adapter in inputs]
        self._subscriptions = [
            node.create_subscription(
                source.adapter.type,
                source.adapter.topic,
                partial(self._on_message, source),
                SENSOR,
                qos_overriding_options=OVERRIDABLE,
            )
            for source in self._sources
        ]

    def __bool__(self) -> bool:
        return bool(self._sources)

    def take(self, commanded: Floats, period: float, skipped: int) -> tuple[Floats, Floats]:
        """The executed action and the observation, with NaN for what is missing or too old."""
        actions, observations = self._problem.action_space, self._problem.observation_space
        executed = dict(zip(actions.names, commanded.tolist(), strict=True))
        observed = dict.fromkeys(observations.names, math.nan)
        for source in self._sources:
            for _ in range(skipped):
                source.adapter.miss()
            for entry, value in self._readings(source, period).items():
                (observed if entry in observed else executed)[entry] = value
        return np.array(list(executed.values())), np.array(list(observed.values()))

    def ages(self) -> dict[str, float]:
        return {source.adapter.topic: now(self._node) - source.heard for source in self._sources}

    def silence(self, timeout: float) -> str:
        """The topics whose silence must stop the robot, or nothing."""
        time = now(self._node)
        silent = [source.adapter for source in self._sources if time - source.heard > timeout]
        if len(silent) == len(self._sources) or any(adapter.required for adapter in silent):
            return ", ".join(adapter.topic for adapter in silent)
        for adapter in silent:
            self._health.warn(adapter.topic, f"No reading on {adapter.topic} for {timeout:g} s.")
        return ""

    def discard(self) -> None:
        """Drop the readings that no tick has used, and forget their order."""
        for source in self._sources:
            source.message, source.stamp = None, -math.inf
            source.heard = min(source.heard, now(self._node))

    def destroy(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_message(self, source: _Source, message: Any) -> None:
        """Kept cheap, since a sensor may flood: a message is only read when a tick wants it."""
        time, stamp, topic = now(self._node), stamp_of(message), source.adapter.topic
        if stamp > time + 1.0:
            ahead = f"{stamp - time:.3g} s ahead of the clock"
            self._health.reject(topic, f"A message on {topic} is stamped {ahead}.")
        elif stamp and stamp < source.stamp:
            self._health.reject(topic, f"A message on {topic} came out of order.")
        elif not stamp or stamp > source.stamp:  # The same stamp is the same reading.
            source.message, source.stamp = message, stamp or time

    def _readings(self, source: _Source, period: float) -> dict[str, float]:
        message, source.message = source.message, None
        if message is None:
            source.adapter.miss()
            return {}
        topic, age = source.adapter.topic, now(self._node) - source.stamp
        if age > (source.adapter.max_age or period):
            self._health.reject(topic, f"The reading on {topic} is too old ({age:.3g} s).")
            source.adapter.miss()
            return {}
        try:
            readings = {e: v for e, v in source.adapter.read(message).items() if not math.isnan(v)}
            self._check(readings)
        except Exception as error:  # A converter is the user's code.
            self._health.reject(topic, f"A reading on {topic} is left out: {error}")
            return {}
        if readings:
            source.heard = source.stamp
        return readings

    def _check(self, readings: dict[str, float]) -> None:
        actions, observations = self._problem.action_space, self._problem.observation_space
        if strangers := readings.keys() - {*actions.names, *observations.names}:
            raise ValueError(f"The problem has no entry {min(strangers)!r}.")
        observed = [readings.get(name, math.nan) for name in observations.names]
        observations.member(observed, missing_allowed=True)
        executed = [readings.get(name, math.nan) for name in actions.names]
        actions.member(executed, missing_allowed=True, margin=EXECUTION_MARGIN)
