"""Fits the unknowns to the data, and judges the result on a part that was held out."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..evaluation.workers import gather
from ..jit.compiler import Floats
from ..model.problem import ModelError, Problem
from ..problems import load_problem
from .data import Data
from .likelihood import Scores, has_missing_constant, score
from .optimiser import WIDEST, maximise
from .unknowns import DELAYS, Unknown, parameters_at

HELD_OUT = 0.25  # the last part of the data
_PARTICLES, _MOST_PARTICLES = 500, 32_000
_LONGEST = 0.015  # seconds of one pass over the data, beyond which it gets no more particles


@dataclass(frozen=True)
class Setup:
    """All that a worker needs beside the data."""

    problem: str
    model: dict[str, Any]
    delays: dict[str, float]  # as they are given
    period: float


class Estimate(NamedTuple):
    unknown: Unknown
    value: float
    interval: tuple[float, float] | None  # of 95 %, unless the data cannot tell it


class Comparison(NamedTuple):
    """Of the given and the fitted model, on some steps."""

    rows: slice
    scores: tuple[Scores, Scores]


class Result(NamedTuple):
    estimates: list[Estimate]
    parameters: dict[str, Any]
    log_likelihood: float
    held_out: Comparison  # Its fitted model has seen only the other steps.


class Fit:
    def __init__(self, setup: Setup, unknowns: Sequence[Unknown], data: Data) -> None:
        self._setup, self._unknowns, self._data = setup, unknowns, data
        self._problem = load_problem(setup.problem, **setup.model)
        self._start = [each.position(each.start) for each in unknowns]
        self._particles, self._passes, self._seconds = _PARTICLES, 0, 0.0
        told = np.flatnonzero(data.has_readings)
        self._split = int(told[min(round(len(told) * (1 - HELD_OUT)), len(told) - 1)])

    def run(self, pool: Executor | None, tasks: int, say: Callable[[str], None]) -> Result:
        self._check_constants()
        evaluate = partial(self._evaluate, pool, tasks, say)
        best, errors, trained = maximise(evaluate, self._sharpen, self._unknowns)
        is_vague = errors > WIDEST / 2 * np.array([each.unit for each in self._unknowns])
        # What the data cannot tell stays as it was given, unless that fits clearly worse.
        for index in np.flatnonzero(is_vague):
            given = np.where(np.arange(len(best)) == index, self._start, best)
            heights = evaluate(np.array([best, given] * 4))[:, 0]
            if heights[1::2].mean() > heights[::2].mean() - 2:
                best, trained[index] = given, given[index]
        estimates = [
            Estimate(each, each.value(at), None if vague else _interval(each, at, error))
            for each, at, error, vague in zip(self._unknowns, best, errors, is_vague, strict=True)
        ]
        height = float(evaluate(np.array([best] * 4))[:, 0].mean())
        held_out = self.compare(self._at(trained), self._data, slice(self._split, None))
        return Result(estimates, self._at(best), height, held_out)

    def compare(self, parameters: dict[str, Any], data: Data, rows: slice) -> Comparison:
        given, fitted = (self._score(each, data, predicts=True) for each in ({}, parameters))
        return Comparison(rows, (given, fitted))

    def _at(self, position: Any) -> dict[str, Any]:
        return parameters_at(self._unknowns, position, self._problem)

    def _score(self, parameters: dict[str, Any], data: Data, predicts: bool = False) -> Scores:
        setup, count = self._setup, self._particles
        return score(
            self._problem, setup.delays | parameters, data, setup.period, count, 0, predicts
        )

    def _check_constants(self) -> None:
        self._score({}, self._data)  # Mistakes show here, and the workers find the code compiled.
        for index, each in enumerate(self._unknowns):
            if each.parameter in DELAYS or self._data.extra:
                continue
            nearby = np.array(self._start)
            nearby[index] += 0.1 * each.unit * (1 if each.start < each.high else -1)
            if has_missing_constant(self._problem, {}, self._at(nearby), self._data):
                raise ValueError(
                    f"The likelihood lacks a factor that depends on {each.name}, or does not match "
                    "`observe`, which would bias the fit. Make it a density that integrates to 1, "
                    "as normal_density is."
                )

    def _sharpen(self) -> bool:
        can = (
            self._particles < _MOST_PARTICLES and self._seconds < _LONGEST and not self._data.extra
        )
        self._particles *= 4 if can else 1
        return can

    def _evaluate(
        self, pool: Executor | None, tasks: int, say: Callable[[str], None], points: Floats
    ) -> Floats:
        numbered = [(self._passes + index, self._at(each)) for index, each in enumerate(points)]
        work = partial(_passes, self._setup, self._particles, self._split)
        jobs: list[Any] = [partial(work, numbered[part::tasks]) for part in range(tasks)]
        done = gather(pool, jobs, self._data) if pool else (job(self._data) for job in jobs)
        rows = np.array(sorted(row for part in done for row in part))
        self._passes, self._seconds = self._passes + len(points), float(np.median(rows[:, 3]))
        say(f"{self._passes} passes over the data, log-likelihood {rows[:, 1].max():.1f}")
        return rows[:, 1:3]


def _interval(unknown: Unknown, position: float, error: float) -> tuple[float, float]:
    return unknown.value(position - 1.96 * error), unknown.value(position + 1.96 * error)


_worker = threading.local()


def _passes(
    setup: Setup, particles: int, split: int, numbered: list[tuple[int, dict[str, Any]]], data: Data
) -> list[tuple[float, ...]]:
    """For each: its number, the log-likelihood of all steps and of the first, and the seconds."""
    if getattr(_worker, "setup", None) != setup:
        _worker.setup, _worker.problem = setup, load_problem(setup.problem, **setup.model)
    problem: Problem = _worker.problem
    rows: list[tuple[float, ...]] = []
    for number, parameters in numbered:
        started = time.thread_time()
        try:
            logs = score(
                problem, setup.delays | parameters, data, setup.period, particles, number
            ).logs
        except (ModelError, ValueError):  # A search goes where no user would.
            logs = np.array([-math.inf])
        rows.append((number, logs.sum(), logs[: split or 1].sum(), time.thread_time() - started))
    return rows
