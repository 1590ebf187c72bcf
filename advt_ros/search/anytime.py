"""Run simulations until a count, a deadline or a request to stop."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..model.jit import entry_point
from .simulation import simulate
from .tree import Tree
from .workspace import Workspace

_SECONDS_BETWEEN_LOOKS = 40e-6


@intrinsic
def _read_clock(typing: Any, clock: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, real = ir.IntType(64), ir.DoubleType()
        time = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
        kind = ir.FunctionType(ir.IntType(32), [ir.IntType(32), time.type])
        function = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(function, [arguments[0], time])
        seconds, nanoseconds = (
            builder.sitofp(builder.extract_value(builder.load(time), i), real) for i in (0, 1)
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, real(1e-9)))

    return types.float64(types.int32), generate


@entry_point
def run(
    tree: Tree, work: Workspace, count: int, clock: int, deadline: float, stop: NDArray[np.bool_]
) -> None:
    """Simulate at least once, and on until the tally reaches `count` or `clock` the deadline."""
    tally = work.tally[0]
    batch, next_look, last_look = 1, tally.simulations + 1, _read_clock(clock)
    while tally.simulations < count:
        simulate(tree, work)
        tally.simulations += 1
        if tally.fault or stop[0]:
            return
        if tally.simulations == next_look:
            # Reading the clock can cost more than a simulation, so it is done in batches.
            now = _read_clock(clock)
            if now >= deadline:
                return
            batch = batch + 1 if now - last_look < _SECONDS_BETWEEN_LOOKS else (batch + 1) // 2
            next_look, last_look = next_look + batch, now
