"""Action servers of which one goal at a time is under way."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from .common import STEADY

Script = Generator[Any, None, None]  # It yields feedback or None, and fills in the result.
_PERIOD = 0.1


class Aborted(Exception):
    """A script's goal has failed."""


class Cancelled(Exception):
    """Thrown into a script. It may go on yielding until the robot stands."""


class Displaced(Exception):
    """Thrown into a script, which must end at once. It has the reason, if there is no new goal."""


class Begin(Protocol):
    def __call__(self, request: Any, result: Any) -> Script:
        """Check a goal. If it raises Aborted, the goal that is under way goes on."""


@dataclass
class _Goal:
    name: str
    handle: Any
    script: Script
    ended: Future
    is_cancelling: bool = False


class ActionServers:
    """They live as long as the node, so that a client gets its result whatever is torn down."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._servers: dict[str, Any] = {}
        self._begins: dict[str, Begin] = {}
        self._goal: _Goal | None = None
        self._timer = node.create_timer(_PERIOD, self._advance, clock=STEADY)
        self._timer.cancel()
        self.is_active = False
        self.has_ended_a_goal = False

    @property
    def running(self) -> str:
        """The name of the action whose goal is under way."""
        return self._goal.name if self._goal else ""

    def serve(self, kind: Any, name: str, begin: Begin) -> None:
        self._begins[name] = begin
        if name not in self._servers:
            self._servers[name] = ActionServer(
                self._node,
                kind,
                name,
                execute_callback=partial(self._execute, kind, name),
                goal_callback=self._on_goal,
                cancel_callback=self._on_cancel,
            )

    def deactivate(self) -> None:
        self.is_active = False
        self._displace("The planner is no longer active.")

    def forget(self) -> None:
        self._begins.clear()

    def _on_goal(self, request: Any) -> Any:
        return GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT

    def _on_cancel(self, handle: Any) -> Any:
        self._node.executor.create_task(self._advance)  # by when the goal knows of it
        return CancelResponse.ACCEPT

    async def _execute(self, kind: Any, name: str, handle: Any) -> Any:
        result, ended = kind.Result(), Future(executor=self._node.executor)
        try:
            if not self.is_active:
                raise Aborted
            script = self._begins[name](handle.request, result)
        except Aborted as error:
            self._node.get_logger().warning(f"Refusing a goal on {name}. {error}")
            handle.abort()
            return result
        self._displace("")
        self._goal = goal = _Goal(name, handle, script, ended)
        self._timer.reset()
        self._resume(goal, partial(next, script))
        # Only now, since some releases of rclpy send an empty result with an earlier verdict.
        (await ended)()
        return result

    def _advance(self) -> None:
        if not (goal := self._goal):
            return
        if goal.handle.is_cancel_requested and not goal.is_cancelling:
            goal.is_cancelling = True
            self._resume(goal, partial(goal.script.throw, Cancelled()))
        else:
            self._resume(goal, partial(next, goal.script))

    def _displace(self, reason: str) -> None:
        if goal := self._goal:
            self._resume(goal, partial(goal.script.throw, Displaced(reason)))

    def _resume(self, goal: _Goal, step: Callable[[], Any]) -> None:
        verdict = goal.handle.abort
        try:
            if (feedback := step()) is not None:
                goal.handle.publish_feedback(feedback)
            return
        except StopIteration:
            verdict = goal.handle.succeed
        except (Aborted, Cancelled, Displaced):
            pass
        except Exception as error:  # No request may end the node.
            self._node.get_logger().error(f"Aborting the action, which raised {error!r}.")
        self._goal, self.has_ended_a_goal = None, True
        self._timer.cancel()
        goal.ended.set_result(goal.handle.canceled if goal.is_cancelling else verdict)
