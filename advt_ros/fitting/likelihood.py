"""How likely a model makes each step of the data, by a bootstrap particle filter."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..belief.filter import Filter, first_estimate
from ..belief.prior import Prior
from ..belief.simulator import Simulator, Step
from ..belief.update import Buffers, correct, predict
from ..jit import calls
from ..jit.calls import Model
from ..jit.compiler import Floats, entry_point
from ..jit.random import Rng
from ..model.actuator import Actuator
from ..model.particle_sets import real_axes, resample
from ..model.problem import Problem, code_of, snapshot_of
from ..settings.parameter_files import split_model
from ..settings.schema import Settings
from .data import Data

_IMPOSSIBLE = -750.0  # the log of a likelihood that has underflowed
_SCARCE = 30  # particles that explain an episode's first reading, below which it is tempered
_PREDICTORS, _WIDENINGS = 200, 8  # particles, and rounds


class Scores(NamedTuple):
    logs: Floats  # [step]: the log-likelihood, given the steps before
    executed: Floats  # [step, axis]: the action as the model expects it
    predicted: Floats  # [step, mean or std, axis]: the readings, if they were asked for


def simulator_with(problem: Problem, parameters: Mapping[str, Any], seed: Any) -> Simulator:
    changed = snapshot_of(problem)
    changed.set_parameters(**split_model(parameters)[0])
    code = code_of(changed)
    model = code.model("rollout", code.parameters, changed.discount, changed.max_steps)
    return Simulator(changed, model, 1.0, np.random.default_rng(seed))


def score(
    problem: Problem,
    parameters: Mapping[str, Any],
    data: Data,
    period: float,
    particles: int,
    seed: Any,
    predicts: bool = False,
) -> Scores:
    """The task's goal and its crashes end nothing here, since the log goes on regardless."""
    delays = parameters.get("command_delay", 0.0), parameters.get("command_lag", 0.0)
    actuator = Actuator.at_rest(problem).timed(*delays, period)
    expected = np.vstack([actuator.executed_series(data.commands[rows]) for rows in data.episodes])
    simulator = simulator_with(problem, parameters, seed)
    simulator.heeds_ends = False
    logs = _of_measured_actions(data.measured - expected, problem)
    predicted = np.full((len(logs) * predicts, 2, data.readings.shape[1]), math.nan)
    if data.extra:
        logs += data.extra.log_likelihoods(len(logs), simulator.problem.parameters)
        return Scores(logs, expected, predicted)
    actions = np.where(np.isnan(data.measured), expected, data.measured)
    for rows in data.episodes:
        steps = actions[rows], data.readings[rows], logs[rows], predicted[rows]
        _filter_episode(simulator, particles, *steps)
    return Scores(logs, expected, predicted)


def _of_measured_actions(errors: Floats, problem: Problem) -> Floats:
    """Gaussian, with the variance that fits best. None is better known than to a thousandth."""
    space, counts = problem.action_space, np.count_nonzero(~np.isnan(errors), axis=0)
    variances = np.nansum(errors**2, axis=0) / np.maximum(counts, 1)
    variances += (1e-3 * (space.high - space.low)) ** 2 + 1e-18
    return -0.5 * np.nansum(errors**2 / variances + np.log(math.tau * variances), axis=1)


def _filter_episode(
    simulator: Simulator, count: int, actions: Floats, readings: Floats, logs: Floats, out: Floats
) -> None:
    """A step that few particles explain is left to the planner's own filter, which is slower.

    In a search that is only the first reading, at which a wide prior may meet a sharp sensor.
    """
    states, done = simulator.starts(count), 0
    told = np.flatnonzero((~np.isnan(readings)).any(axis=1)).tolist()

    def run(rows: slice) -> float:
        return _run(simulator, states, actions[rows], readings[rows], logs[rows], out[rows])

    for row in told if len(out) else told[:1]:
        run(slice(done, row))
        before, log, done = states.copy(), logs[row], row + 1
        if run(slice(row, done)) < _SCARCE:
            prior = Prior(simulator.problem.state_space, before, is_start=not row)
            updater = Filter(simulator, prior, _settings(count), math.inf)
            step = Step(actions[row], readings[row])
            if estimate := updater.update(first_estimate(before), step, tempers=True):
                states, logs[row] = estimate.sample.copy(), log + estimate.log_evidence
            elif len(out):  # The model cannot explain it, but later predictions must go on from it.
                states = _nearest(simulator, before, step)
    run(slice(done, None))


