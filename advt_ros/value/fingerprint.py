"""What a guide remembers of its problem, in plain text, and how another problem differs."""

import hashlib
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from ..jit.sources import PortableSources
from ..model.problem import Problem, code_of
from ..model.spaces import Axis, Discrete

_ROLES = ("start", "step", "observe", "likelihood", "log_likelihood", "derive")
_CODE, _TABLE = "code ", "table "


def axes_of(problem: Problem) -> dict[str, list[str]]:
    spaces = problem.state_space, problem.action_space, problem.observation_space
    return {
        space.kind: [_describe(axis, space is problem.action_space) for axis in space.axes]
        for space in spaces
    }


def _describe(axis: Axis, is_action: bool) -> str:
    if isinstance(axis, Discrete):
        return f"{axis.name} ({axis.count} values)"
    limits = f" ({axis.low:.10g} to {axis.high:.10g}{', periodic' * axis.periodic})"
    return axis.name + limits * is_action


def check_axes(trained: Mapping[str, list[str]], problem: Problem, path: str) -> None:
    for kind, axes in axes_of(problem).items():
        for number, (theirs, ours) in enumerate(zip_longest(trained.get(kind, []), axes), 1):
            if theirs != ours:
                raise ValueError(
                    f"The guide {path} is for other axes: its {kind} axis {number} is "
                    f"{theirs or 'missing'}, and that of {problem.name} is {ours or 'missing'}."
                )


def fingerprint_of(problem: Problem) -> dict[str, str]:
    functions = {**code_of(problem).functions, **code_of(problem).hooks}
    code = {
        f"the function {role}": _CODE + PortableSources(functions[role]).fingerprint
        for role in _ROLES
        if role in functions
    }
    horizon = {"the discount": _text(problem.discount), "max_steps": _text(problem.max_steps)}
    return code | horizon | values_of(problem.parameters)


def values_of(parameters: Any) -> dict[str, str]:
    return {name: _text(value) for name, value in parameters._asdict().items()}


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return (
            _TABLE + hashlib.sha256(repr(value.shape).encode() + value.tobytes()).hexdigest()[:16]
        )
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def differences(
    trained: Mapping[str, str], present: Mapping[str, str], ignored: Iterable[str] = ()
) -> list[str]:
    """A clause for each entry that differs."""
    clauses = []
    for name in sorted({*trained, *present} - {*ignored}):
        was, now = trained.get(name), present.get(name)
        if was is None or now is None:
            clauses.append(f"{name} is {'new' if was is None else 'gone'}")
        elif was != now:
            is_digest = now.startswith((_CODE, _TABLE))
            clauses.append(f"{name} has changed" if is_digest else f"{name} is {now}, not {was}")
    return clauses
