"""A plan that rolls on in one folder, with new casts each day and an upset every hour or so.

python benchmarks/rolling_plan.py [--days 30] [--heats 40] [--evaluations 2000] [--seed 1]

Every step is checked against this script's own record of the past and of what was said. Twice a
day the planner's list comes in again, which knows none of it. The budget is in evaluations, since
a budget in seconds would hide a replan that gets slower.
"""

from __future__ import annotations

import argparse
import random
import tempfile
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import mean
from typing import Any

from sccflow.plugins.generators.works import works

import sccflow
from sccflow.model.instance import Cast, Hours, Instance
from sccflow.model.schedule import Operation

DAY, LIFE = 1440, 1000
WORDS = "delay delay delay again drop move cut slow down down up freeze".split()


@dataclass
class View:
    """A plan at a moment."""

    result: sccflow.Result
    now: float

    def __post_init__(self) -> None:
        self.paths: dict[str, list[Operation]] = defaultdict(list)
        for op in sorted(self.result.schedule.operations, key=lambda op: op.start):
            self.paths[op.charge].append(op)
        casts = self.result.instance.casts
        self.cast_of = {charge.name: cast for cast in casts for charge in cast.charges}
        self.unpoured = [heat for heat, path in self.paths.items() if path[-1].start >= self.now]

    def mates(self, heat: str) -> list[str]:
        return [charge.name for charge in self.cast_of[heat].charges]

    def step(self, heat: str, step: str) -> Operation:
        return next(op for op in self.paths[heat] if op.stage == step)


class Dispatcher:
    """Each method says one word, if it fits the moment, and notes what must hold from then on."""

    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.promises: list[tuple[str, str, Callable[[View], bool]]] = []  # heat, text, test
        self.outages: dict[str, tuple[float, float]] = {}
        self.dropped: set[str] = set()
        self.placed: set[str] = set()  # heats whose place a word has settled

    def say(self, view: View) -> dict[str, Any]:
        while True:
            word = self.rng.choice(WORDS)
            if text := getattr(self, word)(view):
                return {word: text}

    def check(self, view: View) -> None:
        self.promises = [promise for promise in self.promises if promise[0] in view.paths]
        for _, text, holds in self.promises:
            assert holds(view), f"at minute {view.now}, the plan has forgotten: {text}"
        assert self.dropped.isdisjoint(view.paths), "a dropped heat is back"
        for name, (low, high) in self.outages.items():
            for heat, path in view.paths.items():
                for op in (op for op in path if op.start >= low):
                    assert op.machine != name or op.start >= high, f"{name} is used while down"
                if view.result.schedule.ladles[heat] == name and path[0].start >= low:
                    assert path[0].end >= high, f"ladle {name} is used while out"

    def _soon(self, view: View) -> str | None:
        heats = [heat for heat in view.unpoured[:10] if heat not in self.placed]
        return self.rng.choice(heats) if heats else None

    def _promise(self, heat: str, text: str, holds: Callable[[View], bool]) -> str:
        self.promises.append((heat, text, holds))
        return text

    def delay(self, view: View) -> str | None:
        if not (heat := self._soon(view)):
            return None
        op, minutes = (
            next(op for op in view.paths[heat] if op.end > view.now),
            self.rng.randint(3, 20),
        )
        edge = "end" if op.start < view.now else "start"
        least = getattr(op, edge) + minutes
        return self._promise(
            heat, f"{heat} {minutes}", lambda v: getattr(v.step(heat, op.stage), edge) >= least
        )

    def again(self, view: View) -> str | None:
        if not (heat := self._soon(view)):
            return None
        steps = len(view.paths[heat])
        return self._promise(heat, f"{heat} LF 15", lambda v: len(v.paths[heat]) > steps)

    def drop(self, view: View) -> str | None:
        if heat := self._soon(view):
            self.dropped.add(heat)
        return heat

    def move(self, view: View) -> str | None:
        heat, other = self._soon(view), self._soon(view)
        if not (heat and other) or heat == other:
            return None
        instance, target = view.result.instance, view.cast_of[other]
        charge = next(charge for charge in instance.charges if charge.name == heat)
        casters = instance.casters(replace(target, charges=(*target.charges, charge)))
        if any(view.paths[mate][-1].machine not in casters for mate in view.mates(other)):
            return None
        self.placed |= {heat, other}

        def follows(v: View) -> bool:
            return (other, heat) in zip(v.mates(heat), v.mates(heat)[1:])

        return self._promise(heat, f"{heat} after {other}", follows)

    def cut(self, view: View) -> str | None:
        if not (heat := self._soon(view)) or view.mates(heat)[-1] == heat:
            return None
        self.placed.add(heat)
        return self._promise(heat, heat, lambda v: v.mates(heat)[-1] == heat)

    def slow(self, view: View) -> str | None:
        pours = [
            path[-1] for path in view.paths.values() if path[-1].start < view.now < path[-1].end
        ]
        if not pours:
            return None
        caster, mates = (pour := self.rng.choice(pours)).machine, view.mates(pour.charge)
        instance = view.result.instance
        for charge in (c for c in instance.charges if c.name in mates and c.name in view.unpoured):
            least = charge.options(instance.stages[-1]).get(caster, 0) + 4

            def is_slow(v: View, heat: str = charge.name, least: float = least) -> bool:
                op = v.paths[heat][-1]
                return op.machine != caster or op.end - op.start >= least

            self._promise(charge.name, f"slow {caster}", is_slow)
        return f"{caster} 4"

    def down(self, view: View) -> str:
        instance = view.result.instance
        name = self.rng.choice([*instance.machines, *(x.name for x in instance.ladles[:4])])
        self.outages[name] = view.now, view.now + (minutes := self.rng.randint(20, 150))
        return f"{name} for {minutes}"

    def up(self, view: View) -> str | None:
        name = next((name for name, span in self.outages.items() if span[1] > view.now), None)
        if name:
            del self.outages[name]
        return name

    def freeze(self, view: View) -> int:
        return 30


