"""Find the mistakes that people make in a problem, and say each in a sentence."""

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.calls import FAILURE, RUNNING, SUCCESS
from ..model.code import ARGUMENTS, Function
from ..model.interpreted import VECTORS, call_plainly, origin
from ..model.jit import Floats
from ..model.problem import Problem, code_of
from ..planner.planner import Planner
from .agreement import disagreement
from .world import World

_WALKS = 30
_EPISODES, _SIMULATIONS = 8, 1500
_SENSOR_STATES = 6

Visit = tuple[Floats, Floats]  # a state, and the action that led to it


class Mistake(Exception):
    pass


def find_mistakes(problem: Problem) -> list[str]:
    """Calls come first: what is statistical can only be judged on functions that work."""
    rng = np.random.default_rng(0)
    try:
        visits = [visit for _ in range(_WALKS) for visit in _walk(problem, rng)]
    except Mistake as mistake:
        return [str(mistake)]
    played, heuristic_mistake = _play(problem, rng)
    mistakes = [heuristic_mistake]
    if "likelihood" in code_of(problem).functions:
        # The planner goes where the sensor tells something, which chance may never do.
        pools = [pool for pool in (played, visits) if pool]
        chosen = [pool[rng.integers(len(pool))] for pool in pools for _ in range(_SENSOR_STATES)]
        findings = (disagreement(problem, *visit, rng) for visit in chosen)
        mistakes.append(next(filter(None, findings), ""))
    return [mistake for mistake in mistakes if mistake]


def _walk(problem: Problem, rng: np.random.Generator) -> Iterator[Visit]:
    """Call every function as plain Python, where an index or a shape cannot go wrong unseen."""

    def call(role: str, *vectors: Floats, function: Function | None = None) -> tuple[Any, Floats]:
        return _probe(problem, role, function or code_of(problem).functions[role], vectors, rng)

    state = call("start")[1]
    for _ in range(min(problem.max_steps, 20)):
        for heuristic in code_of(problem).heuristics.values():
            call("heuristic", state, function=heuristic)
        if "propose" in code_of(problem).functions:
            call("propose", state)
        action = problem.action_space.sample(rng)
        (_, outcome), state = call("step", state, action)
        observation = call("observe", state, action)[1]
        try:
            problem.observation_space.member(observation)
        except ValueError as error:
            raise Mistake(f"observe leaves the observation's declared axes. {error}") from None
        if "likelihood" in code_of(problem).functions:
            call("likelihood", state, action, observation)
        if outcome != RUNNING:
            return
        yield state, action


def _probe(
    problem: Problem, role: str, function: Function, inputs: tuple[Floats, ...], rng: Any
) -> tuple[Any, Floats]:
    """One call, made twice with the same seed. Returns its result and its last vector."""
    kinds, writes = VECTORS[role]
    space = (problem.state_space, problem.action_space, problem.observation_space)[kinds[-1]]
    seed, calls = rng.integers(2**32), []
    for _ in range(2):
        vectors = [vector.copy() for vector in inputs] + [np.zeros(len(space))] * writes
        try:
            with np.errstate(all="ignore"):
                generator = np.random.default_rng(seed)
                result = call_plainly(role, function, vectors, 0, problem.parameters, generator)
        except IndexError as error:
            raise Mistake(f"{role} goes out of bounds{origin(error, function)}: {error}.") from None
        except Exception as error:
            kind = (
                "has a wrong shape" if _is_about_shape(error) else f"raises {type(error).__name__}"
            )
            raise Mistake(f"{role} {kind}{origin(error, function)}: {error}.") from None
        for name, given, after in zip(ARGUMENTS[role], inputs, vectors, strict=False):
            if not np.array_equal(given, after):
                raise Mistake(f"{role} changes its input `{name}`, which it may only read.")
        _check_result(role, result, inputs)
        if writes and not np.isfinite(vectors[-1]).all():
            axis = int(np.argmin(np.isfinite(vectors[-1])))
            what = f"{vectors[-1][axis]} to {space.names[axis]}"
            raise Mistake(f"{role} writes {what}{_given(role, inputs)}; it must be finite.")
        calls.append((result, vectors[-1]))
    if calls[0][0] != calls[1][0] or not np.array_equal(calls[0][1], calls[1][1]):
        raise Mistake(
            f"{role} gives two results for one seed: its randomness escapes the seed. "
            "Draw only from `rng`, and keep nothing between calls."
        )
    return calls[0]


