"""Draw instances, here and in another process, and see that they are sound and the same."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from dataclasses import replace

from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.errors import InfeasibleError, InputError
from sccflow.model.grouping import formed
from sccflow.model.instance import Instance
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import generated
from sccflow.settings.schema import Settings
from sccflow.solvers.infeasibility import conflicts_of
from sccflow.solvers.infeasibility.loose_heats import refuse_unmakeable
from sccflow.verify.findings import Finding, FoundError, Kind, Report

_SEEDS = 5
_ELSEWHERE = """
import pickle, sys
sys.path[:], node, seed = pickle.load(sys.stdin.buffer)
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import drawn_by
from sccflow.formats.instances.instance_file import instance_hash
print("", instance_hash(drawn_by(load_plugin(node, "generator"), seed)))
"""


def try_generator(settings: Settings, report: Report) -> None:
    load_plugin(settings.generator, "generator")  # a bad parameter is no finding
    drawn: list[Instance] = []
    for seed in range(settings.seed, settings.seed + _SEEDS):
        report.shops += 1
        instance = None
        try:
            drawn.append(instance := _draw(settings, seed))
            _audit(settings, seed, instance)
        except Exception as error:  # someone else's code
            report.add(error, instance)
    if len(drawn) > 1 and all(replace(x, name="") == replace(drawn[0], name="") for x in drawn):
        report.findings.append(Finding(Kind.ERROR, "every seed gives the same instance."))


def _draw(settings: Settings, seed: int) -> Instance:
    try:
        return generated(settings, seed)
    except InputError as error:
        raise FoundError(Kind.RULE, f"with seed {seed}: {error}") from error


def _audit(settings: Settings, seed: int, instance: Instance) -> None:
    if _draw(settings, seed) != instance:
        raise FoundError(Kind.REPEAT, f"seed {seed} gives another instance each time.")
    if seed == settings.seed and _hash_elsewhere(settings, seed) != instance_hash(instance):
        raise FoundError(
            Kind.REPEAT,
            f"seed {seed} gives another instance in another process, as it does if the order of "
            "a set, or hash() of a text, plays a part.",
        )
    try:
        if instance.loose:
            refuse_unmakeable(instance)
    except InfeasibleError as error:
        raise FoundError(Kind.RULE, f"with seed {seed}: {error}") from error
    if instance.casts and (conflicts := conflicts_of(formed(instance, {}))):
        raise FoundError(Kind.RULE, f"with seed {seed} no plan exists: {conflicts[0].text}")


def _hash_elsewhere(settings: Settings, seed: int) -> str:
    done = subprocess.run(
        [sys.executable, "-c", _ELSEWHERE],
        input=pickle.dumps((sys.path, settings.generator, seed)),
        capture_output=True,
        env=os.environ | {"PYTHONHASHSEED": "random"},
        check=False,
    )
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise FoundError(Kind.ERROR, f"in another process it fails: {last}")
    return done.stdout.split()[-1].decode()
