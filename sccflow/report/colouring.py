"""Which colour of the palette each cast has."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from math import inf

from sccflow.report.palette import COLOURS
from sccflow.review.plan import Heat, Plan


def heat_colours(plan: Plan, kept: Mapping[str, int] | None = None) -> dict[str, int]:
    """Each heat's colour, which is its cast's. A replan stores these in `History.colours`.

    A cast has the colour that most of its heats had in `kept`, or else in the plan before. A new
    cast takes the colour whose casts are furthest from it in time.
    """
    kept = plan.history.colours if kept is None else kept
    casts: dict[str, list[Heat]] = defaultdict(list)
    for heat in plan.heats:
        casts[heat.cast.name].append(heat)
    stays = {
        name: (min(h.steps[0].op.start for h in own), max(h.pour.end for h in own))
        for name, own in casts.items()
    }
    votes = {
        name: Counter(kept[h.name] % len(COLOURS) for h in own if h.name in kept)
        for name, own in casts.items()
    }
    taken: list[list[tuple[float, float]]] = [[] for _ in COLOURS]
    colours: dict[str, int] = {}
    for name in sorted(casts, key=lambda name: (not votes[name], stays[name][0])):
        if votes[name]:
            colour = votes[name].most_common(1)[0][0]
        else:
            start, end = stays[name]
            gaps = [min((max(a - end, start - b) for a, b in own), default=inf) for own in taken]
            colour = gaps.index(max(gaps))
        taken[colour].append(stays[name])
        colours |= {heat.name: colour for heat in casts[name]}
    return colours
