"""A CP-SAT model in ticks, with the few patterns that all of its parts use."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

from ortools.sat.python import cp_model

from sccflow.solvers.exact.grid import Grid

Expression = Any  # a whole number, a variable or a linear expression
Option = TypeVar("Option", bound=Hashable)
total = cp_model.LinearExpr.sum


class Impossible(Exception):
    """A task has no machine, ladle or time left, which no variable can express."""


class Model:
    """`checkpoint` is called often while the model is built, and may raise to give up."""

    def __init__(self, grid: Grid, horizon: int, checkpoint: Callable[[], None]) -> None:
        self.sat: Any = cp_model.CpModel()
        self.grid, self.horizon, self.checkpoint = grid, horizon, checkpoint
        self.ranges: dict[int, tuple[int, int]] = {}  # by index; a literal has no entry

    def number(self, low: int, high: int) -> Any:
        if low > high:
            raise Impossible
        variable = self.sat.new_int_var(low, high, "")
        self.ranges[variable.index] = low, high
        return variable

    def among(self, values: Iterable[int]) -> Any:
        values = sorted(set(values))
        variable = self.sat.new_int_var_from_domain(cp_model.Domain.from_values(values), "")
        self.ranges[variable.index] = values[0], values[-1]
        return variable

    def moment(self) -> Any:
        return self.number(0, self.horizon)

    def literal(self) -> Any:
        return self.sat.new_bool_var("")

    def choice(self, options: Iterable[Option]) -> dict[Option, Any]:
        """A literal for each option, of which exactly one holds."""
        options = list(options)
        if not options:
            raise Impossible
        if len(options) == 1:
            one = self.sat.new_constant(1)
            self.ranges[one.index] = 1, 1
            return {options[0]: one}
        literals = {option: self.literal() for option in options}
        self.sat.add_exactly_one(literals.values())
        return literals

    def chosen(self, values: Mapping[Option, int], on: Mapping[Option, Any]) -> Expression:
        """The value of the option that is chosen."""
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        value = self.among(values.values())
        self.sat.add(value == total([values[option] * on[option] for option in values]))
        return value

    def bar(self, value: Expression, spans: list[tuple[int, int]], *literals: Any) -> None:
        """Where the literals hold, `value` lies in none of the spans, ends included."""
        allowed = cp_model.Domain.from_intervals([list(span) for span in spans]).complement()
        self.sat.add_linear_expression_in_domain(value, allowed).only_enforce_if(literals)

    def span(self, expression: Expression) -> tuple[int, int]:
        """The least and the greatest value that its variables' ranges allow."""
        terms, low = flatten(expression)
        high = low
        for variable, factor in terms:
            ends = [factor * end for end in self.ranges.get(variable.index, (0, 1))]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def excess(self, amount: Expression, exactly: bool = False) -> Expression:
        """The amount above 0. Unless `exactly`, only a price keeps it from being more."""
        low, high = self.span(amount)
        if high <= 0 or low == high:
            return max(0, high)
        excess = self.number(max(0, low), high)
        if exactly:
            self.sat.add_max_equality(excess, [0, amount])
        else:
            self.sat.add(excess >= amount)
        return excess

    def extreme(self, pick: Callable[..., int], amounts: list[Expression]) -> Expression:
        """Their `min` or their `max`."""
        lows, highs = zip(*map(self.span, amounts))
        if len(amounts) == 1 or pick(lows) == pick(highs):
            return amounts[0] if len(amounts) == 1 else pick(lows)
        value = self.number(pick(lows), pick(highs))
        (self.sat.add_max_equality if pick is max else self.sat.add_min_equality)(value, amounts)
        return value


def flatten(expression: Expression) -> tuple[list[tuple[Any, int]], int]:
    """Its variables with their factors, and its constant."""
    if isinstance(expression, int):
        return [], expression
    flat = cp_model.FlatIntExpr(expression)
    return list(zip(flat.vars, flat.coeffs)), flat.offset
