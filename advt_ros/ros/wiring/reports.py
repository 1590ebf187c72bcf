"""What the planner node tells about each decision."""

import time
from typing import Any

from ...control.health import Health
from ...control.jobs import Report
from ...drawing.view import thoughts_of
from ...msg import Belief, Candidates, Statistics
from ...planner.decision import Decision, without_search
from ...planner.planner import Planner
from ..common import Topics, header
from ..markers import MarkerPublisher, scene_markers, thought_markers
from .adapters import Adapter

_SHOWN_PARTICLES = 500
_LARGEST_SHARE = 0.25  # of real time, for reports that a listener can do without


class Reports:
    def __init__(
        self,
        node: Any,
        topics: Topics,
        planner: Planner,
        adapters: list[Adapter],
        frame_id: str,
        health: Health,
        is_realtime: bool,
    ) -> None:
        self._node, self._planner, self._frame_id, self._health = node, planner, frame_id, health
        self._beliefs = topics.publisher(Belief, "belief")
        self._statistics = topics.publisher(Statistics, "statistics")
        self._candidates = topics.publisher(Candidates, "candidates")
        self._markers = MarkerPublisher(node, topics, planner.problem, frame_id)
        self._own = {each: topics.publisher(each.type, each.topic, each.qos) for each in adapters}
        self._is_realtime, self._rested_at = is_realtime, 0.0

    def publish(self, report: Report) -> None:
        planner, turn, decision = self._planner, report.turn, report.decision
        stamped = header(self._node, self._frame_id)
        when = {"header": stamped, "episode": turn.episode, "step": turn.step}
        statistics = Statistics(
            **when,
            **turn.measures,
            value=decision.value,
            effective_sample_size=float(planner.effective_sample_size),
            recoveries=planner.recoveries,
        )
        self._statistics.publish(statistics)
        self._publish_latched(decision)
        if self._is_realtime and time.monotonic() < self._rested_at:
            return
        started, cpu = time.monotonic(), time.thread_time()
        if self._beliefs.get_subscription_count():
            self._beliefs.publish(Belief(**when, **_describe_belief(planner)))
        if self._candidates.get_subscription_count() and decision.candidates:
            self._candidates.publish(Candidates(**when, **_describe_candidates(decision)))
        self._markers.publish(lambda: _draw(planner, decision))
        for adapter, publisher in self._own.items():
            if not adapter.is_latched and publisher.get_subscription_count():
                self._report(adapter, decision)
        self._rested_at = started + (time.thread_time() - cpu) / _LARGEST_SHARE

    def publish_halt(self, status: str) -> None:
        """With no decisions, a latched report would go on telling of the last."""
        self._publish_latched(without_search(self._planner.problem.safe_action, status))

    def _publish_latched(self, decision: Decision) -> None:
        for adapter in self._own:
            if adapter.is_latched:
                self._report(adapter, decision)

    def _report(self, adapter: Adapter, decision: Decision) -> None:
        try:
            stamped = header(self._node, self._frame_id)
            if (message := adapter.report(self._planner.particles, decision, stamped)) is not None:
                self._own[adapter].publish(message)
        except Exception as error:  # A broken report never stops a robot.
            self._health.warn(adapter.topic, f"Cannot write to {adapter.topic}: {error!r}")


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
