"""Build a plan under the rules of a `Shop`, from `KEYS` blocks of one key per cast."""

from sccflow.engine.callback import Callback
from sccflow.engine.plan import Plan
from sccflow.solvers.construct.insertion.keys import KEYS
from sccflow.solvers.decoding.cast_insertion import Insertion, insert_casts

__all__ = ["KEYS", "keyed_insertion"]


def keyed_insertion(plan: Plan) -> Callback:
    """Its `call(keys)` fills the plan and returns the cost. It is quicker than `keyed_builder`."""
    return Callback(insert_casts, Insertion(plan.shop, plan), reals=True)
