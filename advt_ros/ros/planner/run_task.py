"""The action `run_task`: it starts a task of the control cycle, and tells how that goes."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.exceptions import ParameterNotDeclaredException
from rclpy.parameter import Parameter, parameter_value_to_python

from ...action import RunTask
from ...control.events import CancelTask, Event, StartTask
from ...control.jobs import Restart
from ...control.tasks import Ending, Outcome, Task
from ...model.problem import Problem
from ...settings.options import unknown_name
from ...settings.parameter_files import MODEL_PREFIX
from ..action_servers import Aborted, Cancelled, Displaced, Script


class TaskAction:
    def __init__(self, node: Any, problem: Problem, tell: Callable[[Event], None]) -> None:
        self._node, self._problem, self._tell = node, problem, tell

    def begin(self, request: Any, result: Any) -> Script:
        try:
            if not 0 <= request.timeout < math.inf:
                raise ValueError(f"timeout must be finite and at least 0, not {request.timeout}.")
            self._set_parameters(request.parameters)
        except ValueError as error:
            _fill(result, Ending(Outcome.FAULTED, 1.0, str(error)), 0)
            raise Aborted(str(error)) from None
        return self._run(Task(True, request.timeout), request.reset_belief, result)

    def _set_parameters(self, messages: list[Any]) -> None:
        """Through the node, so that `ros2 param get` shows them."""
        parameters = []
        for each in messages:
            name = each.name.removeprefix(MODEL_PREFIX)
            if name not in self._problem.options:
                raise unknown_name("parameter", name, self._problem.options)
            value = parameter_value_to_python(each.value)
            if value is None:
                raise ValueError(f"The parameter {name} has no value.")
            parameters.append(Parameter(MODEL_PREFIX + name, value=value))
        try:
            answer = parameters and self._node.set_parameters_atomically(parameters)
        except ParameterNotDeclaredException:
            raise ValueError("A table cannot be set by a goal.") from None
        if answer and not answer.successful:
            raise ValueError(answer.reason)

    def _run(self, task: Task, resets_belief: bool, result: Any) -> Script:
        self._tell(StartTask(task, Restart(None) if resets_belief else None))
        told, ending = -1, None
        try:
            with suppress(Cancelled):
                while not task.ending:
                    steps, told = told, task.steps
                    yield _feedback(task) if told != steps else None
        except Displaced as reason:
            outcome = Outcome.FAULTED if str(reason) else Outcome.CANCELLED
            ending = Ending(outcome, 1.0, str(reason) or "Another goal has taken its place.")
        ending = (
            task.ending or ending or Ending(Outcome.CANCELLED, 1.0, "A client has cancelled it.")
        )
        self._tell(CancelTask(task))
        _fill(result, ending, task.steps)
        if ending.outcome is not Outcome.SUCCEEDED:
            raise Aborted


def _feedback(task: Task) -> Any:
    return RunTask.Feedback(
        step=task.steps,
        expected_return=task.value,
        chance_over=task.chance_over,
        failure_chance=task.failure_chance,
    )


def _fill(result: Any, ending: Ending, steps: int) -> None:
    result.outcome = getattr(RunTask.Result, ending.outcome.name)
    result.certainty, result.message, result.steps = ending.certainty, ending.reason, steps
