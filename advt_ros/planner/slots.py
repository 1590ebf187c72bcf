"""The three places at which a problem may step into a decision.

    readings → estimator → belief → local model → search → safety filter → command

`Slots` fills them from the hooks that `Problem` takes. A problem that knows more than its
particles hold, as a robot knows its surroundings, brings a subclass. `p` is its parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..jit.compiler import Floats
from ..model.problem import Problem, code_of


class Sensing(NamedTuple):
    """One step, as an estimator gets it."""

    action: Floats  # as executed
    readings: Floats
    details: Sequence[Any]  # what else the sensors have told
    log_likelihoods: Callable[[Floats], Floats]  # of the readings, for states in rows


class Slots:
    adopts_delay = False  # that the robot is found to have, if none is given

    def __init__(self, problem: Problem) -> None:
        self._hooks = code_of(problem).hooks
        self.local_model = problem  # which the search solves; it has the same actions

    # The estimator
    @property
    def fault(self) -> str:
        """Why the robot must stand, if its readings make no sense."""
        return ""

    def reset(self, particles: Floats, is_prior: bool, p: Any) -> None:
        """A new belief has begun."""

    def estimate(self, step: Sensing, count: int, p: Any, rng: Any) -> Floats | None:
        """So many particles after this step, or None to leave it to the particle filter."""
        return None

    def calibration(self) -> Any:
        """What turns a log into a likelihood of its parameters, in the particle filter's place."""

    def snapshot(self) -> Any:
        """What `restore` needs to take back the steps after this one."""

    def restore(self, snapshot: Any) -> None:
        pass

    # The local model
    @property
    def has_local_model(self) -> bool:
        """If so, a step of the search is not a real one."""
        return "lookahead" in self._hooks

    def view(
        self, particles: Floats, pending: list[tuple[Floats, float]], p: Any
    ) -> tuple[Floats, Mapping[str, Any]]:
        """The local model's particles, and the changes to its parameters.

        The particles are those after the `pending` actions, which the robot has yet to execute.
        """
        return particles, self._hooks["lookahead"](particles, p) if self.has_local_model else {}

    # The safety filter
    def guard(self, action: Floats, particles: Floats, readings: Floats, p: Any) -> str | None:
        """It may change the action in place. Returns a status, or None if there is no guard."""
        guard = self._hooks.get("guard")
        return guard and str(guard(action, particles, readings, p) or "")

    def outcomes(self, p: Any) -> tuple[float, ...] | None:
        """The chances of RUNNING, SUCCESS and FAILURE, if it judges that in the filter's place."""
        return None

    def idle(self, p: Any) -> str:
        """Why there is nothing to do, if so."""
        return str(self._hooks.get("idle", lambda _: "")(p) or "")


class SlottedProblem(Problem):
    """Its slots follow one belief, so two planners cannot share it."""

    def __init__(self, make_slots: Callable[[Problem], Slots], **definition: Any) -> None:
        super().__init__(**definition)
        self.slots = make_slots(self)


def own_slots(problem: Problem) -> Any:
    """Those of a problem that has an estimator of its own, or else None."""
    return problem.slots if isinstance(problem, SlottedProblem) else None
