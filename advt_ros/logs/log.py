"""A log of any format, as the steps that a running planner would have made of it."""

import json
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..control.jobs import Step
from ..extras import require
from ..messages.adapters import Adapter
from ..model.problem import Problem
from ..planner.record import StepRecord
from .csv_file import Start, read_csv
from .definitions import FORMAT, SETTINGS, STEPS

logger = logging.getLogger("advt_ros.logs")


class Changed(NamedTuple):
    """The parameters that a recorded planner had from here on."""

    parameters: dict[str, Any]


class Event(NamedTuple):
    adapter: Adapter
    message: Any


Item = Start | Step | StepRecord | Changed | Event


class Log:
    def __init__(self, path: str | Path) -> None:
        self.path = path = Path(path).expanduser()
        if not path.exists():
            raise ValueError(f"There is no log {path}.")
        if path.name == "metadata.yaml":
            path = path.parent
        is_bag = path.is_dir() or path.suffix in (".mcap", ".db3", ".bag")
        self.bag = require("advt_ros.logs.bags", extra="bags").Bag(path) if is_bag else None
        self.has_records = bool(self.bag and self.bag.find(STEPS))

    def recorded_parameters(self) -> dict[str, Any]:
        """Those with which a recording began."""
        if not (self.bag and (topic := self.bag.find(SETTINGS))):
            return {}
        first = next(self.bag.messages([topic]), None)
        return parameters_in(first.content, self.path) if first else {}

    def items(self, problem: Problem, parameters: Mapping[str, Any]) -> Iterator[Item]:
        """`parameters` are a node's. Nothing is kept, however long the log."""
        if not self.bag:
            return read_csv(self.path, problem)
        from .ticks import Ticks

        return Ticks(self.bag, problem, parameters).items()


def parameters_in(message: Any, path: Path) -> dict[str, Any]:
    try:
        record = json.loads(message.data)
        version, parameters = record["format"], dict(record["parameters"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path} has something else than settings on {SETTINGS}.") from None
    if version != FORMAT:
        raise ValueError(f"{path} has format {version!r}, but this release reads format {FORMAT}.")
    return parameters


def period_of(problem: Problem, parameters: Mapping[str, Any]) -> float:
    return float(
        parameters.get("period") or getattr(problem.parameters, "period", 0) or problem.step_seconds
    )
