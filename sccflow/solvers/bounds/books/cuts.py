"""Rounded capacity inequalities, as in vehicle routing: so many heats need so many whole casts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sccflow.solvers.bounds.books.casts import Graph
from sccflow.solvers.bounds.heads_and_tails import Floats

_LARGEST = 60  # nodes in a set that is grown
_VIOLATION = 0.03  # of a cast


class Cut(NamedTuple):
    """Casts enter `nodes` at least `casts` times, less `relief` for each heat postponed there."""

    nodes: frozenset[int]
    casts: int
    relief: float


def violated(graph: Graph, visits: Floats, flows: Floats, postponed: Floats) -> list[Cut]:
    """The worst first. A set grows from each node, by the node that most casts link to it."""
    size, longest = graph.loose, graph.longest
    links, seeds = flows + flows.T, np.arange(size)
    figures = np.array([visits, postponed[:size], graph.counts[:size], graph.needed[:size]])
    inside, linked, sums = np.eye(size, dtype=bool), links.copy(), figures.copy()
    found: dict[int, Cut] = {}
    worst = np.full(size, _VIOLATION)
    for _ in range(min(size, _LARGEST)):
        entries, left, heats, needed = sums
        # With one cast fewer, the heats beyond a multiple of `longest` must be postponed.
        for count, relief in (needed, np.zeros(size)), (heats, 1 / ((heats - 1) % longest + 1)):
            casts = np.ceil(count / longest)
            lack = casts - entries - relief * left
            for seed in np.flatnonzero(lack > worst + 1e-6).tolist():
                nodes = frozenset(np.flatnonzero(inside[seed]).tolist())
                found[seed], worst[seed] = Cut(nodes, int(casts[seed]), relief[seed]), lack[seed]
        linked[inside] = 0
        added = (linked - 1e-3 * visits * (linked > 0)).argmax(1)
        if not len(growing := seeds[(linked[seeds, added] > 1e-6)]):
            break
        added = added[growing]
        sums[:, growing] += figures[:, added]
        sums[0, growing] -= linked[growing, added]
        inside[growing, added] = True
        linked[growing] += links[added]
    return list(dict.fromkeys(found[seed] for seed in sorted(found, key=lambda s: -worst[s])))
