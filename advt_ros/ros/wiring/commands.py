"""The one gate through which every command leaves the planner node."""

import threading
from typing import Any, NamedTuple

import numpy as np

from ...model.jit import Floats
from ...model.problem import Problem
from ...msg import Action
from ..common import OVERRIDABLE, RELIABLE, header
from ..parameters import NodeParameters
from ..planner.health import Health
from .adapters import Adapter


class Ticket(NamedTuple):
    """The right to send one command. A stop in the meantime voids it."""

    episode: int
    step: int
    serial: int


class Commands:
    def __init__(
        self,
        node: Any,
        parameters: NodeParameters,
        problem: Problem,
        outputs: list[Adapter],
        health: Health,
    ) -> None:
        self._node, self._parameters, self._health = node, parameters, health
        self._space = problem.action_space
        self._actions = node.create_publisher(Action, "action", RELIABLE)
        self._outputs = [
            (
                a,
                node.create_publisher(
                    a.type, a.topic, RELIABLE, qos_overriding_options=OVERRIDABLE
                ),
            )
            for a in outputs
        ]
        self._lock = threading.RLock()
        self._ticket = Ticket(0, 0, 0)
        self._answer: Any = None  # the first message of the current step
        self._last: Any = None
        self._in_force: Floats | None = None

    @property
    def in_force(self) -> Floats:
        """What the robot was last told to do."""
        return self._safe_action if self._in_force is None else self._in_force

    @property
    def is_safe(self) -> bool:
        return np.array_equal(self.in_force, self._safe_action)

    @property
    def answered(self) -> Floats:
        """The answer to the current step, which later stops do not change."""
        return self.in_force if self._answer is None else np.array(self._answer.values)

    def open_step(self, episode: int, step: int) -> Ticket:
        """Move on to a new step, which voids the tickets of all earlier ones."""
        with self._lock:
            self._ticket, self._answer = Ticket(episode, step, self._ticket.serial + 1), None
            return self._ticket

    def is_valid(self, ticket: Ticket) -> bool:
        return ticket == self._ticket

    def send(self, ticket: Ticket, action: Floats) -> bool:
        if not np.isfinite(action).all():
            raise ValueError(f"The search chose {action}, which is not finite.")
        with self._lock:
            if self.is_valid(ticket):
                self._publish(np.clip(action, self._space.low, self._space.high), safe=False)
                self._health.resume()
            return self.is_valid(ticket)

    def stop(self, fault: str = "") -> None:
        """Send the safe action, and void the ticket of any search under way."""
        with self._lock:
            self._ticket = self._ticket._replace(serial=self._ticket.serial + 1)
            self._publish(self._safe_action, safe=True)
            if fault:
                self._health.fail(fault)

    def answer_again(self) -> None:
        """Put the current step's answer back in force, also after a stop for silence."""
        with self._lock:
            if self._answer is not None:
                self._in_force = np.array(self._answer.values)
                self._write_outputs(self._in_force)
                self._actions.publish(self._answer)
                if not self._answer.safe:
                    self._health.resume()

    def repeat_last(self) -> None:
        with self._lock:
            if self._answer is not None:
                self._actions.publish(self._last)

    def hold(self) -> None:
        """Repeat the command on the outputs, for drivers that stop when it falls silent."""
        with self._lock:
            if self._in_force is not None and not self._write_outputs(self._in_force):
                self._in_force = self._safe_action

    def flush(self, timeout: Any) -> None:
        for publisher in self._actions, *(publisher for _, publisher in self._outputs):
            publisher.wait_for_all_acked(timeout)

    def destroy(self) -> None:
        with self._lock:
            self._ticket = self._ticket._replace(serial=self._ticket.serial + 1)
            for publisher in self._actions, *(publisher for _, publisher in self._outputs):
                self._node.destroy_publisher(publisher)

    @property
    def _safe_action(self) -> Floats:
        return np.array(self._parameters["safe_action"])

    def _publish(self, action: Floats, safe: bool) -> None:
        if not self._write_outputs(action) and not safe:
            raise ValueError("An output's converter failed.")
        message = Action(
            header=header(self._node, self._parameters["frame_id"]),
            episode=self._ticket.episode,
            step=self._ticket.step,
            values=action.tolist(),
            safe=safe,
        )
        self._in_force, self._answer, self._last = action, self._answer or message, message
        self._actions.publish(message)

    def _write_outputs(self, action: Floats) -> bool:
        """Whether all worked. One broken converter must not keep a stop from the other outputs."""
        values = dict(zip(self._space.names, action.tolist(), strict=True))
        stamp, worked = self._node.get_clock().now().to_msg(), True
        for adapter, publisher in self._outputs:
            try:
                publisher.publish(adapter.write(values, stamp))
            except Exception as error:
                self._health.warn(adapter.topic, f"Cannot write to {adapter.topic}: {error!r}")
                worked = False
        return worked