def check_past(old: View, new: View, dropped: set[str]) -> None:
    for heat, path in old.paths.items():
        if heat not in new.paths:
            assert heat in dropped or path[-1].end < new.now - DAY, f"heat {heat} is lost"
            continue
        for op in (op for op in path if op.start < new.now):
            kept = new.step(heat, op.stage)
            assert (kept.machine, kept.start) == (op.machine, op.start), f"{op} is rewritten"
            assert kept.end == op.end or kept.end >= new.now, f"{op} ends at another time"
    for op in new.result.schedule.operations:
        assert op.start >= new.now or op.charge in old.paths, f"{op} starts in the past"


def casts_of(day: int, heats: int, seed: int) -> tuple[Cast, ...]:
    """Their names come back every fourth day."""
    drawn = works(1000 * seed + day, 1, heats, 3, (4, 8), 1, (0, 240), True)
    later = day * DAY
    return tuple(
        Cast(
            f"{'ABCD'[day % 4]}{k}",
            tuple(
                replace(c, name=f"{day + 1}-{c.name}", release=later, due=c.due and c.due + later)
                for c in cast.charges
            ),
            cast.setup,
            cast.family,
        )
        for k, cast in enumerate(drawn.casts, 1)
    )


def shop_of(seed: int) -> Instance:
    shop = works(seed, 1, 10, 3, (4, 8), 1, (0, 240), True)
    ladles = tuple(replace(ladle, life=LIFE) for ladle in shop.ladles)
    repeats = {"RH1": (Hours(330, 360),), "CC2": (Hours(480, 720, (1,)),)}
    return replace(shop, pinned=(), ladles=ladles, downtime={}, repeating_downtime=repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"days": 30, "heats": 40, "evaluations": 2000, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--every", type=int, default=60, help="mean minutes between upsets")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    shop, dispatcher = shop_of(options.seed), Dispatcher(options.seed)
    days = [casts_of(day, options.heats, options.seed) for day in range(options.days + 1)]
    seconds, tapped = [], set()
    print("| Day | Replans | Heats in the plan | Seconds a replan | Words |\n|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        search = {"evaluations": options.evaluations, "workers": 1, "out": folder}
        plan, now = sccflow.solve(replace(shop, casts=days[0]), **search), 0
        for day in range(options.days):
            taken, words = [], Counter[str]()
            listed = [cast for casts in days[max(0, day - 1) : day + 2] for cast in casts]
            chores = [{"add": replace(shop, casts=days[day + 1])}]
            chores += [{"instance": replace(shop, casts=tuple(listed))}] * 2
            while (now := now + dispatcher.rng.randint(1, 2 * options.every)) < (
                day + 1
            ) * DAY or chores:
                old = View(plan, now)
                is_due = now % DAY > DAY - 300 * len(chores) or now >= (day + 1) * DAY
                said = chores.pop(0) if is_due and chores else dispatcher.say(old)
                began = time.perf_counter()
                plan = sccflow.replan(folder, now, **said, **search)
                taken.append(time.perf_counter() - began)
                words.update(said.keys())
                dispatcher.check(new := View(plan, now))
                check_past(old, new, dispatcher.dropped)
                tapped |= {heat for heat, path in old.paths.items() if path[0].start < now}
                worn = sum(LIFE - (ladle.life or 0) for ladle in plan.instance.ladles)
                assert worn == len(tapped - new.paths.keys()), "the ladles' wear is lost"
            seconds.append(mean(taken))
            told = ", ".join(f"{count} {word}" for word, count in words.most_common())
            row = day + 1, len(taken), len(plan.instance.charges), f"{seconds[-1]:.2f}", told
            print("|", " | ".join(map(str, row)), "|", flush=True)
    print(f"\nThe last day's replans take {seconds[-1] / seconds[:2][-1]:.2f} of the second day's.")


if __name__ == "__main__":
    main()
