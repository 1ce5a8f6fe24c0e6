"""The arrays that structs hold."""

import operator
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin, models, register_model
from numpy.typing import NDArray

Ints = Annotated[NDArray[np.int64], np.int64, 1]
Ints2 = Annotated[NDArray[np.int64], np.int64, 2]
Ints3 = Annotated[NDArray[np.int64], np.int64, 3]
Reals = Annotated[NDArray[np.float64], np.float64, 1]
Reals2 = Annotated[NDArray[np.float64], np.float64, 2]
Flags = Annotated[NDArray[np.bool_], np.bool_, 1]
Flags2 = Annotated[NDArray[np.bool_], np.bool_, 2]


class Direct(types.Array):
    """An array whose indices are never negative, which spares a test on every access."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"direct({dtype}, {ndim}d)")

    def copy(
        self, dtype: Any = None, ndim: Any = None, layout: Any = None, readonly: Any = None
    ) -> Any:
        if ndim is not None and 0 < ndim < self.ndim and layout == "C" and dtype is None:
            return Direct(self.dtype, ndim)  # a row
        return super().copy(dtype, ndim, layout, readonly)

    @property
    def key(self) -> Any:
        return "direct", super().key

    @property
    def mangling_args(self) -> Any:
        return "direct", [self.dtype, self.ndim]

    def can_convert_to(self, typing: Any, other: Any) -> Any:
        return None if isinstance(other, Direct) else super().can_convert_to(typing, other)


register_model(Direct)(models.ArrayModel)
_COUNT, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)  # members of numba's array model


def view(context: Any, builder: Any, kind: Direct, data: Any, shape: list[Any]) -> Any:
    """An array that owns nothing, so that nothing counts references to it."""
    size = context.get_constant(types.intp, np.dtype(str(kind.dtype)).itemsize)
    members = [ir.Constant(member, None) for member in context.get_value_type(kind).elements]
    members[_ITEM_SIZE] = size
    members[_STRIDES] = ir.Constant(members[_STRIDES].type, [size] * kind.ndim)
    array = builder.insert_value(ir.Constant.literal_struct(members), data, _DATA)
    count = None
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [_SHAPE, axis])
        if count is not None:
            array = builder.insert_value(array, builder.mul(count, size), [_STRIDES, axis])
        count = shape[axis] if count is None else builder.mul(count, shape[axis])
    return builder.insert_value(array, count, _COUNT)


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, list[Any]]:
    """The address that an index points to, and the shape of what lies there."""
    (array, index), kinds = arguments[:2], signature.args[1]
    indices = (
        cgutils.unpack_tuple(builder, index) if isinstance(kinds, types.BaseTuple) else [index]
    )
    kinds = kinds if isinstance(kinds, types.BaseTuple) else [kinds]
    positions = [context.cast(builder, *given, types.intp) for given in zip(indices, kinds)]
    if context.enable_boundscheck:
        for axis, position in enumerate(positions):
            extent = builder.extract_value(array, [_SHAPE, axis])
            cgutils.do_boundscheck(context, builder, position, extent, axis)
    offset, rest = positions[0], []
    for axis in range(1, signature.args[0].ndim):
        extent = builder.extract_value(array, [_SHAPE, axis])
        offset = builder.mul(offset, extent)
        if axis < len(positions):
            offset = builder.add(offset, positions[axis])
        else:
            rest.append(extent)
    return builder.gep(builder.extract_value(array, _DATA), [offset], inbounds=True), rest


def _general(context: Any, function: Any, signature: Any) -> Any:
    """Numba's own code, for slices and whole rows."""
    array = signature.args[0]
    plain = types.Array(array.dtype, array.ndim, "C")
    return context.get_function(function, signature.replace(args=(plain, *signature.args[1:])))


def _whole_numbers(index: Any) -> bool:
    parts = index if isinstance(index, types.BaseTuple) else [index]
    return all(isinstance(part, types.Integer) for part in parts)


@lower_builtin(operator.getitem, Direct, types.Integer)
@lower_builtin(operator.getitem, Direct, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    result = signature.return_type
    if not _whole_numbers(signature.args[1]):
        return _general(context, operator.getitem, signature)(builder, arguments)
    address, shape = _locate(context, builder, signature, arguments)
    if shape:
        row = view(context, builder, result, address, shape)
        row = builder.insert_value(row, builder.extract_value(arguments[0], 0), 0)
        return impl_ret_borrowed(context, builder, result, row)
    return context.unpack_value(builder, result, address)


@lower_builtin(operator.setitem, Direct, types.Integer, types.Any)
@lower_builtin(operator.setitem, Direct, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index, given = signature.args
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    if not _whole_numbers(index) or axes < array.ndim:
        return _general(context, operator.setitem, signature)(builder, arguments)
    address, _ = _locate(context, builder, signature, arguments)
    value = context.cast(builder, arguments[2], given, array.dtype)
    context.pack_value(builder, array.dtype, value, address)
    return context.get_dummy_value()
