"""From settings to the instance, the budget and the request that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from math import prod
from typing import Any, Literal

import yaml
from msgspec import to_builtins

from sccflow.credentials import public_config
from sccflow.engine.job import Budget
from sccflow.engine.plugin import DecoderChoice, Plugin
from sccflow.formats.load import load_described
from sccflow.formats.schedules.schedule_file import read_schedule
from sccflow.formats.settings import ReadSettings
from sccflow.formats.term_fields import fitted
from sccflow.model.errors import InputError
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance
from sccflow.model.named import Named
from sccflow.model.objective import listed_weights
from sccflow.model.result import Result
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Schedule
from sccflow.model.validation import validate
from sccflow.runner import Request
from sccflow.seeding import seeded
from sccflow.settings.checks import checked
from sccflow.settings.in_memory import IN_MEMORY
from sccflow.settings.plugins import fallback_for, load_plugin
from sccflow.settings.provenance import with_code
from sccflow.settings.schema import Problem, Settings
from sccflow.solvers.watchdog import blamed
from sccflow.system import usable_cores


def instance_of(settings: Settings) -> Instance:
    return described_instance(settings)[0]


def described_instance(settings: Settings) -> tuple[Instance, list[str]]:
    """The instance, with lines on what was read from a heat list."""
    if isinstance(settings.instance, Instance):
        if settings.shop is not None:
            raise InputError(
                "shop= goes with a heat list, and an Instance holds its shop already. Leave it "
                "out, or read both with sccflow.load(heats, shop)."
            )
        validate(settings.instance)  # it may have been built by hand
        return settings.instance, []
    if settings.instance is None and settings.shop is not None:
        raise InputError("shop= needs a heat list too, as in instance=heats.csv.")
    source = settings.problem.instance if settings.instance is None else settings.instance
    if source is None:
        raise InputError(
            f"problem {settings.problem.name} has no default instance: give instance=."
        )
    return load_described(source, settings.shop, settings.read)


def schedule_of(
    source: Result | Schedule | str, instance: Instance, read: ReadSettings
) -> Schedule:
    if isinstance(source, Result):
        return source.schedule
    return source if isinstance(source, Schedule) else read_schedule(source, instance, read)


def generated(settings: Settings, seed: int, **parameters: Any) -> Instance:
    generator = load_plugin(settings.generator | parameters, "generator")
    instance = generator(seed) if generator.is_bundled else drawn_by(generator, seed)
    if not isinstance(instance, Instance):
        raise InputError(f"generator {settings.generator['name']} must return an Instance.")
    validate(instance)
    return instance


def drawn_by(generator: Plugin, seed: int) -> Any:
    """What a user's generator returns, in Python's own types."""
    with seeded(seed), blamed(generator=generator):
        return _plain(generator(seed))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's
        return tuple(map(_plain, value)) if value.ndim else value.tolist()
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{f.name: _plain(getattr(value, f.name)) for f in fields(value)})
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return type(value)(map(_plain, value)) if type(value) in (list, tuple) else value


def fitted_to(settings: Settings, instance: Instance) -> Instance:
    """Under the problem's terms and rules."""
    return fitted(instance, settings.problem.weights, settings.read, settings.rules)


def request_of(settings: Settings, instance: Instance, decoder_named: bool) -> Request:
    """A decoder that the user has named is refused, not replaced, where it lacks a rule."""
    instance = fitted_to(settings, instance)
    timing, initial = settings.decoder.get("timing", "paper"), settings.initial
    decoder = DecoderChoice(
        load_plugin(settings.decoder, "decoder"),
        checked(timing, Literal["paper", "exact"], "decoder.timing"),
        named_by_user=decoder_named,
    )
    if decoder.plugin.lacks(instance):
        fallback = load_plugin(fallback_for(settings, instance), "decoder")
        decoder = replace(decoder, fallback=fallback)
    return Request(
        instance=instance,
        problem=settings.problem.name,
        weights=settings.problem.weights,
        algorithm=load_plugin(settings.algo, "algo"),
        decoder=decoder,
        budget=budget_of(settings, instance),
        seed=settings.seed,
        workers=workers_of(settings),
        initial=None if initial is None else schedule_of(initial, instance, settings.read),
        reserve=settings.reserve,
        scenarios=settings.scenarios,
    )


def budget_of(settings: Settings, instance: Instance) -> Budget:
    chosen, paper = settings.budget, settings.problem.budget
    limits = paper if chosen.seconds is None and chosen.evaluations is None else chosen
    factor = chosen.scale * prod(len(getattr(singly(instance), size)) for size in limits.per)
    return Budget(
        limits.seconds and round(limits.seconds * factor, 9),
        limits.evaluations and max(1, round(limits.evaluations * factor)),
        by_iterations=limits is paper and paper.by_iterations and chosen.scale == 1,
    )


def workers_of(settings: Settings) -> int:
    return settings.workers or usable_cores()


def record_of(
    settings: Settings, instance: Instance, files: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The resolved config of one run: all that decides its result.

    `files` are the digests of those that its parameters name, if they were taken earlier.
    """
    kept = ("problem", "algo", "decoder", "read", "instance", "shop", "initial", "seed")
    of_floor = ("reserve", "scenarios") if is_uncertain(instance) else ()
    keys = {key: getattr(settings, key) for key in (*kept, *of_floor)}
    config = recorded(keys, of_book=bool(instance.loose))
    config["algo"].pop("space", None)
    resolved = {"budget": asdict(budget_of(settings, instance)), "workers": workers_of(settings)}
    terms = {"term": settings.term} if settings.term else {}
    terms |= recorded({"rules": settings.rules, "rule": settings.rule}) if settings.rules else {}
    return with_code(config | terms | resolved, settings, instance, files)


def recorded(keys: Mapping[str, Any], of_book: bool = False) -> dict[str, Any]:
    """As a config file can hold them. An instance has its own file beside it."""

    def without_objects(value: Any) -> Any:
        if isinstance(value, list):
            return [without_objects(item) for item in value]
        if isinstance(value, Problem):
            return vars(value) | {"weights": listed_weights(value.weights, of_book)}
        if isinstance(value, Named):
            return value.name
        if isinstance(value, Result | Schedule):
            return IN_MEMORY
        return None if isinstance(value, Instance) else value

    return to_builtins({key: without_objects(value) for key, value in keys.items()}, enc_hook=str)


def as_yaml(config: Any) -> str:
    plain = public_config(to_builtins(config))
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    try:
        return yaml.dump(plain, Dumper=dumper, sort_keys=False, allow_unicode=True)
    except UnicodeEncodeError:  # a path that is not UTF-8, which only Python's own dumper escapes
        return yaml.dump(plain, Dumper=yaml.SafeDumper, sort_keys=False, allow_unicode=True)
