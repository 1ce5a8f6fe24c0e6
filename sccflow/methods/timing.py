"""Exact timing, as a step of a decoder."""

from sccflow.solvers.decoding.exact_timing import with_exact_timing

__all__ = ["with_exact_timing"]