def _nearest(simulator: Simulator, states: Floats, step: Step) -> Floats:
    """The states that fit best, if the step's noise is drawn ever wider."""
    states = simulator.moved(states, step.action, len(states))
    is_real, rng = real_axes(simulator.problem.state_space), simulator.rng
    for _ in range(_WIDENINGS):
        wider = states + 2 * is_real * states.std(axis=0) * rng.normal(size=states.shape)
        both = simulator.problem.state_space.wrapped(np.vstack([states, wider]))
        states = both[np.argsort(-simulator.fits(both, step))[: len(states)]]
    return states


@lru_cache
def _settings(particles: int) -> Settings:
    return Settings().changed({"particles": particles})


def _run(
    simulator: Simulator,
    states: Floats,
    actions: Floats,
    readings: Floats,
    logs: Floats,
    out: Floats,
) -> float:
    work = np.empty_like(states), *np.empty((3, len(states))), np.empty(readings.shape[1])
    size = _filter(simulator.model, simulator.noise, states, actions, readings, logs, out, *work)
    if math.isnan(size):
        raise code_of(simulator.problem).fault("step")
    return size


@entry_point
def _filter(
    model: Model,
    rng: Rng,
    states: Floats,
    actions: Floats,
    readings: Floats,
    logs: Floats,
    predicted: Floats,
    moved: Floats,
    log_weights: Floats,
    fits: Floats,
    weights: Floats,
    sample: Floats,
) -> float:
    """Add each step's evidence to `logs`. Returns the last effective size, or NaN for a fault."""
    count, squares = len(states), 1.0
    for i in range(count):
        log_weights[i] = -math.log(count)
    for t in range(len(actions)):
        if math.isnan(predict(model, rng, states, fits, actions[t], False, moved)):
            return math.nan
        for k in range(_PREDICTORS if len(predicted) else 0):
            calls.observe(model, rng, moved[k * count // _PREDICTORS], actions[t], sample)
            for axis in range(len(sample)):  # Welford's running mean and variance
                mean, variance = (predicted[t, 0, axis], predicted[t, 1, axis]) if k else (0.0, 0.0)
                change = sample[axis] - mean
                predicted[t, 0, axis] = mean + change / (k + 1)
                predicted[t, 1, axis] = (variance + change * change / (k + 1)) * k / (k + 1)
        out = Buffers(moved, fits, weights, sample)
        evidence = correct(model, rng, log_weights, actions[t], readings[t], 1.0, out)
        if math.isnan(evidence):
            return math.nan
        logs[t], squares = logs[t] + (_IMPOSSIBLE if evidence == -math.inf else evidence), 0.0
        for i in range(count):
            weights[i] = 1.0 / count if evidence == -math.inf else weights[i]
            squares += 1.0 if evidence == -math.inf else weights[i] ** 2
        resample(rng, moved, weights, states)
    return 1.0 / squares


def has_missing_constant(
    problem: Problem, parameters: Mapping[str, Any], others: Mapping[str, Any], data: Data
) -> bool:
    """Whether the likelihood's integral over the readings differs between two close settings.

    If it does not, the ratio of the two has a mean of 1 over readings that are drawn under one.
    """
    pair = [simulator_with(problem, each, 0) for each in (parameters, others)]
    if not pair[0].model.likelihood:
        return False
    actions = data.commands[np.arange(2000) * len(data.commands) // 2000]
    verdicts = []
    for own, other in pair, pair[::-1]:
        logs = []
        for state, action in zip(own.starts(len(actions))[:, None], actions, strict=True):
            state = own.moved(state, action, 1)
            step = Step(action, own.readings(state, action)[0])
            logs.append(other.fits(state, step)[0] - own.fits(state, step)[0])
        ratios = np.exp(np.array(logs)[~np.isnan(logs)])
        verdicts.append(abs(ratios.mean() - 1) > 5 * ratios.std() / math.sqrt(len(ratios)) + 1e-9)
    return all(verdicts)
