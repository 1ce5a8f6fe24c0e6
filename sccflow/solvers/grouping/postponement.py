"""Why each postponed heat is left out, with an estimate of what making it would cost."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.model.grouping import (
    clash,
    formed,
    mixing_price,
    new_cast,
    postponed,
    sequencing_faults,
    width_step,
)
from sccflow.model.instance import Cast, Charge, Instance, Sequencing
from sccflow.model.notices import Notice
from sccflow.model.objective import GOALS, Weights
from sccflow.model.schedule import Schedule
from sccflow.review.words import postponed_at
from sccflow.solvers.bounds.books.entry import jobs_by_case
from sccflow.solvers.bounds.books.jobs import book_prices
from sccflow.solvers.infeasibility.loose_heats import unmakeable

_PLACES, _FEWEST_PLACES = 4000, 6  # whose effect on later casts is worked out: in all, for a heat
_CAUSES = {
    "cast": "a cast of its own",
    "changes": "changes of grade or width",
    "late": "its own lateness",
    "others": "making other heats late",
    "makespan": "a longer plan",
    "making": "its way through the shop",
}


def explain_postponed(book: Instance, schedule: Schedule, weights: Weights) -> Iterator[Notice]:
    """The estimate is the cheapest insertion on the casters, which pushes later castings back.

    It leaves out the stages before casting, the ladles and plugins' terms.
    """
    if not (heats := postponed(book, schedule.casts)):
        return
    obstacles, rate = unmakeable(book), book_prices(weights)["postponed"]
    estimates = Insertions(book, schedule, weights, heats)
    for job, heat in enumerate(heats):
        price = rate * (heat.postpone or 0)
        if heat.name in obstacles:
            reason = f"it cannot be made, since {obstacles[heat.name].finding}"
        else:
            reason = _reason(estimates.cheapest(job), price, book.sequencing or Sequencing())
            reason += "" if rate == 1 else f"; with its weight, the price is {_amount(price)}"
        yield Notice(f"{postponed_at(heat)}: {reason}.", "postponed", heat.name)


def _reason(parts: dict[str, float], price: float, rules: Sequencing) -> str:
    cost = sum(parts.values())
    estimate = f"making it would cost an estimated {_amount(cost)}"
    if "cast" in parts and rules.shortest > 1:
        return (
            f"it fits in none of the casts, and a new one needs {rules.shortest} heats; {estimate}"
        )
    if cost < price:
        return f"{estimate} if only the casters counted, but no cheaper plan with it was found"
    if cost <= 0:
        return estimate
    return f"{estimate}, chiefly for {_CAUSES[max(parts, key=parts.__getitem__)]}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class _Place(NamedTuple):
    """Before the caster's casting number `position`, in the run of castings before or after it."""

    caster: str
    position: int
    run: int  # the one that it joins; for a cast of its own, the one that follows
    start: float
    parts: dict[str, float]


@dataclass
class _Run:
    """Castings that follow each other without a break."""

    cast: Cast
    first: int  # among its caster's castings
    size: int
    start: float
    end: float


class _Caster:
    def __init__(self, name: str, plan: Instance, schedule: Schedule) -> None:
        casts = {charge.name: (cast, charge) for cast in plan.casts for charge in cast.charges}
        pours = sorted(
            (op.start, op.end, op.charge) for op in schedule.operations if op.machine == name
        )
        self.name, self.plan, self.runs = name, plan, list[_Run]()
        for k, (start, end, heat) in enumerate(pours):
            if (
                self.runs
                and self.runs[-1].cast is casts[heat][0]
                and start < self.runs[-1].end + 1e-6
            ):
                self.runs[-1].end = end
                self.runs[-1].size += 1
            else:
                self.runs.append(_Run(casts[heat][0], k, 1, start, end))
        begun = {casts[fact.charge][0].name for fact in plan.begun}
        # So many runs cannot be put off.
        self.begun = max(
            (r + 1 for r, run in enumerate(self.runs) if run.cast.name in begun), default=0
        )
        charges = [casts[heat][1] for _, _, heat in pours]
        self.ends = [end for _, end, _ in pours]
        self.slack = np.array([inf if c.due is None else c.due for c in charges]) - self.ends
        self.weights = np.array([charge.weight for charge in charges])
        self.downtime = sorted(plan.downtime.get(name, ()))
        self.reopenings = np.maximum.accumulate([high for _, high in self.downtime]).tolist()

    def clear(self, start: float, minutes: float) -> float:
        """The first start from this one on that meets no downtime."""
        for k in range(bisect_right(self.reopenings, start), len(self.downtime)):
            low, high = self.downtime[k]
            if start + minutes <= low:
                break
            start = max(start, high)
        return start

    def pushed(
        self, first: int, before: Cast, free: float, delays: list[float]
    ) -> tuple[float, float]:
        """The added tardiness and the last end, if run `first` follows a cast until `free`.

        `delays` are those of the castings just before that run.
        """
        at = (self.runs[first].first if first < len(self.runs) else len(self.ends)) - len(delays)
        for run in self.runs[first:]:
            ready = free + self.plan.gap(before, run.cast, self.name)
            if ready <= run.start:
                break
            delay = self.clear(ready, run.end - run.start) - run.start
            delays += [delay] * run.size
            before, free = run.cast, run.end + delay
        moved = slice(at, at + len(delays))
        late = np.maximum(np.subtract(delays, np.maximum(self.slack[moved], 0)), 0)
        return float(late @ self.weights[moved]), free


