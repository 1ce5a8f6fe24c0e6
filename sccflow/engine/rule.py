"""All that the plugin of a rule needs. docs/variants.md describes it."""

from sccflow.model.constraints import Constraints, Duration, Lag
from sccflow.model.rules.base import Rule, ShopRule
from sccflow.model.rules.case import Case, Fault, Visit, before
from sccflow.model.rules.variables import Variables
from sccflow.model.term import Moment

__all__ = [
    "Case",
    "Constraints",
    "Duration",
    "Fault",
    "Lag",
    "Moment",
    "Rule",
    "ShopRule",
    "Variables",
    "Visit",
    "before",
]
