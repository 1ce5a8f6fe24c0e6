"""A limit in a dispatcher's words. One that a rule without words here has set names that rule."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from sccflow.review.limits import Limit, Limits
from sccflow.review.words import called, number

_WORDED = {
    *("After", "Available", "Begun", "Buffer", "Continuity", "Downtime", "Ladles", "MaxWait"),
    *("Pinned", "Release", "Resources", "Route", "Setup", "Supply", "Times", "Windows"),
}


def other_rule(limits: Limits, limit: Limit) -> str:
    """As `rule deadline`; empty where the words for the limit already say what it is."""
    return _rule_behind(limits, limit.kind, limit.subject)


def narrowed_choice(limits: Limits, limit: Limit) -> str:
    """A clause, where such a rule keeps the work from other machines or ladles."""
    op, heat = limit.op, limits.heats[limit.op.charge]
    if limit.kind in ("ladle", "ladle out"):
        kind, subjects = "ladles", [limits.model.casting(heat.name).charge]
    elif limit.kind not in ("machine", "caster", "rest", "blocked", "opens"):
        return ""
    elif op is heat.pour:
        kind, subjects = "machines", [limits.model.paths[c.name][-1] for c in heat.cast.charges]
    else:
        kind, subjects = "machines", [limits.numbers[op]]
    rule = next(filter(None, (_rule_behind(limits, kind, x) for x in subjects)), "")
    return f", and the choice of {kind} is limited ({rule})" if rule else ""


def _rule_behind(limits: Limits, kind: str, subject: Hashable) -> str:
    origin = limits.origins.get((kind, subject), "")
    if not origin or origin in _WORDED:
        return ""
    return origin if origin.startswith("rule ") else f"rule {origin.lower()}"


def why_not_sooner(limits: Limits, limit: Limit) -> str:
    rule = other_rule(limits, limit)
    return _advance_words(limits, limit, rule) + (f" ({rule})" if rule else "")


def why_not_later(limits: Limits, limit: Limit) -> str:
    op, rule, at = limit.op, other_rule(limits, limit), limits.plan.clock.brief(limit.moment)
    match limit.kind:
        case "latest" if limits.origins.get((limit.kind, limit.subject)) == "Pinned":
            text = f"{called(op.charge)} is pinned to start on {op.machine} at {at}"
        case "latest":
            text = f"{called(op.charge)} must start on {op.machine} by {at}"
        case "blocked":
            text = f"{op.machine} is {'closed' if rule else 'down'} from {at}"
        case "ladle out":
            text = f"ladle {_ladle(limit)} is out from {at}"
        case "supply":
            text = f"the supply window closes at {at}"
        case "slowing":
            most = number(limit.moment - op.start)
            text = f"{called(op.charge)} may take at most {most} min on {op.machine}"
        case "arrival":
            text = f"{called(op.charge)} cannot reach {op.machine} before {at}"
        case "resource" if limit.holder:
            text = f"{called(limit.holder.charge)} needs {limit.subject} at {at}"
        case _:
            text = f"{called(op.charge)} may not be later on {op.machine}"
    return text + (f" ({rule})" if rule else "")


def _advance_words(limits: Limits, limit: Limit, rule: str) -> str:
    op, at = limit.op, limits.plan.clock.when(limit.moment)
    who, holder = f"heat {op.charge}", limit.holder or op
    other, cast = f"heat {holder.charge}", limits.heats[holder.charge].cast.name
    match limit.kind:
        case "earliest" if not rule:
            return _earliest_words(limits, limit)
        case "begun":
            return f"{who} is on {op.machine} until {at}"
        case "blocked":
            return f"{op.machine} is {'closed' if rule else 'down'} until {at}"
        case "opens":
            return f"{op.machine} is not available until {at}"
        case "supply":
            return f"{who} draws on steel released at {at}"
        case "ladle out":
            return f"{who} needs ladle {_ladle(limit)}, which is out until {at}"
        case "ladle":
            return f"{who} needs ladle {limit.subject}, back from {other} at {at}"
        case "resource":
            held = f"which {other} holds on {holder.machine} until {at}"
            return f"{who} needs {limit.subject} on {op.machine}, {held}"
        case "machine":
            return f"{who} needs {op.machine}, busy with {other} of cast {cast} until {at}"
        case "rest":
            return f"{who} cannot leave {op.machine} before {at}, so soon after {other}"
        case "caster":
            return f"{op.machine} pours cast {cast} until {at}{_preparation(limits, limit)}"
        case "joint":
            first, second = sorted((op, holder), key=lambda each: each.start)
            return f"heat {second.charge} is poured straight after heat {first.charge}"
        case "wait":
            most = number(limit.room + limits.wait(holder))
            return f"{who} may wait at most {most} min for {holder.machine}"
        case "break":
            return f"the cast breaks after {other}"
        case "follows":
            ends = limits.plan.clock.when(holder.end)
            lag = f", by {number(limit.moment - holder.end)} min" * (limit.moment > holder.end)
            follower = f"cast {limits.heats[op.charge].cast.name}"
            return f"{follower} must follow cast {cast}, which ends at {ends}{lag}"
        case "length":
            return f"{who} takes {number(op.end - op.start)} min on {op.machine}"
    return f"{who} may not start on {op.machine} before {at}"


def _ladle(limit: Limit) -> str:
    outage: Any = limit.subject
    return str(outage[0])


def _earliest_words(limits: Limits, limit: Limit) -> str:
    op, at = limit.op, limits.plan.clock.when(limit.moment)
    heat = limits.heats[op.charge]
    match limits.origins.get((limit.kind, limit.subject)):
        case "Pinned":
            return f"heat {heat.name} is pinned to start on {op.machine} at {at}"
        case "Windows":
            return f"cast {heat.cast.name} may not start before {at}"
        case "Release" if limit.moment == heat.charge.not_before.get(op.stage):
            return f"heat {heat.name} is delayed, and cannot be on {op.machine} before {at}"
        case "Release":
            return f"heat {heat.name} is not released until {at}"
    first = "now" if limits.plan.instance.now else "the plan starts"
    return f"heat {heat.name} cannot be on {op.machine} before {first}"


def _preparation(limits: Limits, limit: Limit) -> str:
    op = limit.op
    gap = round(op.start - limit.moment - limit.room, 6)
    setup = limits.model.tasks[limits.numbers[op]].setups.get(op.machine, 0)
    needs = "setup and changeover" if gap > setup else "setup"
    return f", then needs {number(gap)} min of {needs}" if gap else ""
