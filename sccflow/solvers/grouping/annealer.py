"""One core's simulated annealing of an outline, from a relaxed problem to the real one."""

from __future__ import annotations

import time
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.engine.job import Budget, Job
from sccflow.engine.rng import Random
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import precompile
from sccflow.solvers.core.annealing import cooled

from .drafts import Draft, Entry, load, urgency
from .heats import Heats
from .moves import RETIME, SHARES, Moves, anneal
from .outline import Outline

# Temperatures, the packing and the margin are in units. Pairs hold for a start and an end.
LAST_TEMPERATURE, QUENCH, QUENCHED_FROM = 0.05, 0.003, 0.98
SOFTNESS = 1.5, 0.06  # in typical durations
PACKING, PACKED_UNTIL, STRICT_FROM = 2.0, 0.8, 0.55
LOAD_WEIGHTS, LOADED_FROM, LOAD_BESIDE_TIMING = (0.05, 1.0), 0.7, 0.2
EXCESS_PRICES = 1.0, 10.0  # in typical prices of a delay
# The shares of a round from which the fluid counts, and from which the stages are timed. Both slow
# the search, so they come late in a shop that has room.
TIGHT_SHOP, LOOSE_SHOP = (0.0, 0.7), (0.75, 0.87)
MARGIN = 0.3  # a move that must save more than this upstream is given up
TOLERANCE, WAIT_PRICE = 0.7, 0.5  # factors on those of the fluid of `auto`
MORE_RETIMING = 25  # in a hundred moves, once the stages are timed
FOLLOWERS, DATE_PRICE, NOISE = 40, 0.02, 0.3  # for a heat; in units, of a typical duration apart
_STEPS, _STEP_MOVES = 100, (100, 5_000)


class Style(NamedTuple):
    """What differs between rounds."""

    temperature: float  # the first
    efficiency: float  # the share of a stage's time that the fluid counts on
    longest: int  # heats in a new cast
    is_tight: bool  # whether the shop is taken to have little room upstream


class Annealer:
    """Building it compiles all that it will call."""

    def __init__(self, job: Job, heats: Heats, followers: tuple[Ints2, Ints], number: int) -> None:
        self.job, self.heats, self.outline = job, heats, Outline(heats)
        self.evaluations, self.seconds = 0, 0.0
        self.moves = Moves(
            outline=self.outline,
            rng=Random(job.seed, number),
            open=heats.open,
            followers=followers[0],
            follower_count=followers[1],
            kinds=[*np.repeat(np.arange(len(SHARES)), SHARES), *[RETIME] * MORE_RETIMING],
            keeps_targets=heats.tables.aim.any(),
            typical=heats.tables.typical,
        )
        fluid = self.outline.load.fluid
        fluid.tolerated[:] *= TOLERANCE
        fluid.price[:] *= WAIT_PRICE
        precompile(anneal, self.moves, 1.0, 1, 1.0)
        precompile(Outline.append, self.outline, 0, 0, 0)

    def cool(self, entries: Sequence[Entry], style: Style, budget: Budget, since: float) -> Draft:
        """Take a round from this share of it to its end."""
        began, first = time.perf_counter(), self.evaluations
        self.outline.load.fluid.efficiency, self.outline.casts.longest = (
            style.efficiency,
            style.longest,
        )
        load(self.outline, entries)
        moves, seconds = budget.evaluations or inf, budget.seconds or inf
        count = int(np.clip(min(moves, seconds * self.speed) / _STEPS, *_STEP_MOVES))
        spent = 0.0
        while spent < 1 and not self.job.stopped:
            share = since + (1 - since) * spent
            temperature = _between((style.temperature, LAST_TEMPERATURE), share)
            temperature = QUENCH if spent > QUENCHED_FROM else temperature
            self._step(style, share, temperature, int(min(count, first + moves - self.evaluations)))
            spent = max((self.evaluations - first) / moves, (time.perf_counter() - began) / seconds)
        self._step(style, 1, QUENCH, 0)
        self.seconds += time.perf_counter() - began
        return Draft.of(self.outline)

    @property
    def speed(self) -> float:
        """Moves in a second: a guess, until rounds have been timed."""
        return (self.evaluations + 20_000) / (self.seconds + 0.02)

    def _step(self, style: Style, share: float, temperature: float, count: int) -> None:
        outline, heats = self.outline, self.heats
        outline.softness = heats.tables.typical * _between(SOFTNESS, share)
        outline.strictness = min(1, share / STRICT_FROM)
        packing = PACKING * max(0, 1 - share / PACKED_UNTIL)
        outline.packing = packing * heats.cast_price / outline.casts.longest**2
        fluid_from, timed_from = TIGHT_SHOP if style.is_tight else LOOSE_SHOP
        outline.load_weight, outline.waiting_weight = 0, 0
        if heats.idling:  # idle casters stand for the bottleneck
            fluid_from = timed_from = inf
        if share >= timed_from:
            outline.load_weight, outline.waiting_weight = LOAD_BESIDE_TIMING, 1
            price = _between(EXCESS_PRICES, (share - timed_from) / (1 - timed_from))
            outline.upstream.excess_price = price * heats.tables.price
        elif share >= fluid_from:
            outline.load_weight = _between(LOAD_WEIGHTS, share / LOADED_FROM)
        self.moves.drawn = len(self.moves.kinds) - (0 if outline.waiting_weight else MORE_RETIMING)
        anneal(self.moves, temperature * heats.unit, count, MARGIN * heats.unit)
        self.evaluations += count


def _between(span: tuple[float, float], share: float) -> float:
    return cooled(*span, min(1.0, share))


def followers_of(heats: Heats) -> tuple[Ints2, Ints]:
    """For each heat, the loose ones that may follow it, by price and by nearness in time."""
    loose, dates = np.flatnonzero(~heats.given), urgency(heats) / heats.tables.typical
    table, counts = np.zeros((len(dates), FOLLOWERS), np.int64), np.zeros(len(dates), np.int64)
    casters, rng = heats.time > 0, np.random.default_rng(0)
    casters_of_loose = casters[loose].T.copy()
    for heat in np.flatnonzero(heats.extensible).tolist():
        keys = heats.links(heat, loose) / heats.unit + NOISE * rng.random(len(loose))
        keys += DATE_PRICE * abs(dates[loose] - dates[heat])
        fits = (keys < inf) & (loose != heat) & casters_of_loose[casters[heat]].any(0)
        best = loose[fits][np.argsort(keys[fits])[:FOLLOWERS]]
        table[heat, : len(best)], counts[heat] = best, len(best)
    return table, counts
