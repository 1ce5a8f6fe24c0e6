"""All that the plugin of a term needs. docs/terms.md describes it."""

from sccflow.model.constraints import Curve, hinge
from sccflow.model.term import Moment, OnEnd, OnMachine, OnStart, Plot, Series, Term

__all__ = ["Curve", "Moment", "OnEnd", "OnMachine", "OnStart", "Plot", "Series", "Term", "hinge"]
