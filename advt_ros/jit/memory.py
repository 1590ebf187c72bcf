"""How data is laid out for compiled code."""

import struct
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats32 = NDArray[np.float32]
Records = Any  # a structured array, whose elements compiled code reads by field name


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def pool(shape: int | tuple[int, ...], dtype: Any) -> Any:
    """Zeros that have their cache lines to themselves, and whose pages cannot fault later."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.full(size + 128, 0, dtype=np.uint8)
    offset = -memory.ctypes.data % 64
    return memory[offset : offset + size].view(dtype).reshape(shape)


class _Image:
    """The base of an image's array. It owns the tables to which the image points."""

    def __init__(self, values: tuple[Any, ...]) -> None:
        self.values = values
        self._words = np.frombuffer(_pack(values) or bytes(8), dtype=np.int64)
        self.__array_interface__ = self._words.__array_interface__
        _images[self._words.ctypes.data] = self


_images: WeakValueDictionary[int, _Image] = WeakValueDictionary()


def image_of(values: tuple[Any, ...]) -> NDArray[np.int64]:
    """A named tuple as Numba lays it out. The array keeps the tuple, and so its tables, alive."""
    return np.asarray(_Image(values))


def values_at(address: int) -> Any:
    """The named tuple whose image lies at this address."""
    return _images[address].values


def as_c_arguments(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """For an intrinsic: each array as the pointer to its data, and all else as it is."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(kinds, values, strict=True)
    ]


@intrinsic
def prefetch(typing: Any, array: Any) -> Any:
    """Have the processor load the start of an array that will soon be read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # to read, into every cache, data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(f.type for f in flags)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(data, cgutils.voidptr_t), *flags])
        return context.get_dummy_value()

    return types.void(array), generate


def _pack(value: Any) -> bytes:
    if isinstance(value, np.ndarray):  # Numba's array struct, with no owner
        words = (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
        return struct.pack(f"{len(words)}q", *words)
    if isinstance(value, tuple):
        return b"".join(map(_pack, value))
    return struct.pack("d" if isinstance(value, float) else "q", value)
