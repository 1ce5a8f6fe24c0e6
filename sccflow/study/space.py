"""The `space` of an algorithm's config: what tuning may try for each parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal

from msgspec import Meta
from optuna import Trial
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from sccflow.model.errors import InputError
from sccflow.settings.checks import checked, unknown
from sccflow.settings.plugins import defaults_of, load_plugin
from sccflow.settings.schema import Node

DECODER = "decoder."  # begins the name of a decoder's parameter


@dataclass(frozen=True)
class Dimension:
    """Either `choices`, or a range, which holds whole numbers if both of its ends are."""

    choices: Annotated[list[Any], Meta(min_length=1)] | None = None
    low: int | float | None = None
    high: int | float | None = None
    step: int | float | None = None
    log: bool = False
    below: str | None = None  # a parameter that this one must stay under

    def distribution(self, ceiling: float | None = None) -> BaseDistribution:
        if self.choices is not None:
            return CategoricalDistribution(self.choices)
        low, high, step = self.low, self.high, self.step
        if low is None or high is None:
            raise ValueError("it needs choices, or low and high")
        whole = isinstance(low, int) and isinstance(high, int)
        step = step or (1 if whole else None)
        if ceiling is not None:
            high = min(high, ceiling - 1e-9 * max(1, abs(ceiling)))
            high = high if step is None else low + (high - low) // step * step
        if whole:
            return IntDistribution(int(low), int(high), self.log, int(step or 1))
        return FloatDistribution(low, high, self.log, step)

    def holds(self, value: Any) -> bool:
        if self.choices is not None:
            return value in self.choices
        distribution = self.distribution()
        return value is not None and distribution._contains(distribution.to_internal_repr(value))


def by_plugin(parameters: Mapping[str, Any]) -> tuple[Node, Node]:
    """The algorithm's and the decoder's."""
    own = {name: value for name, value in parameters.items() if not name.startswith(DECODER)}
    return own, {k.removeprefix(DECODER): x for k, x in parameters.items() if k not in own}


def _flat(nodes: Node) -> Node:
    """The command line turns algo.space.decoder.pull into a node within a node."""
    inner = nodes.get("decoder")
    if not isinstance(inner, dict) or any(x and not isinstance(x, dict) for x in inner.values()):
        return nodes  # an algorithm may have a parameter of that name
    flat = {name: node for name, node in nodes.items() if name != "decoder"}
    for name, node in inner.items():
        earlier = flat.get(DECODER + name)
        flat[DECODER + name] = earlier | node if node and isinstance(earlier, dict) else node
    return flat


class Space:
    def __init__(self, algo: Node, decoder: Node | None = None) -> None:
        nodes = _flat(checked(algo.get("space") or {}, dict[str, Any], "algo.space"))
        plugin = load_plugin(algo, "algo")
        self.defaults = defaults_of(plugin.function) | dict(plugin.parameters)
        if decoder and not plugin.is_solver:
            decoding = load_plugin(decoder, "decoder")
            own = defaults_of(decoding.function) | dict(decoding.parameters)
            own["timing"] = decoder.get("timing", "paper")
            self.defaults |= {DECODER + name: value for name, value in own.items()}
        # A variant fixes an inherited parameter by setting its dimension to null.
        given = {k: checked(v, Dimension, f"algo.space.{k}") for k, v in nodes.items() if v}
        if not given:
            raise InputError(f"algo {algo['name']} has nothing to tune: its config has no `space`.")
        for name, dimension in given.items():
            for parameter in filter(None, (name, dimension.below)):
                if parameter.startswith(DECODER) and plugin.is_solver:
                    raise InputError(
                        f"algo {algo['name']} needs no decoder. Leave algo.space.{name} out."
                    )
                if parameter not in self.defaults:
                    raise unknown("parameter in algo.space:", parameter, self.defaults)
            ceilings = [self.defaults[dimension.below]] if dimension.below else [None]
            if dimension.below in given:
                ceilings = given[dimension.below].choices or [given[dimension.below].low]
            try:
                for ceiling in ceilings:
                    dimension.distribution(ceiling)
            except ValueError as error:
                raise InputError(f"algo.space.{name} leaves no value to try: {error}") from None
            for value in dimension.choices or (dimension.low, dimension.high):
                if not name.startswith(DECODER):
                    load_plugin(algo | {name: value}, "algo")
                elif name == f"{DECODER}timing":
                    checked(value, Literal["paper", "exact"], name)
                else:
                    load_plugin((decoder or {}) | by_plugin({name: value})[1], "decoder")
        after = {name: [each.below] if each.below else [] for name, each in given.items()}
        try:
            order = list(TopologicalSorter(after).static_order())
        except CycleError:
            raise InputError("in algo.space, `below` runs in a circle.") from None
        self.dimensions = {name: given[name] for name in order if name in given}

    def suggest(self, trial: Trial) -> dict[str, Any]:
        values = dict(self.defaults)
        for name, dimension in self.dimensions.items():
            ceiling = values[dimension.below] if dimension.below else None
            values[name] = trial._suggest(name, dimension.distribution(ceiling))
        return {name: values[name] for name in self.dimensions}

    def placed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Optuna's `params` and `distributions`, for those values that lie in the space."""
        inside = {name: each for name, each in self.dimensions.items() if each.holds(values[name])}
        return {
            "params": {name: values[name] for name in inside},
            "distributions": {name: each.distribution() for name, each in inside.items()},
        }
