"""The decorators that compile a plugin's functions."""

from sccflow.jit.compiler import compile_times, hot, inline, kernel, precompile

__all__ = ["compile_times", "hot", "inline", "kernel", "precompile"]
