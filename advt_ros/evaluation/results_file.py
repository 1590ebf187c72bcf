"""Results on disk: one JSON line for each episode, written as it finishes."""

import fcntl
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import BinaryIO

from ..settings.options import Option
from .experiment import Experiment, Result

logger = logging.getLogger("advt_ros.results")

FORMAT = 1
_OPENING = b'{"format": '
_FIELDS = {
    "episode": Option(0, low=0),
    "outcome": Option("", choices=("success", "failure", "timeout")),
    "discounted_return": Option(0.0),
    "steps": Option(0, low=1),
    "simulations": Option(0, low=0),
    "recoveries": Option(0, low=0),
    "cpu_seconds": Option(0.0, low=0),
}


class ResultsFile:
    """It may hold several experiments. Lines are only ever added."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._results: dict[str, dict[int, Result]] = {}
        self._unprepared: set[str] = set()  # problems
        self._has_warned = False
        file.seek(0)
        lines = file.read().splitlines(keepends=True)
        if lines and _is_cut_short(lines[-1]):
            lines.pop()
        for number, line in enumerate(lines, 1):
            if line.strip():
                experiment, result = _parse(line, f"{file.name}, line {number},")
                self.results(experiment).setdefault(result.episode, result)
                settings = experiment.settings
                if settings.get("heuristic") == "learned" and "prepare_seconds" not in settings:
                    self._unprepared.add(experiment.problem)
        file.truncate(sum(map(len, lines)))
        if lines and not lines[-1].endswith(b"\n"):
            file.write(b"\n")

    def results(self, experiment: Experiment) -> dict[int, Result]:
        return self._results.setdefault(experiment.key, {})

    def as_begun(self, experiment: Experiment) -> Experiment:
        """Results of a release that had no preparation go on without it."""
        settings = {k: v for k, v in experiment.settings.items() if k != "prepare_seconds"}
        is_old = experiment.problem in self._unprepared and "max_failure" not in settings
        if not is_old or settings == experiment.settings:
            return experiment
        if not self._has_warned:
            self._has_warned = True
            logger.warning(
                f"{self._file.name} was begun by a release that did not prepare, so these episodes "
                "do not either. Use another file to measure the planner as it is now."
            )
        return replace(experiment, settings=settings)

    def add(self, experiment: Experiment, result: Result) -> None:
        about = {k: v for k, v in asdict(experiment).items() if v or k != "controller"}
        line = {"format": FORMAT, **asdict(result), "experiment": about}
        self._file.write(json.dumps(line).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.results(experiment)[result.episode] = result


@contextmanager
def open_results(path: Path) -> Iterator[ResultsFile]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"Another run is writing to {path}.") from None
        yield ResultsFile(file)


def _is_cut_short(line: bytes) -> bool:
    """Whether a crash stopped the writing of this line."""
    if line.endswith((b"\n", b"\r")) or not _OPENING.startswith(line[: len(_OPENING)]):
        return False
    try:
        json.loads(line)
    except ValueError:
        return True
    return False


def _parse(line: bytes, where: str) -> tuple[Experiment, Result]:
    try:
        record = json.loads(line.decode("utf-8-sig"))
        if (version := record["format"]) == FORMAT:
            fields = {name: option.parse(name, record[name]) for name, option in _FIELDS.items()}
            return Experiment(**record["experiment"]), Result(**fields)
    except (ValueError, KeyError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{where} is not an episode's result in UTF-8 JSON: {cause}.") from None
    raise ValueError(f"{where} has format {version!r}, but this release reads format {FORMAT}.")
