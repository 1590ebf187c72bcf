"""What the planner node tells about each decision."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ...control.health import Health
from ...control.jobs import Report
from ...drawing.view import thoughts_of
from ...jit.compiler import Floats
from ...messages.adapters import Adapter
from ...model.spaces import Space
from ...msg import Belief, Candidates, Risk, Statistics, Step
from ...planner.agent import Agent
from ...planner.decision import Decision, root_of, without_search
from ...planner.record import MOST_PARTICLES, StepRecord, lists_of
from ...risk.limit import cannot_keep
from ..common import Topics, header, now, packed, qos_of
from ..markers import MarkerPublisher, scene_markers, thought_markers

_LISTENERS_SHARE, _VIEWS_SHARE = 0.25, 0.02  # of real time
FOR_THE_VIEW = "_view/step"  # ROS hides it. The view may get fewer steps than others.


WORLD_FOR_THE_VIEW = "_view/world"  # a simulator's part of each step


class Ration:
    """Holds work that can be left out to a share of the time."""

    def __init__(self, share: float) -> None:
        self._share, self._rested_at = share, 0.0

    def spend(self, work: Callable[[], None]) -> None:
        started, cpu = time.monotonic(), time.thread_time()
        if started >= self._rested_at:
            work()
            self._rested_at = started + (time.thread_time() - cpu) / self._share


class Reports:
    def __init__(
        self,
        node: Any,
        topics: Topics,
        planner: Agent,
        adapters: list[Adapter],
        frame_id: str,
        health: Health,
        is_realtime: bool,
    ) -> None:
        self._node, self._planner, self._frame_id, self._health = node, planner, frame_id, health
        self._beliefs = topics.publisher(Belief, "belief")
        self._statistics = topics.publisher(Statistics, "statistics")
        self._candidates = topics.publisher(Candidates, "candidates")
        self._risks = topics.publisher(Risk, "risk")
        self._view = topics.publisher(Step, FOR_THE_VIEW)
        self.recording: Any = None
        self.has_new_belief = False  # since the last report
        self._markers = MarkerPublisher(node, topics, planner.problem, frame_id)
        self._own = {
            each: topics.publisher(each.type, each.topic, qos_of(each)) for each in adapters
        }
        self._for_listeners, self._for_view = (
            Ration(share if is_realtime else math.inf) for share in (_LISTENERS_SHARE, _VIEWS_SHARE)
        )

    def publish(self, report: Report) -> None:
        planner, turn, decision = self._planner, report.turn, report.decision
        stamped = header(self._node, self._frame_id)
        when = {"header": stamped, "episode": turn.episode, "step": turn.step}
        statistics = Statistics(
            **when,
            **{name: each for name, each in turn.measures.items() if name != "surprise"},
            value=decision.value,
            effective_sample_size=float(planner.belief.effective_size),
            recoveries=planner.belief.recoveries,
        )
        self._statistics.publish(statistics)
        self._publish_risk(decision, when)
        self._publish_latched(decision)
        self._for_listeners.spend(lambda: self._tell_listeners(decision, when))
        measures = turn.measures["latency"], turn.measures["surprise"]
        record = partial(StepRecord.of, planner, decision, turn.episode, turn.step, *measures)
        if self.recording:
            is_new, self.has_new_belief = self.has_new_belief, False
            self.recording.add_step(replace(record(), is_new_belief=is_new), now(self._node))
        if self._view.get_subscription_count():
            self._for_view.spend(lambda: self._view.publish(step_message(record(), stamped)))

    def publish_halt(self, status: str) -> None:
        """With no decisions, a latched report would go on telling of the last."""
        self._publish_latched(without_search(self._planner.problem.safe_action, status))

    def _publish_risk(self, decision: Decision, when: dict[str, Any]) -> None:
        chance, limit = decision.failure_chance, self._planner.settings.max_failure
        if not math.isnan(chance):
            risk = {"failure_chance": chance, "keeps_limit": decision.keeps_limit}
            self._risks.publish(Risk(**when, **risk, max_failure=limit))
        if not decision.keeps_limit:
            self._health.warn("max_failure", cannot_keep(limit, chance))

    def _tell_listeners(self, decision: Decision, when: dict[str, Any]) -> None:
        planner = self._planner
        if self._beliefs.get_subscription_count():
            self._beliefs.publish(belief_of(planner.problem.state_space, planner.particles, **when))
        if self._candidates.get_subscription_count() and (root := root_of(decision)):
            lists = packed({"actions": root.actions.ravel(), **lists_of(root)})
            self._candidates.publish(Candidates(**when, **lists))
        self._markers.publish(lambda: _draw(self._planner, decision))
        for adapter, publisher in self._own.items():
            if not adapter.is_latched and publisher.get_subscription_count():
                self._report(adapter, decision)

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


def step_message(record: StepRecord, stamped: Any) -> Any:
    return Step(header=stamped, **packed(record.as_fields()))


def belief_of(space: Space, particles: Floats, **when: Any) -> Any:
    columns = space.unwrapped(particles).T.copy()  # NumPy sums along rows many times as fast.
    some = particles[:: -(-len(particles) // MOST_PARTICLES)].ravel()
    mean, std = space.wrapped(columns.mean(axis=1)), columns.std(axis=1)
    lists = packed({"mean": mean, "deviation": std, "particles": some})
    return Belief(**when, names=space.names, **lists)


def _draw(planner: Agent, decision: Decision) -> list[Any]:
    problem, particles = planner.problem, planner.particles
    branch = [step.action for step in decision.best_branch]
    thoughts = thoughts_of(problem, particles, decision.candidates, branch)
    return scene_markers(problem, particles[0], moving=False) + thought_markers(thoughts)