class Insertions:
    def __init__(
        self, book: Instance, schedule: Schedule, weights: Weights, heats: list[Charge]
    ) -> None:
        self.book, self.weights, self.heats = book, weights, heats
        self.rules, self.prices = book.sequencing or Sequencing(), book_prices(weights)
        plan, self.new = formed(book, schedule.casts), schedule.casts
        self.casters = {name: _Caster(name, plan, schedule) for name in book.stages[-1].machines}
        self.makespan = max((op.end for op in schedule.operations), default=0)
        alone = replace(
            book, casts=(), loose=tuple(heats), begun=(), pinned=(), published=(), rules=()
        )
        plain = Weights(**{term: getattr(weights, term) for term in GOALS})
        self.jobs = jobs_by_case(alone, plain)[0]
        self.tried = max(_FEWEST_PLACES, _PLACES // len(heats))
        self._joints: dict[tuple[object, ...], dict[str, list[tuple[int, int, float]]]] = {}

    def cheapest(self, job: int) -> dict[str, float]:
        """The parts of its cost, under the keys of `_CAUSES`."""
        places = sorted(self._places(job), key=lambda p: (sum(p.parts.values()), -p.start))
        if self.rules.shortest > 1:
            places = [place for place in places if "cast" not in place.parts] or places
        lasts = [p for p in places[self.tried :] if p.run == len(self.casters[p.caster].runs)]
        best = {"cast": inf}
        for place in places[: self.tried] + lasts:
            if sum(place.parts.values()) < sum(best.values()):
                best = min(best, self._parts(job, place), key=lambda parts: sum(parts.values()))
        return best

    def _places(self, job: int) -> Iterator[_Place]:
        """With the parts of the cost that need no look at the later casts."""
        heat, book = self.heats[job], self.book
        own = new_cast(book, "", [heat])
        making = float(self.jobs.costs[job] - self._late(heat, self.jobs.soonest[job]))
        for name, minutes in heat.options(book.stages[-1]).items():
            caster = self.casters[name]
            soonest = float(self.jobs.starts[job, book.stages[-1].machines.index(name)])
            starts = []
            for r, k, price in self._joints_of(heat)[name]:
                run = caster.runs[r]
                start = caster.ends[run.first + k - 1] if k else run.start
                starts.append((run.first + k, r, max(start, soonest), {"changes": price}))
            for r in self._gaps(caster, max(soonest, inf if heat.due is None else heat.due)):
                before = caster.runs[r - 1] if r else None
                ready = before.end + book.gap(before.cast, own, name) if before else 0
                start = caster.clear(max(ready, soonest), minutes)
                starts.append((-1, r, start, {"cast": self.prices["casts"]}))
            for position, r, start, parts in starts:
                parts["making"] = making
                yield _Place(
                    name, position, r, start, parts | {"late": self._late(heat, start + minutes)}
                )

    def _gaps(self, caster: _Caster, moment: float) -> list[int]:
        """Those near the moment and the last, each by the number of runs before it."""
        near, last = bisect_right(caster.runs, moment, key=lambda run: run.end), len(caster.runs)
        return [*range(max(caster.begun, near - self.tried), min(near + self.tried, last)), last]

    def _late(self, heat: Charge, end: float) -> float:
        return (
            0 if heat.due is None else self.weights.tardiness * heat.weight * max(0, end - heat.due)
        )

    def _joints_of(self, heat: Charge) -> dict[str, list[tuple[int, int, float]]]:
        """By caster, where it may join a new cast: the run, the heats before it, and the price."""
        if (key := (heat.grade, heat.width)) not in self._joints:
            found = self._joints[key] = {name: [] for name in self.casters}
            for name, caster in self.casters.items():
                for r, run in enumerate(caster.runs):
                    charges = run.cast.charges
                    if run.cast.name in self.new and run.size == len(charges):
                        found[name] += [(r, k, price) for k, price in self._fits(charges, heat)]
        return self._joints[key]

    def _fits(self, charges: tuple[Charge, ...], heat: Charge) -> Iterator[tuple[int, float]]:
        for k in range(len(charges) + 1) if len(charges) != self.rules.longest else ():
            before, after = charges[max(k - 1, 0) : k], charges[k : k + 1]
            added = [*((c, heat) for c in before), *((heat, c) for c in after)]
            if any(clash(self.rules, *pair) for pair in added):
                continue
            if not any(sequencing_faults(self.rules, (*charges[:k], heat, *charges[k:]))):
                parted = sum(self._price(*pair) for pair in zip(before, after))
                yield k, sum(self._price(*pair) for pair in added) - parted

    def _price(self, before: Charge, charge: Charge) -> float:
        mixing = self.prices["mixing"] * (mixing_price(self.rules, before, charge) or 0)
        return mixing + self.prices["width_changes"] * (width_step(before, charge) != 0)

    def _parts(self, job: int, place: _Place) -> dict[str, float]:
        heat, caster = self.heats[job], self.casters[place.caster]
        minutes = heat.options(self.book.stages[-1])[place.caster]
        if "cast" in place.parts:
            end = place.start + minutes
            late, last = caster.pushed(place.run, new_cast(self.book, "", [heat]), end, [])
        else:
            run = caster.runs[place.run]
            size, k = run.size, place.position - run.first
            wait = place.start - (caster.ends[place.position - 1] if k else run.start)
            delay = caster.clear(run.start + wait, run.end - run.start + minutes) - run.start
            end, delays = (
                place.start - wait + delay + minutes,
                [delay] * k + [delay + minutes] * (size - k),
            )
            late, last = caster.pushed(place.run + 1, run.cast, run.end + delay + minutes, delays)
        return place.parts | {
            "late": self._late(heat, end),
            "others": self.weights.tardiness * late,
            "makespan": self.weights.makespan * max(0, last - self.makespan),
        }
