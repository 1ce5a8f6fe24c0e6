"""A function that is given as a plugin itself, and that no other process could import."""

from __future__ import annotations

import io
import pickle
import sys
from collections.abc import Callable
from functools import cache, cached_property
from types import CodeType, FunctionType
from typing import Any

from sccflow.model.errors import InputError

IN_MEMORY = "in memory"  # what a run's config.yaml says of a function or a plan that had no file


def node_of(function: Callable[..., Any]) -> dict[str, Any]:
    """What a YAML file would say of it."""
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    target = f"{function.__module__}.{name}" if _is_importable(function) else InMemory(function)
    return {"name": name.strip("<>"), "_target_": target}


class InMemory:
    """Stands for a `_target_`. It travels to a worker with its code and what that refers to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __repr__(self) -> str:
        return IN_MEMORY

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.packed,)

    @cached_property
    def packed(self) -> bytes:
        """The function as it was when this was first asked."""
        return self._pickled(lambda _: None)

    @cached_property
    def identity(self) -> bytes:
        """The same for the same function in another process, which `packed` is not."""
        return self._pickled(_stable)

    def _pickled(self, stand_in: Callable[[Any], Any]) -> bytes:
        import cloudpickle

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> Any:
                return stand_in(value)

            def reducer_override(self, value: Any) -> Any:
                if _is_kernel(value) and not _is_importable(value):
                    return _as_source(value)
                return super().reducer_override(value)

        try:
            Pickler(file := io.BytesIO()).dump(self.function)
        except Exception as error:  # each object has its own way to refuse
            raise InputError(
                f"{node_of(self.function)['name']} cannot be sent to a worker ({error}). Pass what "
                "it needs as parameters, or define it in a module that can be imported."
            ) from error
        return file.getvalue()


def _stable(value: Any) -> Any:
    """In place of what a pickle holds differently in each process: orders, places and ids."""
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, type) and value.__module__ == "__main__":
        kinds = FunctionType | float | int | str
        own = {name: x for name, x in vars(value).items() if isinstance(x, kinds)}
        return [value.__name__, value.__bases__, own]
    return None


@cache
def _unpacked(packed: bytes) -> InMemory:
    """Once in each worker, so that a kernel is compiled once."""
    return InMemory(pickle.loads(packed))


def _is_importable(function: Callable[..., Any]) -> bool:
    module = sys.modules.get(getattr(function, "__module__", None) or "__main__")
    has_file = getattr(module, "__file__", None) and getattr(module, "__name__", "") != "__main__"
    return bool(has_file) and getattr(module, getattr(function, "__name__", ""), None) is function


def _is_kernel(value: Any) -> bool:
    return callable(value) and "callee" in getattr(value, "__dict__", ())


def _as_source(kernel: Callable[..., Any]) -> tuple[Any, ...]:
    """Compiled code does not travel, so the worker decorates the Python function again."""
    from sccflow.jit import compiler

    state = vars(kernel)
    options = state["entry"].targetoptions
    if options["_nrt"]:
        decorator = compiler.kernel
    else:
        decorator = compiler.inline if options["forceinline"] else compiler.hot
    compiled = vars(decorator(state["__wrapped__"]))
    marks = {name: value for name, value in state.items() if name not in compiled}
    return decorator, (state["__wrapped__"],), marks
