"""The settings of a replan: the user's, over those of the plan in force."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.schema import Settings
from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.table import TABLE_SUFFIXES
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.instance_reader import read_shop
from sccflow.formats.load import load_described
from sccflow.model.faults import Faults
from sccflow.model.instance import Instance
from sccflow.model.validation import check_casts
from sccflow.replanning.in_force import InForce

SECONDS = 2


def replan_settings(composer: Composer, overrides: Overrides, plan: InForce) -> Settings:
    """A problem that the user names brings its own weights."""
    given, inherited = overrides.keys, dict[str, object]()
    if "problem" not in given:
        if plan.problem:  # one of the user's own may be out of reach, but its weights are here
            known = plan.problem in composer.catalogue.options("problem")
            inherited["problem" if known else "problem.name"] = plan.problem
        if "problem.weights" not in given:
            inherited |= {f"problem.weights.{term}": w for term, w in plan.weights.items()}
            inherited |= plan.term_settings
    if not {"budget", "budget.seconds", "budget.evaluations"}.intersection(given):
        inherited["budget.seconds"] = SECONDS
    return composer.settings(overrides | {k: v for k, v in inherited.items() if k not in given})


def with_sources(settings: Settings, plan: InForce) -> Settings:
    """A heat list and its shop go together: the one that is not given is the plan's, if found."""
    source, shop = (plan.sources.get(key) for key in ("instance", "shop"))
    if not (source and shop):
        return settings
    if settings.instance is None and settings.shop and Path(source).is_file():
        return replace(settings, instance=source)
    is_list = Path(settings.instance or "").suffix.lower() in TABLE_SUFFIXES
    if settings.shop is None and is_list and Path(shop).is_file():
        return replace(settings, shop=shop)
    return settings


def edited_instance(settings: Settings, plan: InForce) -> tuple[Instance | None, list[str]]:
    """What `instance` and `shop` hold, with lines on what was read from a heat list."""
    if settings.instance is not None:
        return load_described(settings.instance, settings.shop, settings.read)
    if settings.shop is None:
        return None, []
    faults = Faults(path := user_path(settings.shop))
    tree = read_document(path, faults, settings.read.encoding)
    shop = read_shop(tree, plan.instance.name, settings.read, faults).instance
    check_casts(instance := replace(shop, casts=plan.instance.casts), faults)
    faults.raise_any()
    return instance, [
        f"The shop is {path}. Casts, heats and setups are those of the plan in force."
    ]
