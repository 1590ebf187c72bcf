"""Named tuples that inlined functions take by their address.

Numba passes a tuple as all its numbers, and a workspace has hundreds. Once everything is inlined
the machine code is the same, but the compiler gets there far sooner.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.datamodel.models import PrimitiveModel
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_cast,
    lower_getattr_generic,
    register_model,
)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def as_passed(kind: Any) -> Any:
    """The type under which a value of this type is handed on."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else types.unliteral(kind)


class Constant(Reference):
    """To an image, which never changes and whose arrays have no owner."""

    def __init__(self, target: Any) -> None:
        super().__init__(target)
        self.name = f"const &{target}"


def reader(kind: Any) -> Any:
    """The compiled function that turns an image's address into a reference or a named tuple."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own = kind if isinstance(kind, Reference) else Constant(kind)
        address = builder.bitcast(arguments[0], context.get_value_type(own))
        if own is kind:
            return address
        fields = [_field(context, builder, own, address, name) for name in kind.fields]
        return context.make_tuple(builder, kind, fields)

    return intrinsic(lambda typing, address: (kind(address), generate))


@register_model(Constant)
@register_model(Reference)
class _Model(PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager[kind.target].get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        return as_passed(kind.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, index)
    if isinstance(kind.target[index], types.BaseNamedTuple):
        return field
    value = builder.load(field)
    if isinstance(kind, Constant):
        # Lets the compiler fetch the value once for a loop.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        if isinstance(kind.target[index], types.Array):  # It spares the counting of references.
            value = builder.insert_value(value, value.type.elements[0](None), 0)
    return value


@lower_cast(types.BaseNamedTuple, Reference)
def _address(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)
