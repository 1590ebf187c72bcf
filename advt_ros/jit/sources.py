"""Follow a problem's function into the helpers and constants that it uses.

One walk yields a copy in which every helper is compiled too, so that problems need no decorators,
and a fingerprint of all that the function can read, so that a cache can never hold older code.
"""

import ast
import dis
import hashlib
import importlib
import inspect
import re
import textwrap
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from .compiler import helper
from .contents import attributes_of, contents_of, is_installed, is_standard, package_of

StandIns = tuple[tuple[Any, Any], ...]
_REFLECTION = {"getattr", "vars", "__dict__"}  # Code that uses these may read any attribute.


class Sources:
    def __init__(
        self, function: Callable[..., Any], stand_ins: StandIns = (), compiler: Any = helper
    ) -> None:
        """The compiled copy uses the second of each pair of `stand_ins` in place of the first."""
        self._stand_ins, inner = {id(old): new for old, new in stand_ins}, function
        while hasattr(inner, "func"):  # A partial belongs to the package of its function.
            inner = inner.func
        self._own_packages = {"advt_ros", package_of(inner)}
        self._digest = hashlib.sha256()
        self._compiled: dict[FunctionType, Any] = {}
        self._compiler, self.is_recursive = compiler, False
        self._callers: list[FunctionType] = []
        self._names: set[str] = set()  # that any of the code uses
        self._is_reflective = False
        self._objects: dict[int, tuple[int, Any]] = {}  # by id. Held, so that no id is used twice.
        self._pending: deque[Any] = deque()  # Objects may nest deeper than Python's stack.
        self._unread: dict[type | ModuleType, dict[str, Any]] = {}  # attributes, by their owner
        self.compiled = self._follow(function, set())
        self._finish()
        self.fingerprint = self._digest.hexdigest()[:16]
        for dispatcher in self._compiled.values():
            # Machine code is linked by name, and two versions of a helper may meet in one process.
            dispatcher.py_func.__qualname__ += f"_{self.fingerprint}"

    def _follow(self, value: Any, names: set[str]) -> Any:
        """Record `value`, of which the attributes in `names` may be used, and return its copy."""
        if is_jitted(value):
            return self._compile(value.py_func)
        if isinstance(value, FunctionType) and self._is_own(value):
            return self._compile(value)
        if isinstance(value, ModuleType) and self._is_own(value):
            copy, used = ModuleType(value.__name__), sorted(names & vars(value).keys())
            for name in used:
                setattr(copy, name, self._follow(getattr(value, name), names - {name}))
            if not used or names & _REFLECTION:  # It is handed on, and read elsewhere.
                self._watch(value)
            return copy
        self._record(value)
        return self._stand_ins.get(id(value), value)

    def _compile(self, function: FunctionType) -> Any:
        if function in self._compiled:
            self.is_recursive |= function in self._callers
            self._record(list(self._compiled).index(function))
            return self._compiled[function]
        names = {name for code in _nested(function.__code__) for name in code.co_names}
        cells = function.__closure__ or ()
        closure = tuple(CellType() for _ in cells)
        scope = dict(function.__globals__)
        copy = FunctionType(function.__code__, scope, None, function.__defaults__, closure)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._compiled[function] = self._compiler(copy, boundscheck=True)
        self._callers.append(function)

        self._names |= names
        self._record_code(function)
        if function.__kwdefaults__:
            self._record(function.__kwdefaults__)
        if package_of(function) in self._own_packages:
            self._is_reflective |= bool(names & _REFLECTION)
            self._pending += _imports(function)
        if self._is_own(function):
            self._pending += [(k, v) for k, v in vars(function).items() if not k.startswith("__")]
        for name in sorted(names & scope.keys()):
            scope[name] = self._follow(scope[name], names)
        for cell, original in zip(closure, cells, strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                cell.cell_contents = self._follow(original.cell_contents, names)
        self._callers.pop()
        return self._compiled[function]

    def _finish(self) -> None:
        """Record what the code reaches through objects, classes and installed packages."""
        while True:
            while self._pending:
                value = self._pending.popleft()
                if isinstance(value, FunctionType):
                    self._compile(value)
                else:
                    self._record(value)
            # The owner of an attribute is not known from the code, so a name counts for all.
            for space, unread in self._unread.items():
                reads_all = self._is_reflective and self._is_own(space)
                for name in sorted(unread):
                    if reads_all or name in self._names or name.startswith("__"):
                        self._pending.append((getattr(space, "__qualname__", ""), name))
                        self._pending.append(unread.pop(name))
            if not self._pending:
                return

    def _watch(self, space: type | ModuleType) -> None:
        if space not in self._unread and not is_standard(space):
            self._unread[space] = attributes_of(space)

    def _is_own(self, value: FunctionType | ModuleType | type) -> bool:
        if isinstance(value, FunctionType):
            file = value.__code__.co_filename
        else:
            file = getattr(inspect.getmodule(value), "__file__", None) or ""
        is_ours = package_of(value) in self._own_packages or not is_installed(file)
        return is_ours and not is_standard(value)

    def _record_code(self, function: FunctionType) -> None:
        # Cached code imports its module by name when it is loaded.
        self._record((function.__module__, function.__defaults__))
        self._record_bytecode(function)

    def _record_bytecode(self, function: FunctionType) -> None:
        for code in _nested(function.__code__):
            constants = tuple(c for c in code.co_consts if not isinstance(c, CodeType))
            self._record((code.co_code, code.co_names, code.co_varnames, constants))

    def _record(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            self._record((str(value.dtype), value.shape))
            if value.dtype.hasobject:
                self._record(value.tolist())
            else:
                self._digest.update(value.tobytes())
        elif isinstance(value, tuple):
            self._record(f"tuple of {len(value)} {getattr(value, '_fields', '')}")
            self._watch(type(value))
            for entry in value:
                self._record(entry)
        elif isinstance(value, type):  # An enumeration's members and a named tuple's fields count.
            self._record((value.__qualname__, getattr(value, "_fields", ())))
            self._record(tuple(getattr(value, "__members__", {}).values()))
            if defaults := getattr(value, "_field_defaults", None):
                self._record(defaults)
            self._watch(value)
        elif id(value) in self._objects:
            self._write(f"object {self._objects[id(value)][0]}")
        elif (contents := contents_of(value)) is not None:
            self._objects[id(value)] = len(self._objects), value
            self._write(type(value).__qualname__)
            self._pending.append(contents)
            self._record_opaque(value)
        else:
            self._write(self._label(value))
            if isinstance(value, FunctionType) and not is_standard(value):
                self._pending.append(value)
            elif isinstance(value, ModuleType | Enum):
                self._watch(value if isinstance(value, ModuleType) else type(value))
            self._record_opaque(value)

    def _record_opaque(self, value: Any) -> None:
        """A `vectorize` or a `cfunc` brings machine code, whose origin is out of sight."""
        if callable(value) and package_of(type(value)) == "numba":
            self._write(uuid.uuid4())

    def _label(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return value.__name__
        if callable(value) and hasattr(value, "__qualname__"):
            return f"{getattr(value, '__module__', '')}.{value.__qualname__}"
        return value  # An address in its text only costs a cache miss.

    def _write(self, value: Any) -> None:
        self._digest.update(f"{value!r};".encode())


class PortableSources(Sources):
    """Its fingerprint is the same on any machine and Python, whatever the file's name or layout.

    Stored guides hold such fingerprints, so that of plain functions and constants must not change.
    """

    def _record_code(self, function: FunctionType) -> None:
        try:
            # From the code, since a decorator's wrapper would show the source of what it wraps.
            text = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function.__code__))))
        except (OSError, SyntaxError):
            self._record(function.__defaults__)
            return self._record_bytecode(function)
        return self._record((text, function.__defaults__))

    def _record_opaque(self, value: Any) -> None:
        """The source of such code has been recorded, and that is all that matters here."""

    def _label(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, str) and re.search(r" at 0x\w+", repr(value)):
            return getattr(value, "__name__", type(value).__name__)
        return super()._label(value)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(function: FunctionType) -> Iterator[ModuleType]:
    """The modules that it imports in its body."""
    for code in _nested(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                name, package = (
                    "." * level.argval + step.argval,
                    function.__globals__.get("__package__"),
                )
                with suppress(Exception):  # If it matters, the function itself will raise it.
                    if not is_standard(module := importlib.import_module(name, package)):
                        yield module
