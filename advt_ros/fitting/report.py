"""A fit in words, as a parameter file and as a plot."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..extras import require
from ..jit.compiler import Floats
from ..model.problem import Problem
from ..settings.parameter_files import PLANNER, format_parameters
from .data import Data
from .fit import Comparison, Estimate, Result

_MARK, _MOST_PLOTS = "Written by advt fit", 8


def describe(estimate: Estimate) -> str:
    if estimate.interval:
        return "95 %: {:.4g} to {:.4g}".format(*estimate.interval)
    is_kept = math.isclose(estimate.value, estimate.unknown.start)
    return "the data cannot tell it" + (
        ", so it is as given" if is_kept else "; others fit as well"
    )


def compare(comparison: Comparison, data: Data, problem: Problem) -> list[str]:
    """How well each model predicts the next step."""
    rows, (given, fitted) = _predictable(data), comparison.scores
    rows[: comparison.rows.start or 0] = False
    gain = (fitted.logs - given.logs)[rows].sum() / max(data.has_readings[rows].sum(), 1)
    lines = [f"log-likelihood {gain:+.3g} a step"]
    for name, real, means, _ in _series(comparison, data, problem):
        if not np.isnan(real[rows]).all():
            before, after = (math.sqrt(np.nanmean((real - each)[rows] ** 2)) for each in means)
            lines.append(f"error of {name} {after:.3g}, where it was {before:.3g}")
    return lines


def _predictable(data: Data) -> Any:
    """The steps after an episode's first reading, which only the prior could predict."""
    rows, has_readings = np.zeros(len(data.commands), dtype=bool), data.has_readings
    for episode in data.episodes:
        rows[episode] = np.cumsum(has_readings[episode]) > has_readings[episode]
    return rows


def _series(
    comparison: Comparison, data: Data, problem: Problem
) -> Iterator[tuple[str, Floats, list[Floats], Floats]]:
    """For each axis that was read: its values, both means, and the fitted standard deviation."""
    scores, space = comparison.scores, problem.observation_space
    for axis, name in enumerate(problem.action_space.names):
        if not np.isnan(measured := data.measured[:, axis]).all():
            yield name, measured, [each.executed[:, axis] for each in scores], 0 * measured
    for axis, name in enumerate(space.names):
        if not (data.extra or np.isnan(data.readings[:, axis]).all()):
            means = [
                space.wrapped(each.predicted[:, 0], np.nan_to_num(data.readings.T))[:, axis]
                for each in scores
            ]
            yield name, data.readings[:, axis], means, np.sqrt(scores[1].predicted[:, 1, axis])


def check_writable(path: Path) -> None:
    """Only a file of an earlier fit may be replaced, and none that someone has edited since."""
    if not path.parent.is_dir():
        raise ValueError(f"There is no folder {path.parent}.")
    if path.exists():
        first, _, rest = (content := path.read_bytes()).partition(b"\n")
        is_plot = content.startswith(b"\x89PNG") and f"Software\0{_MARK}".encode() in content
        if not (is_plot or first == _first_line(rest).encode()):
            raise ValueError(f"{path} is not as advt fit wrote it, so it stays. Give another name.")


def write_parameters(path: Path, given: Mapping[str, Any], result: Result) -> None:
    """One section, for all nodes: so a simulator plays the fitted robot."""
    rounded = {
        name: np.vectorize(lambda x: float(f"{x:.5g}"))(value).tolist()
        for name, value in result.parameters.items()
    }
    text = format_parameters(PLANNER, {**given, **rounded}).replace(f"/**/{PLANNER}", "/**", 1)
    notes = "".join(f"# {each.unknown.name}: {describe(each)}\n" for each in result.estimates)
    check_writable(path)
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(f"{_first_line((notes + text).encode())}\n{notes}{text}".encode())
    draft.replace(path)


def _first_line(rest: bytes) -> str:
    return f"# {_MARK} ({hashlib.sha256(rest).hexdigest()[:12]})."


def plot(path: Path, comparison: Comparison, data: Data, problem: Problem) -> None:
    series = list(_series(comparison, data, problem))[:_MOST_PLOTS]
    figure = require("matplotlib.figure", extra="plot").Figure(
        (10, 1 + 2 * len(series)), layout="constrained"
    )
    panels = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    for panel, (name, real, (given, fitted), std) in zip(panels, series, strict=True):
        steps = np.arange(len(real))
        given, fitted = (np.where(_predictable(data), each, np.nan) for each in (given, fitted))
        panel.axvspan(comparison.rows.start or 0, len(real), color="0.93", label="held out")
        panel.plot(steps, given, color="0.6", linewidth=1, label="predicted, as given")
        panel.fill_between(steps, fitted - 2 * std, fitted + 2 * std, alpha=0.25)
        panel.plot(steps, fitted, linewidth=1, label="predicted, as fitted (95 %)")
        panel.plot(steps, real, ".", color="black", markersize=3, label="read")
        panel.set_ylabel(name, parse_math=False)
    panels[-1].set_xlabel("step")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    check_writable(path)
    figure.savefig(path, format="png", metadata={"Software": _MARK})
