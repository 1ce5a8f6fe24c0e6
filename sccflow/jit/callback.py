"""Call a kernel by its address, so that N algorithms and M decoders compile N + M times."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sccflow.jit.compiler import address, inline
from sccflow.jit.structs import Struct


@intrinsic
def _call(_: Any, code: Any, state: Any, array: Any) -> Any:
    kinds = types.voidptr, types.Array(array.dtype, 1, "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        convention = context.call_conv
        shape = convention.get_function_type(types.float64, kinds)
        function = builder.inttoptr(arguments[0], shape.as_pointer())
        values = builder.inttoptr(arguments[1], cgutils.voidptr_t), arguments[2]
        status, result = convention.call_function(builder, function, types.float64, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(code, state, array), generate


class Callback(Struct):
    """A kernel `function(state, array) -> float`, bound to its state."""

    code: int
    state: int

    def __init__(self, function: Callable[..., float], state: Struct, *, reals: bool) -> None:
        element = types.float64 if reals else types.int64
        arguments = state._numba_type_, types.Array(element, 1, "C")
        entry = vars(function)["entry"]
        if arguments not in entry.overloads:
            entry.compile(types.float64(*arguments))
        compiled = entry.overloads[arguments]
        if compiled.signature.return_type != types.float64:
            raise TypeError(f"{function.__name__} must return a float")
        super().__init__(code=address(compiled), state=state.address)
        self._owner = state  # keeps the address valid

    @inline
    def call(self, array: Any) -> float:
        return _call(self.code, self.state, array)
