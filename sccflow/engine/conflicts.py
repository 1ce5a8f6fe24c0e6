"""Quick proofs that an instance has no valid plan, in the planner's words."""

from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Instance


def refuse_conflicts(instance: Instance) -> None:
    """Raise InfeasibleError with every conflict found. Silence does not prove that a plan exists."""
    for cast in instance.casts:
        if not instance.casters(cast):
            raise InfeasibleError(f"cast {cast.name}: no caster may pour all of its charges")
