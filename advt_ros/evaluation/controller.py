"""A user's own controller: a class with `act` and `update`, which plays in the planner's place."""

import hashlib
import inspect
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..model.problem import Problem
from ..problems import import_source
from .world import World


class Controller:
    def __init__(self, name: str, problem: Problem) -> None:
        """`problem` is the planner's model, which the class gets if it takes an argument."""
        source, _, attribute = name.rpartition(":")
        if not (source and attribute.isidentifier()):
            raise ValueError(f"A controller is named as FILE.py:Class, not {name!r}.")
        module = import_source(source, "controller")
        self._class: Any = getattr(module, attribute, None)
        if not inspect.isclass(self._class):
            raise ValueError(f"{source} has no class {attribute}.")
        for method, arguments in ("act", ()), ("update", ("action", "observation")):
            if not _takes(getattr(self._class, method, None), None, *arguments):
                spelled = ", ".join(("self", *arguments))
                raise ValueError(f"{attribute} needs a method {method}({spelled}).")
        self._name, self._problem = name, problem
        self.digest = hashlib.sha256(Path(str(module.__file__)).read_bytes()).hexdigest()[:16]

    def play(self, world: World) -> None:
        """With a new instance, so that no episode depends on the one before."""
        space, arguments = self._problem.action_space, [self._problem]
        own = self._call(self._class, *arguments * _takes(self._class, *arguments))
        while not world.is_over:
            wanted = self._call(own.act)
            try:
                action = space.nearest(space.vector(wanted))  # as a robot's limits would
            except ValueError as error:
                raise ValueError(f"act of {self._name} returned {wanted!r}. {error}") from None
            observation = world.step(action)
            if not world.is_over:
                self._call(own.update, action, observation)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:  # It is the user's code.
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{place.filename}, line {place.lineno}"
            raise ValueError(f"The controller {self._name} raised {error!r} at {where}.") from None


def _takes(function: Any, *arguments: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except (TypeError, ValueError):
        return False
    return True
