"""The cooling that every annealing of ours shares (Kirkpatrick, Gelatt and Vecchi, 1983)."""

from sccflow.jit.compiler import inline


@inline
def cooled(first: float, last: float, share: float) -> float:
    """Geometric cooling: the temperature once this share of a round has passed."""
    return first * (last / first) ** share
