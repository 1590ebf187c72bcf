"""On a first start, a second process compiles the search while this one compiles all else."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache as once
from typing import Any

import numpy as np

from ..belief.belief import Belief
from ..jit import cache, progress
from ..jit.calls import NO_KERNELS, Model
from ..model.problem import Problem
from ..model.spaces import Discrete
from ..search.driver import Search
from ..settings.schema import Settings
from .slots import own_slots

_PATIENCE = 900  # seconds, on a slow board; after them this process compiles the search itself
_COMMAND = f"import sys; sys.path = sys.argv[1:]; import {__name__} as it; it.compile_search()"


@once
def start() -> subprocess.Popen[bytes] | None:
    with suppress(OSError):
        if len(os.sched_getaffinity(0)) > 1 and cache.cache_root() and not cache.load(_mark()):
            quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            helper = subprocess.Popen([sys.executable, "-c", _COMMAND, *sys.path], **quiet)
            atexit.register(helper.kill)
            return helper
    return None


def compile_filter_meanwhile(problem: Problem, model: Model, settings: Settings) -> None:
    if (helper := start()) and helper.poll() is None:
        belief = Belief(problem, model, settings, np.random.default_rng(0))
        belief.warm_up(whole=not own_slots(problem))


def wait() -> None:
    """Whatever the other process has not left in the cache is compiled when it is called."""
    if (helper := start()) and helper.poll() is None:
        progress.announce(Search.__module__)
        with suppress(subprocess.TimeoutExpired):
            helper.wait(_PATIENCE)


def compile_search() -> None:
    """Its code is the same for all problems, and calls none while it warms up."""
    axes: Any = {name: [Discrete(name, 2)] for name in ("state", "action", "observation")}
    problem = Problem(**axes, start=_start, step=_step, observe=_observe)
    model = Model(0, 0, 0, 0, 0, 0, NO_KERNELS.memory, problem.discount, problem.max_steps)
    Search(problem, model, Settings(), 2**20, None).warm_up()
    cache.store(_mark(), b"compiled")


def _mark() -> str:
    return f"{cache.source_digest(Search.__module__)}/search"


def _start(state: Any, p: Any, rng: Any) -> None:
    state[0] = 0


def _step(state: Any, action: Any, after: Any, p: Any, rng: Any) -> tuple[float, bool]:
    after[0] = 0
    return 0.0, False


def _observe(state: Any, action: Any, observation: Any, p: Any, rng: Any) -> None:
    observation[0] = 0
