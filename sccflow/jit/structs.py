"""Records that Python builds and kernels reach through one pointer.

Numba's own classes count references on every access or cannot be cached, and a tuple of forty
arrays is copied on every call.
"""

from __future__ import annotations

from typing import Any, ClassVar, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from sccflow.jit.arrays import Direct, view

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_WORD = ir.IntType(64)


class StructType(types.Type):
    def __init__(self, owner: type[Struct], fields: dict[str, tuple[Any, int]]) -> None:
        self.owner, self.fields = owner, fields  # name -> (type, first 8-byte slot)
        # Python may later be given another method of the same name.
        members = {name: f for base in owner.__mro__[::-1] for name, f in vars(base).items()}
        self.methods = {name: f.callee for name, f in members.items() if hasattr(f, "callee")}
        super().__init__(f"{owner.__module__}.{owner.__qualname__}")

    def __reduce__(self) -> Any:
        return getattr, (self.owner, "_numba_type_")


class _Method(types.BoundFunction):
    """Numba's `overload_method` would compile a method anew for each kind of caller."""

    def __init__(self, struct: StructType, name: str) -> None:
        self.this, self.typing_key = struct, name
        types.Type.__init__(self, f"{struct}.{name}")

    @property
    def key(self) -> Any:
        return self.this, self.typing_key

    @property
    def callee(self) -> Any:
        return self.this.methods[self.typing_key]

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        # Unlike a function's, its integers keep their width and sign.
        template, parameters, args, kws = CPUDispatcher.get_call_template(
            self.callee,
            (self.this, *map(types.unliteral, args)),
            {name: types.unliteral(kind) for name, kind in dict(kws).items()},
        )
        signature = template(context).apply(args, kws)
        return signature and signature.replace(pysig=parameters).as_method()

    def get_call_signatures(self) -> Any:
        return self.callee.nopython_signatures, True

    def get_impl_key(self, signature: Any) -> Any:
        return self.callee.get_overload(signature.args)


register_model(StructType)(models.OpaqueModel)
register_model(_Method)(models.OpaqueModel)


class Struct:
    """Subclass it with annotated fields: int, float, bool, the arrays of `arrays`, or structs.

    Scalars start at zero and may be set on either side. Arrays and structs are given once, to the
    constructor. In a kernel, an array field takes no negative index.
    Methods marked `kernel`, `hot` or `inline` can be called on either side.
    """

    _numba_type_: ClassVar[StructType]
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        fields, cls._size = {}, 0
        for name, hint in get_type_hints(cls, include_extras=True).items():
            if get_origin(hint) is ClassVar:
                continue
            if hint in _SCALARS:
                kind = _SCALARS[hint]
                setattr(cls, name, _scalar(hint, cls._size))
            elif get_origin(hint) is None:
                kind = hint._numba_type_
            else:
                kind = Direct(numba.from_dtype(get_args(hint)[1]), get_args(hint)[2])
            fields[name] = kind, cls._size
            cls._size += 1 + getattr(kind, "ndim", 0)
        cls._numba_type_ = StructType(cls, fields)

    def __init__(self, **values: Any) -> None:
        # Padding keeps two threads' structs off one cache line.
        self._slots = np.zeros(self._size + 16, np.int64)[8:]
        self.address = self._slots.ctypes.data
        for name, (kind, slot) in self._numba_type_.fields.items():
            if name not in values and kind not in _SCALARS.values():
                raise TypeError(f"{type(self).__name__} needs its field {name}, as in {name}=...")
            if isinstance(kind, Direct):
                array = np.ascontiguousarray(values.pop(name), dtype=str(kind.dtype))
                self._slots[slot : slot + 1 + kind.ndim] = array.ctypes.data, *array.shape
                setattr(self, name, array)
            elif isinstance(kind, StructType):
                self._slots[slot] = values[name].address
                setattr(self, name, values.pop(name))
            else:
                setattr(self, name, values.pop(name, 0))
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")


def _scalar(kind: type, slot: int) -> property:
    stored = np.float64 if kind is float else np.int64

    def read(self: Struct) -> Any:
        return kind(self._slots.view(stored)[slot])

    def write(self: Struct, value: Any) -> None:
        self._slots.view(stored)[slot] = value

    return property(read, write)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        if name in struct.fields:
            return struct.fields[name][0]
        return _Method(struct, name) if name in struct.methods else None


def _slot(builder: Any, struct: Any, slot: int, kind: Any) -> Any:
    address = builder.gep(struct, [_WORD(8 * slot)], inbounds=True)
    address.type = kind.as_pointer()  # LLVM's pointers have no type, so a cast would only take time
    return address


def _constant(builder: Any, struct: Any, slot: int, kind: Any) -> Any:
    """Load what never changes, and say so: LLVM may then keep it in a register."""
    value = builder.load(_slot(builder, struct, slot, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, value: Any, name: str) -> Any:
    kind, slot = struct.fields[name]
    if isinstance(kind, StructType):
        return _constant(builder, value, slot, cgutils.voidptr_t)
    if isinstance(kind, Direct):
        shape = [_constant(builder, value, slot + 1 + i, _WORD) for i in range(kind.ndim)]
        data = _constant(builder, value, slot, context.get_data_type(kind.dtype).as_pointer())
        return view(context, builder, kind, data, shape)
    address = _slot(builder, value, slot, context.get_data_type(kind))
    return context.unpack_value(builder, kind, address)


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, slot = signature.args[0].fields[name]
    if kind not in _SCALARS.values():
        raise TypeError(f"a kernel can fill the field {name}, but not replace it")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    address = _slot(builder, arguments[0], slot, context.get_data_type(kind))
    context.pack_value(builder, kind, value, address)


@unbox(StructType)
def _unbox(_: StructType, struct: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(struct, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)