def _check_result(role: str, result: Any, inputs: tuple[Floats, ...]) -> None:
    if role == "step":
        is_pair = isinstance(result, tuple) and len(result) == 2 and np.ndim(result[1]) == 0
        if not is_pair or result[1] not in (RUNNING, SUCCESS, FAILURE):
            raise Mistake(
                f"step returns the wrong shape, {result!r}. It must return (reward, outcome), "
                "with False, True, RUNNING, SUCCESS or FAILURE as the outcome."
            )
        result = result[0]
    elif VECTORS[role][1]:
        if result is not None:
            target = ARGUMENTS[role][-3]
            raise Mistake(f"{role} returns a value, which is lost. Write it into `{target}`.")
        return
    if not isinstance(result, numbers.Real | np.bool_):
        raise Mistake(f"{role} returns the wrong shape, {result!r}, where one number belongs.")
    if not np.isfinite(float(result)) or (role == "likelihood" and float(result) < 0):
        need = "finite and not negative" if role == "likelihood" else "finite"
        raise Mistake(f"{role} returns {result}{_given(role, inputs)}; it must be {need}.")


def _given(role: str, inputs: tuple[Floats, ...]) -> str:
    pairs = zip(ARGUMENTS[role], inputs, strict=False)
    return " for " * bool(inputs) + " and ".join(f"{n} {v.round(4).tolist()}" for n, v in pairs)


def _is_about_shape(error: Exception) -> bool:
    words = "broadcast", "unpack", "sequence", "shape"
    return isinstance(error, ValueError) and any(word in str(error) for word in words)


def _play(problem: Problem, rng: np.random.Generator) -> tuple[list[Visit], str]:
    """Play a few episodes, and hold the heuristic against what really followed each state."""
    planner = Planner(problem, memory_mb=32)
    is_slow = code_of(problem).is_interpreted or code_of(problem).is_learned(
        planner.settings.heuristic
    )
    simulations = _SIMULATIONS // 10 if is_slow else _SIMULATIONS
    visits: list[Visit] = []
    estimates, returns = [], []
    for episode in range(_EPISODES):
        planner.reset()
        world, trail = World(problem, seed=0, episode=episode), []
        while not world.is_over and world.steps < 100:
            trail.append((world.state, world.discounted_return))
            action = planner.plan(simulations=simulations).action
            observation = world.step(action)
            if not world.is_over:
                planner.update(action, observation)
                visits.append((world.state, action))
        lacks_much = not world.is_over and problem.discount ** (0.75 * world.steps) > 0.5
        if code_of(problem).heuristic() and problem.discount > 0 and not lacks_much:
            # Late in an episode that is cut off, most of the return is still to come.
            kept = (
                trail if world.outcome in ("success", "failure") else trail[: len(trail) // 4 + 1]
            )
            for step, (state, before) in enumerate(kept):
                estimates.append(code_of(problem).estimate(state, rng))
                returns.append((world.discounted_return - before) / problem.discount**step)
    if not returns:
        return visits, ""
    estimate, actual = np.mean(estimates), np.mean(returns)
    if abs(estimate - actual) <= 1.5 * max(abs(actual), np.ptp(returns) / 2):
        return visits, ""
    return visits, (
        f"The heuristic is far off the returns: it says {estimate:.3g} on average, where the "
        f"planner went on to collect {actual:.3g}. It should estimate the reward still to come."
    )
