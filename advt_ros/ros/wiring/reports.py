"""What the planner node tells about each decision."""

from typing import Any

import numpy as np

from ...drawing.view import thoughts_of
from ...msg import Belief, Candidates, Statistics
from ...planner.decision import Decision
from ...planner.planner import Planner
from ..common import RELIABLE, header
from ..markers import MarkerPublisher, scene_markers, thought_markers
from ..planner.health import Health
from .adapters import Adapter
from .commands import Ticket

_SHOWN_PARTICLES = 500


class Reports:
    def __init__(
        self, node: Any, planner: Planner, adapters: list[Adapter], frame_id: str, health: Health
    ) -> None:
        self._node, self._planner, self._frame_id = node, planner, frame_id
        self._beliefs = node.create_publisher(Belief, "belief", RELIABLE)
        self._statistics = node.create_publisher(Statistics, "statistics", RELIABLE)
        self._candidates = node.create_publisher(Candidates, "candidates", RELIABLE)
        self._markers = MarkerPublisher(node, planner.problem, frame_id)
        self._own = {a: node.create_publisher(a.type, a.topic, a.qos) for a in adapters}
        self._health = health

    def publish(self, ticket: Ticket, decision: Decision, **measures: Any) -> None:
        planner = self._planner
        when = {
            "header": header(self._node, self._frame_id),
            "episode": ticket.episode,
            "step": ticket.step,
        }
        statistics = Statistics(
            **when,
            **measures,
            value=decision.value,
            effective_sample_size=float(planner.effective_sample_size),
            recoveries=planner.recoveries,
        )
        self._statistics.publish(statistics)
        if self._beliefs.get_subscription_count():
            self._beliefs.publish(Belief(**when, **_describe_belief(planner)))
        if self._candidates.get_subscription_count():
            self._candidates.publish(Candidates(**when, **_describe_candidates(decision)))
        self._markers.publish(lambda: _draw(planner, decision))
        for adapter, publisher in self._own.items():
            if adapter.is_latched or publisher.get_subscription_count():
                self._report(adapter, decision)

    def publish_halt(self, status: str) -> None:
        """With no decisions, a latched report would go on telling of the last."""
        nothing = np.empty(0), np.empty(0)
        halt = Decision(self._planner.problem.safe_action, np.nan, 0, 0.0, status, nothing, nothing)
        for adapter in self._own:
            if adapter.is_latched:
                self._report(adapter, halt)

    def _report(self, adapter: Adapter, decision: Decision) -> None:
        try:
            stamped = header(self._node, self._frame_id)
            if (message := adapter.report(self._planner.particles, decision, stamped)) is not None:
                self._own[adapter].publish(message)
        except Exception as error:  # A broken report never stops a robot.
            self._health.warn(adapter.topic, f"Cannot write to {adapter.topic}: {error!r}")

    def destroy(self) -> None:
        for publisher in self._beliefs, self._statistics, self._candidates, *self._own.values():
            self._node.destroy_publisher(publisher)
        self._markers.destroy()


def _describe_belief(planner: Planner) -> dict[str, Any]:
    particles = planner.particles
    return {
        "names": planner.problem.state_space.names,
        "mean": particles.mean(axis=0).tolist(),
        "deviation": particles.std(axis=0).tolist(),
        "particles": particles[:: -(-len(particles) // _SHOWN_PARTICLES)].ravel().tolist(),
    }


def _describe_candidates(decision: Decision) -> dict[str, Any]:
    actions, visits, values, sizes, parents = zip(*decision.candidates, strict=True)
    return {
        "actions": [entry for action in actions for entry in action],
        "visits": visits,
        "values": values,
        "cell_sizes": sizes,
        "split_from": [-1 if parent is None else parent for parent in parents],
        "best_branch": [entry for step in decision.best_branch for entry in step.action],
    }


def _draw(planner: Planner, decision: Decision) -> list[Any]:
    problem, particles = planner.problem, planner.particles
    branch = [step.action for step in decision.best_branch]
    thoughts = thoughts_of(problem, particles, decision.candidates, branch)
    return scene_markers(problem, particles[0], moving=False) + thought_markers(thoughts)
