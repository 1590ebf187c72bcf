"""The bundled problems, and how any problem is found by its name."""

import importlib.util
import inspect
import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from ..model.pomdp_file import read_tables
from ..model.problem import Problem, code_of
from ..model.tabular import tabular_problem
from ..settings.options import UNSET, unknown_name
from ..settings.presets import SHORT_NAMES
from .siblings import import_from

# Name: the module in this folder, and the arguments of its `make_problem`.
BENCHMARKS: dict[str, tuple[str, tuple[int, ...]]] = {
    "pushbox2d": ("pushbox", (2,)),
    "pushbox3d": ("pushbox", (3,)),
    "parking2d": ("parking", (2,)),
    "parking3d": ("parking", (3,)),
    "sensor_placement6": ("sensor_placement", (6,)),
    "sensor_placement8": ("sensor_placement", (8,)),
    "sensor_placement10": ("sensor_placement", (10,)),
    "sensor_placement12": ("sensor_placement", (12,)),
    "vdp_tag": ("vdp_tag", ()),
    "lunar_lander": ("lunar_lander", ()),
}
CLASSICS = ("tiger", "lqg", "light_dark", "rock_sample", "pendulum")
DETOURS = ("heaven_hell", "far_light", "signpost", "plume", "building_search")
BUNDLED = BENCHMARKS | {name: (name, ()) for name in (*CLASSICS, *DETOURS, "gamble")}
BUNDLED |= {"navigation": (".navigation", ())}


def load_problem(name: str, /, **parameters: Any) -> Problem:
    """A bundled problem, `package.module:function`, `file.py` or `file.pomdp`.

    Keywords set its parameters. The function defaults to `make_problem`, and gets those keywords
    that it names as arguments.
    """
    name = SHORT_NAMES.get(str(name), str(name))
    factory = _factory(name)
    entries = inspect.signature(factory).parameters
    taken = {key: parameters.pop(key) for key in parameters.keys() & entries.keys()}
    problem = factory(**taken)
    if not isinstance(problem, Problem):
        raise ValueError(f"{name} must return a Problem, not {type(problem).__name__}.")
    problem.name = name
    code_of(problem).bundled_as = name if name in BUNDLED else ""
    code_of(problem).arguments = {key: entry.default for key, entry in entries.items()} | taken
    optional = {key for key, option in problem.options.items() if option.optional}
    unset = {key for key in optional if isinstance(v := parameters.get(key), str) and v == UNSET}
    problem.set_parameters(**{key: parameters[key] for key in parameters if key not in unset})
    return problem


def _is_pomdp_file(name: str) -> bool:
    """Where there is no such file, `package.pomdp` may still name a module."""
    if not name.lower().endswith(".pomdp"):
        return False
    try:
        return Path(name).is_file() or not importlib.util.find_spec(name)
    except (ImportError, OSError):
        return True


def _factory(name: str) -> Any:
    if name in BUNDLED:
        module, arguments = BUNDLED[name]
        return partial(importlib.import_module(f".{module}", __name__).make_problem, *arguments)
    if _is_pomdp_file(name):
        return lambda: tabular_problem(read_tables(name))
    source, _, function = name.partition(":")
    if not function and "." not in source:
        raise unknown_name("problem", name, BUNDLED)
    factory = getattr(import_source(source, "problem"), function or "make_problem", None)
    if not callable(factory):
        raise ValueError(f"{source} has no function {function or 'make_problem'}.")
    return factory


def import_source(source: str, kind: str) -> ModuleType:
    if not source.endswith(".py"):
        try:
            return importlib.import_module(source)
        except (ImportError, TypeError) as error:
            raise ValueError(f"Cannot import the {kind} {source}: {error}.") from error
    path = Path(source).expanduser().resolve()
    if not path.is_file():
        raise ValueError(f"There is no {kind} file {source}.")
    module = ModuleType(f"advt_{kind}_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    import_from(path.parent)
    # Not through the import system, whose bytecode cache misses an edit within the same second.
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module
