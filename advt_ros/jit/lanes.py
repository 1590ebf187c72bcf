"""Sixteen float32 numbers as one value, which LLVM maps to the processor's vector registers.

The search's loops are too short, and too full of maxima, for automatic vectorisation.
Lanes take + - * / with each other and with scalars.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .memory import as_c_arguments

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDICES = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), list(range(WIDTH)))


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _splat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INDICES.type, None))


def _define_operator(symbol: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [
            value
            if kind == _LANES
            else _splat(builder, context.cast(builder, value, kind, types.float32))
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(symbol)(lambda context: typer)
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType):
        lower_builtin(symbol, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _emit(signature: Any, instructions: Callable[..., Any]) -> Any:
    """An intrinsic whose `instructions` take the builder, then arguments, arrays as pointers."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result = instructions(builder, *as_c_arguments(context, builder, signature.args, arguments))
        return context.get_dummy_value() if signature.return_type == types.void else result

    return signature, generate


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _where(builder: Any, comparison: str, index: Any, chosen: Any, other: Any) -> Any:
    mask = builder.icmp_signed(comparison, _INDICES, _splat(builder, index))
    return builder.select(mask, _splat(builder, chosen), other)


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    return _emit(_LANES(types.float32), _splat)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    return _emit(
        _LANES(array, types.intp), lambda b, data, at: b.load(_address(b, data, at), align=4)
    )


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    return _emit(
        types.void(array, types.intp, _LANES),
        lambda b, data, at, values: b.store(values, _address(b, data, at), align=4),
    )


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    return _emit(_LANES(_LANES, _LANES), lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    return _emit(_LANES(_LANES, _LANES), lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    def instructions(builder: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{WIDTH}f32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.FloatType()(0.0), values], fastmath=["reassoc", "nsz"])

    return _emit(types.float32(_LANES), instructions)


@intrinsic
def with_lane(typing: Any, lanes: Any, index: Any, value: Any) -> Any:
    return _emit(
        _LANES(_LANES, types.int32, types.float32), lambda b, v, i, x: _where(b, "==", i, x, v)
    )


@intrinsic
def padded(typing: Any, lanes: Any, count: Any, padding: Any) -> Any:
    """The first `count` lanes, and `padding` in the others."""
    return _emit(
        _LANES(_LANES, types.int32, types.float32), lambda b, v, i, x: _where(b, ">=", i, x, v)
    )


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    def instructions(builder: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [_VECTOR])
        name = f"llvm.vector.reduce.fmax.v{WIDTH}f32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [values], fastmath=["nnan", "nsz"])

    return _emit(types.float32(_LANES), instructions)


@intrinsic
def bits_above(typing: Any, lanes: Any, threshold: Any) -> Any:
    """A bit for each lane, which is set if it holds more than the threshold."""

    def instructions(builder: Any, values: Any, limit: Any) -> Any:
        exceeds = builder.fcmp_ordered(">", values, _splat(builder, limit))
        return builder.zext(builder.bitcast(exceeds, ir.IntType(WIDTH)), ir.IntType(64))

    return _emit(types.int64(_LANES, types.float32), instructions)


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    return _emit(types.int64(types.int64), lambda b, word: b.cttz(word, cgutils.true_bit))


@intrinsic
def lane_of(typing: Any, lanes: Any, value: Any) -> Any:
    """The first lane that holds `value`, or WIDTH if none does."""

    def instructions(builder: Any, values: Any, wanted: Any) -> Any:
        matches = builder.fcmp_ordered("==", values, _splat(builder, wanted))
        first = builder.cttz(builder.bitcast(matches, ir.IntType(WIDTH)), cgutils.false_bit)
        return builder.zext(first, ir.IntType(64))

    return _emit(types.int64(_LANES, types.float32), instructions)
