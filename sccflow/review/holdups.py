"""What keeps a cast from starting sooner.

Every machine and every order of work stays. The constraints that bind then form a critical path
from the cast back to a fixed time. The cause that matters is what takes up most of that path.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count

from sccflow.model.schedule import Operation
from sccflow.model.term import OnEnd, OnStart
from sccflow.review import words
from sccflow.review.limits import Limit, Limits, limits_of
from sccflow.review.plan import Plan, Run, once, tidy
from sccflow.review.reasons import narrowed_choice, other_rule, why_not_sooner
from sccflow.review.upsets import upset_behind
from sccflow.review.words import number, shift_phrase

MOST_CAUSES = 3
_OWN = ("arrival", "wait", "joint")  # they tie a cast's own operations, and hold nothing back
_QUEUES = ("machine", "rest", "caster", "ladle")  # a path has many, and only the longest matters


@once
def holdups(plan: Plan) -> dict[Run, str]:
    """A clause for each run that has a late heat, the latest first."""
    late = sorted((run for run in plan.runs if run.lateness), key=lambda run: -run.lateness)
    if not late:
        return {}
    binding = _binding(limits := limits_of(plan))
    return {run: _began(plan, run) if run.begun else _why(limits, binding, run) for run in late}


def _began(plan: Plan, run: Run) -> str:
    text = f"it began at {plan.clock.when(run.start)}"
    first = plan.first_planned.get((run.heats[0].name, run.heats[0].pour.stage))
    if first and (shift := tidy(run.start - first.start)) > 0:
        text += f", {shift_phrase(shift)} than first planned"
    last = max(run.heats, key=lambda heat: heat.lateness)
    steps = [heat.steps[-1] for heat in run.heats[: run.heats.index(last) + 1]]
    slower = tidy(sum(s.op.end - s.op.start - s.standard for s in steps if s.standard))
    text += f", and is poured {number(slower)} min slower" if slower > 0 else ""
    return f"{text}: {upset}" if (upset := upset_behind(plan, last.pour)) else text


def _binding(limits: Limits) -> dict[Operation, Limit]:
    """Each operation's first step on its critical path, by Dijkstra's method from the fixed times.

    Of paths that leave the same room, it takes the one that passes the fewest other heats.
    """
    heap: list[tuple[float, float, int, Limit]] = []
    held, order = defaultdict(list), count()
    for limit in (limit for op in limits.numbers for limit in limits.on_advance(op)):
        if limit.holder:
            held[limit.holder].append(limit)
        else:
            heappush(heap, (_room(limit), 0.5 * _is_now(limits, limit), next(order), limit))
    binding = {}
    while heap:
        room, passed, _, limit = heappop(heap)
        if limit.op not in binding:
            binding[limit.op] = limit
            for later in (later for later in held[limit.op] if later.op not in binding):
                # A machine is the plainer cause, where its last heat also held the resource.
                step = (later.kind not in _OWN) + 0.01 * (later.kind == "resource")
                heappush(heap, (tidy(room + _room(later)), passed + step, next(order), later))
    return binding


def _room(limit: Limit) -> float:
    return max(0, tidy(limit.room))


def _is_now(limits: Limits, limit: Limit) -> bool:
    """Time itself is a cause only where there is no other."""
    at_once = limit.kind == "earliest" and limit.moment <= limits.plan.instance.now
    return at_once or limit.kind == "begun"


def _why(limits: Limits, binding: dict[Operation, Limit], run: Run) -> str:
    path = [binding[run.heats[0].pour]]
    while holder := path[-1].holder:
        path.append(binding[holder])
    first = next(k for k, limit in enumerate(path) if limit.kind not in _OWN)
    room, further = tidy(sum(map(_room, path[: first + 1]))), 0.0
    for k in range(first + 1, len(path)):
        if (further := further + _room(path[k])) >= run.lateness:
            path = path[:k]  # with so much room before it, the rest makes no heat late
            break
    causes = [*_causes(limits, path)] or [why_not_sooner(limits, path[first])]
    if _is_now(limits, path[-1]) and (upset := upset_behind(limits.plan, op := path[-1].op)):
        # "Is on BOF1 until 9:00" adds nothing to "was delayed on BOF1 until 9:00".
        until = f"on {op.machine} until {limits.plan.clock.when(op.end)}"
        if upset.endswith(until) and causes == [f"heat {op.charge} is {until}"]:
            causes = []
        causes[MOST_CAUSES - 1 :] = [upset]
    text = "; before that, ".join(causes) + _lengthened(limits, run)
    if not room:
        return text
    term = _dearer(limits.plan, run, min(room, run.lateness))
    price = f", at a price (term {term})" if term else ""
    return f"it could start at most {number(room)} min sooner{price}: {text}"


def _length(limits: Limits, op: Operation) -> Limit:
    return Limit(op, "length", limits.numbers[op], 0, op.end)


def _lengthened(limits: Limits, run: Run) -> str:
    """A clause, where a plugin's rule makes a casting longer that a late heat waits for or is."""
    last = max(k for k, heat in enumerate(run.heats) if heat.lateness)
    lengths = (_length(limits, heat.pour) for heat in run.heats[: last + 1])
    found = next((limit for limit in lengths if other_rule(limits, limit)), None)
    return f"; also, {why_not_sooner(limits, found)}" if found else ""


