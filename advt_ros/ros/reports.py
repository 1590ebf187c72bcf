"""What the planner node tells about each decision."""

from typing import Any

from ..msg import Belief, Statistics
from ..planner import Decision, Planner
from .commands import Ticket
from .common import RELIABLE, header

_SHOWN_PARTICLES = 500


class Reports:
    def __init__(self, node: Any, planner: Planner, frame_id: str) -> None:
        self._node, self._planner, self._frame_id = node, planner, frame_id
        self._beliefs = node.create_publisher(Belief, "belief", RELIABLE)
        self._statistics = node.create_publisher(Statistics, "statistics", RELIABLE)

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
            particles = planner.particles
            shown = particles[:: -(-len(particles) // _SHOWN_PARTICLES)]
            belief = Belief(
                **when,
                names=planner.problem.state_space.names,
                mean=particles.mean(axis=0).tolist(),
                deviation=particles.std(axis=0).tolist(),
                particles=shown.ravel().tolist(),
            )
            self._beliefs.publish(belief)

    def destroy(self) -> None:
        self._node.destroy_publisher(self._beliefs)
        self._node.destroy_publisher(self._statistics)
