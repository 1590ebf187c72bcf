"""A CSV file with one row for each step, as spreadsheets save it."""

import codecs
import csv
import itertools
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..control.jobs import Step
from ..model.problem import Problem
from ..model.spaces import Axis, Discrete

logger = logging.getLogger("advt_ros.logs")

_SEPARATORS, _TITLE_LINES = ",;\t|", 50
_MISSING = "", "nan", "na", "n/a", "#n/a"
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")  # It may be thousands.


class Start(NamedTuple):
    """Of an episode."""

    episode: int


def read_csv(path: Path, problem: Problem) -> Iterator[Start | Step]:
    """A row has a command, and what was observed after it. A column `episode` parts them."""
    actions, observations = problem.action_space, problem.observation_space
    axes = [*actions.axes, *observations.axes]
    table = _Table(path, [axis.name for axis in axes] + ["episode"])
    if not any(name in table.columns for name in observations.names):
        raise ValueError(f"{path} has none of the columns {', '.join(observations.names)}.")
    if lacking := [axis.name for axis in axes if axis.name not in table.columns]:
        logger.warning(
            f"{path} has no column {', '.join(lacking)}: a command is then the safe one."
        )
    table.check_numbers()
    defaults = [*problem.safe_action, *[math.nan] * len(observations)]
    episode, count = None, 0
    for line, cells in table.rows():
        try:
            values = [
                _number(cells[axis.name], axis) if axis.name in cells else default
                for axis, default in zip(axes, defaults, strict=True)
            ]
            command = actions.vector(values[: len(actions)])
            observation = observations.member(values[len(actions) :], missing_allowed=True)
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
        if episode is None or cells.get("episode", "") not in ("", episode):
            yield Start(count)
            episode, count = cells.get("episode", ""), count + 1
        read = np.flatnonzero(~np.isnan(observation)).tolist()
        yield Step(command, observation, {"observation": read} if read else {})


class _Table:
    def __init__(self, path: Path, names: list[str]) -> None:
        self._path, self._encoding = path, _encoding_of(path)
        known = {name.casefold(): name for name in names}
        with path.open(encoding=self._encoding, newline="") as file:
            lines = list(itertools.islice(file, _TITLE_LINES))
        headers = [
            (line, separator, [cell.strip().casefold() for cell in cells])
            for line, text in enumerate(lines)
            for separator in _SEPARATORS
            for cells in csv.reader([text.replace("\0", "")], delimiter=separator)
        ]
        # Of equals the last, since a title may be a column's name.
        found = max(
            headers, key=lambda h: (len(known.keys() & h[2]), h[0], len(h[2])), default=None
        )
        if found is None or not known.keys() & found[2]:
            raise ValueError(f"{path} has no header with any of the columns {', '.join(names)}.")
        self._first, self._separator, self._header = found
        self.columns = {known[c]: index for index, c in enumerate(self._header) if c in known}
        if twice := [name for name in self.columns if self._header.count(name.casefold()) > 1]:
            raise ValueError(f"{path} has the column {twice[0]} twice.")
        self._only = len(self._header) == 1  # Then a comma can only be a decimal one.

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        with self._path.open(encoding=self._encoding, newline="") as file:
            lines = itertools.islice(file, self._first + 1, None)
            reader = csv.reader(lines, delimiter=";" if self._only else self._separator)
            try:
                for cells in ([cell.strip() for cell in row] for row in reader):
                    line = self._first + 1 + reader.line_num
                    if any(cells[len(self._header) :]):
                        raise ValueError(
                            f"{self._path}, line {line} has more cells than the header."
                        )
                    cells += [""] * len(self._header)
                    if any(cells):
                        yield line, {name: cells[index] for name, index in self.columns.items()}
            except csv.Error as error:
                raise ValueError(f"{self._path} is no CSV file: {error}.") from None

    def check_numbers(self) -> None:
        """Refuse a column in which 1,120 stands beside 963, and so may well mean 1120."""
        grouped, plain, decimal = {}, set(), set()
        for _, cells in self.rows():
            for name, cell in cells.items():
                if _GROUPED.fullmatch(cell):
                    grouped[name] = cell
                elif re.fullmatch(r"-?\d{3}", cell):
                    plain.add(name)
                elif re.search(r"\d[.,]\d", cell):
                    decimal.add(name)
        if names := sorted(grouped.keys() & plain - decimal):
            raise ValueError(
                f"{self._path}: {grouped[names[0]]!r} in the column {names[0]} seems to have a "
                "thousands separator. Save the numbers without one."
            )


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16"
        file.seek(0)
        try:
            for line in file:
                line.decode()
        except UnicodeDecodeError:
            return "latin-1"
    return "utf-8-sig"


def _number(cell: str, axis: Axis) -> float:
    labels = [label.casefold() for label in axis.labels] if isinstance(axis, Discrete) else []
    if cell.casefold() in labels:
        return labels.index(cell.casefold())
    if cell.casefold() in _MISSING:
        return math.nan
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{cell!r} in the column {axis.name} is no number.") from None
