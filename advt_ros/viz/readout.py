"""One step in numbers: what was sensed, earned, believed and done."""

import math

import numpy as np

from ..model.problem import Problem
from ..model.spaces import Discrete
from ..planner.record import StepRecord

_AXES, _VALUES = 8, 3  # that are listed


def readout(record: StepRecord, problem: Problem) -> str:
    rows = {}
    if record.observation is not None and not np.isnan(record.observation).all():
        space = problem.observation_space
        entries = zip(space.names, space.spell(record.observation), record.observation, strict=True)
        rows["sensed"] = _some([f"{name}={text}" for name, text, x in entries if not math.isnan(x)])
    if not math.isnan(record.reward):
        rows["earned"] = f"{record.reward:.4g}"
    rows["believed"] = _some([_axis(record, problem, i) for i in range(len(problem.state_space))])
    if record.state is not None:
        rows["truth"] = _some(problem.state_space.describe(record.state).split(" "))
    if record.action is not None:
        rows["did"] = problem.action_space.describe(record.action)
    return "\n".join(f"{name:9}{text}" for name, text in rows.items())


def _axis(record: StepRecord, problem: Problem, index: int) -> str:
    axis, space = problem.state_space.axes[index], problem.state_space
    if not isinstance(axis, Discrete):
        values = space.unwrapped(record.particles)[:, index]
        return f"{axis.name}={values.mean():.3g}±{values.std():.2g}"
    shares = np.bincount(record.particles[:, index].astype(int)) / len(record.particles)
    likeliest = [value for value in np.argsort(-shares)[:_VALUES] if shares[value]]
    parts = (f"{axis.labels[v] if axis.labels else v} {shares[v]:.0%}" for v in likeliest)
    return f"{axis.name}=({', '.join(parts)})"


def _some(entries: list[str]) -> str:
    return "  ".join(entries[:_AXES]) + f"  and {len(entries) - _AXES} more" * (
        len(entries) > _AXES
    )
