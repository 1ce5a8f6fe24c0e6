"""A file for each rule: how the checker tests it, its terms, and what it lowers to."""

from typing import Any

from sccflow.model.instance import Instance

from .after import After
from .available import Available
from .base import Rule, ShopRule
from .begun import Begun
from .buffer import Buffer
from .continuity import Continuity
from .downtime import Downtime
from .due import Due
from .ladles import Ladles
from .max_wait import MaxWait
from .pinned import Pinned
from .plugin_rules import PluginRules
from .plugin_terms import PluginTerms
from .published import Published
from .release import Release
from .resources import Resources
from .route import Route
from .setup import Setup
from .supply import Supply
from .times import Times
from .uncertainty import Uncertainty
from .windows import Windows

__all__ = ["RULES", "SOFT", "Rule", "ShopRule", "rules_of"]

# Lowered in this order: a rule may narrow what one before it has set.
RULES: tuple[ShopRule, ...] = (
    Times(),
    Route(),
    Buffer(),
    MaxWait(),
    Release(),
    Available(),
    Downtime(),
    Continuity(),
    Setup(),
    After(),
    Windows(),
    Pinned(),
    Due(),
    Published(),
    Ladles(),
    Supply(),
    Resources(),
    PluginRules(),
    Begun(),
    PluginTerms(),
    Uncertainty(),
)
SOFT: Any = tuple(rule.soft_name for rule in RULES if rule.soft_name)  # all that may be


def rules_of(instance: Instance) -> frozenset[Rule]:
    return frozenset(
        name for rule in RULES for name, present in rule.carried(instance).items() if present
    )
