"""The marks by which a function says what kind of plugin it is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, TypeVar

from sccflow.model.grouping import singly
from sccflow.model.instance import Instance
from sccflow.model.named import Named
from sccflow.model.rules import Rule, rules_of
from sccflow.model.rules.base import CLASSIC
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.sources import is_bundled, module_of

Function = TypeVar("Function", bound=Callable[..., Any])


class Encoding(IntEnum):
    """What a candidate looks like."""

    ORDER = 0  # a permutation of the charges
    LISTS = 1  # Pan's charge list (a cast's number once per charge), then his cast list
    KEYS = 2  # real numbers from 0 to 1


@dataclass(frozen=True)
class Plugin:
    """A function that a config's `_target_` names, with the config's parameters."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments, **self.parameters)

    @property
    def is_bundled(self) -> bool:
        return is_bundled(module_of(self.function))

    @property
    def is_solver(self) -> bool:
        """Whether this algorithm makes whole schedules, and so needs no decoder."""
        return getattr(self.function, "is_solver", False)

    @property
    def keeps_reserve(self) -> bool:
        """Whether this algorithm can minimise the expected cost, as any on a decoder can."""
        return getattr(self.function, "keeps_reserve", False) or not self.is_solver

    @property
    def is_multi_objective(self) -> bool:
        """Whether this algorithm searches for a front, on a decoder."""
        return getattr(self.function, "is_multi_objective", False) and not self.is_solver

    @property
    def counts_iterations(self) -> bool:
        return getattr(self.function, "counts_iterations", False)

    @property
    def rules(self) -> frozenset[Rule]:
        """Those that this decoder honours."""
        return frozenset(getattr(self.function, "rules", ()))

    @property
    def forms_casts(self) -> bool:
        """Whether this decoder takes an order book."""
        return getattr(self.function, "forms_casts", False)

    def declares(self, named: Named) -> bool:
        """Whether it says that it keeps this rule, or prices this term, by itself."""
        return any(map(named.is_a, getattr(self.function, "extensions", ())))

    def keeps(self, named: NamedRule) -> bool:
        """A solver is taken to keep what lowers. A decoder's plans can be put to a rule's test."""
        if self.declares(named):
            return True
        if self.is_solver:
            return named.lowers or (named.has("constrain") and hasattr(self.function, "is_cp_sat"))
        return Rule.PLUGINS in self.rules if named.lowers else not named.lengthens

    def lacks(self, instance: Instance) -> frozenset[str]:
        """In words, what the instance has and this decoder does not honour."""
        if instance.loose and not self.forms_casts:
            return frozenset({"loose heats"})
        lacking = rules_of(singly(instance)) - self.rules - {Rule.PLUGINS}
        if all(map(self.declares, instance.terms)):
            lacking -= {Rule.COSTS}
        return lacking | {f"the rule {x.name}" for x in instance.rules if not self.keeps(x)}


@dataclass(frozen=True)
class DecoderChoice:
    plugin: Plugin
    timing: Literal["paper", "exact"] = "paper"
    fallback: Plugin | None = None  # honours every rule
    named_by_user: bool = False  # if so it is refused, not replaced, where it lacks a rule


def _mark(name: str, value: object) -> Callable[[Function], Function]:
    def marked(function: Function) -> Function:
        setattr(function, name, value)
        return function

    return marked


def searches(encoding: Encoding) -> Callable[[Function], Function]:
    """Fix the encoding of an algorithm `f(search, **parameters)`.

    Without this mark it gets LISTS on a decoder that reads them, and ORDER on any other.
    """
    return _mark("encoding", encoding)


def counts_iterations(function: Function) -> Function:
    """Mark an algorithm that ends by its own counts when `search.by_iterations` is set."""
    return _mark("counts_iterations", True)(function)


def multi_objective(function: Function) -> Function:
    """Mark an algorithm that trades terms off, and so may call `search.evaluate_terms`."""
    return _mark("is_multi_objective", True)(function)


def solver(function: Function) -> Function:
    """Mark an algorithm `f(job, **parameters)` that makes whole schedules without a decoder."""
    return _mark("is_solver", True)(function)


def keeps_reserve(function: Function) -> Function:
    """Mark a solver that lets `job.offer` rank its plans by their expected cost on the floor."""
    return _mark("keeps_reserve", True)(function)


def honours(rules: Iterable[Rule | type]) -> Callable[[Function], Function]:
    """Declare the rules that a decoder `f(shop, **parameters)` keeps, of those in a `Shop`.

    The class of a plugin's rule says that it keeps that too, and of a term that it prices it.
    """
    given = list(rules)
    extensions = _mark("extensions", tuple(each for each in given if isinstance(each, type)))
    return lambda function: _mark("rules", CLASSIC.intersection(given))(extensions(function))


def forms_casts(function: Function) -> Function:
    """Mark a decoder that groups `shop.book.loose`. Its `Plan.schedule` must give the `casts`."""
    return _mark("forms_casts", True)(function)


def honours_constraints(function: Function) -> Function:
    """Mark a decoder that keeps whatever rules lower to, and so every rule."""
    return _mark("rules", frozenset(Rule))(function)