def _dearer(plan: Plan, run: Run, sooner: float) -> str:
    """The plugin's term that would rise most if all of the run's work were so much sooner."""
    rises: dict[str, float] = defaultdict(float)
    for op in (step.op for heat in run.heats for step in heat.steps if not step.begun):
        for name, cost in _costs(plan).get((op.charge, op.stage), ()):
            time = op.end if isinstance(cost, OnEnd) else op.start
            rises[name] += cost.factor * (cost.curve(time - sooner) - cost.curve(time))
    return max((x for x in rises if tidy(rises[x]) > 0), key=lambda x: rises[x], default="")


@once
def _costs(plan: Plan) -> dict[tuple[str, str], list[tuple[str, OnStart]]]:
    """By heat and step, each with its term."""
    found = defaultdict(list)
    for named in plan.instance.terms:
        for cost in named.costs(plan.instance):
            if isinstance(cost, OnStart):
                found[cost.charge, cost.step].append((named.name, cost))
    return found


def _causes(limits: Limits, path: Sequence[Limit]) -> Iterator[str]:
    """The longest queue on the path and all that is no queue, the nearest first."""
    groups: dict[Hashable, list[Limit]] = defaultdict(list)
    minutes: dict[Hashable, float] = defaultdict(float)
    key: Hashable = None
    for limit in path:
        op, length = limit.op, _length(limits, limit.op)
        if rule := other_rule(limits, limit):
            groups[key := rule].append(limit)
        elif limit.kind in _QUEUES:
            groups[key := ("queue", "" if limit.kind == "ladle" else op.machine)].append(limit)
        elif limit.kind not in _OWN and not _is_now(limits, limit):
            groups[key := (limit.kind, limit.subject)].append(limit)
        if limit is not path[0] and (rule := other_rule(limits, length)):
            groups[rule].append(length)
        minutes[key] += op.start - limit.holder.start if limit.holder else 0
    queues = [key for key in groups if isinstance(key, tuple) and key[0] == "queue"]
    longest = max(queues, key=lambda key: minutes[key], default=None)
    chosen = [own for key, own in groups.items() if key == longest or key not in queues]
    if len(chosen) > MOST_CAUSES:
        chosen[MOST_CAUSES - 1 : -1] = []
    for nearest, *rest in chosen:
        text = why_not_sooner(limits, nearest)
        if rest and nearest.kind in ("machine", "caster", "ladle", "resource"):
            noun = "cast" if nearest.kind == "caster" else "heat"
            text += f", in a queue of {words.count(len(rest) + 2, noun)}"
        text += _outage(limits, nearest, (nearest, *rest)[-1])
        yield text + narrowed_choice(limits, nearest)


def _outage(limits: Limits, nearest: Limit, furthest: Limit) -> str:
    """The machine or ladle that could have taken the work, and is out for much of that time."""
    model, op, end = limits.model, nearest.op, nearest.moment
    if nearest.kind in _QUEUES and furthest.holder:
        begin = furthest.holder.start
    elif nearest.kind == "blocked":
        begin = end - (op.end - op.start)
    else:
        return ""
    task = model.tasks[limits.numbers[op]]
    others = (machine for machine in task.durations if machine != op.machine)
    spans = [(f"{m} is down", *span) for m in others for span in model.machines[m].blocked]
    if nearest.kind == "ladle" and model.fleet:
        ladles = (model.fleet.ladles[k] for k in model.fleet.suitable[task.charge])
        spans = [(f"ladle {ladle.name} is out", *span) for ladle in ladles for span in ladle.out]
    lost = [(min(high, end) - max(low, begin), text, high) for text, low, high in spans]
    minutes, text, until = max(lost, default=(0, "", 0))
    is_long = minutes > 0 and minutes >= min(60, (end - begin) / 4)
    return f", while {text} until {limits.plan.clock.when(until)}" if is_long else ""
