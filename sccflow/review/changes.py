"""A plan in mid-shift beside the plan in force: what the shift must now do otherwise."""

from __future__ import annotations

from sccflow.review.differences import change_lines, change_rows, differences
from sccflow.review.plan import Plan, Run
from sccflow.review.topics import Cells, Moment, Topic, moment_or_none
from sccflow.review.words import count, heats, listed, number, shift_phrase, up_to

MOST_CASTS = 4  # whose first change the terminal tells


def news(plan: Plan) -> list[Topic]:
    """Each only where the instance has the rule behind it."""
    published, soft = plan.instance.published, plan.instance.soft
    topics = (
        (changes, published),
        (regrouped, any(notice.code == "regrouped" for notice in plan.notices)),
        (breaks, "continuity" in soft),
        (overwaits, "max_wait" in soft),
        (newly_late, published and any(heat.charge.due is not None for heat in plan.heats)),
    )
    return [topic(plan) for topic, wanted in topics if wanted]


def changes(plan: Plan) -> Topic:
    instance = plan.instance
    found = differences(plan, instance.published, instance.published_ladles, instance.now)
    shifts = [heat.steps[-1].shift for heat in plan.heats]
    ways = {"later": [s for s in shifts if s > 0], "earlier": [-s for s in shifts if s < 0]}
    facts = [f"{count(len(x), 'casting')} {up_to(x)} {way}" for way, x in ways.items() if x]
    added = [heat.name for heat in plan.heats if all(step.was is None for step in heat.steps)]
    left = {change.heat for change in found if isinstance(change.heat, str)}
    in_time = sorted(instance.published, key=lambda op: op.start)
    dropped = [*dict.fromkeys(op.charge for op in in_time if op.charge in left)]
    swapped = [c for c in found if c.kind == "ladle" and c.name in instance.published_ladles]
    if moves := sum(change.kind == "machine" for change in found):
        facts.append(f"{count(moves, 'operation')} on another machine")
    if swapped:
        facts.append(f"{count(len(swapped), 'heat')} in another ladle")
    postponed = [charge.name for charge in plan.postponed if charge.name in dropped]
    dropped = [name for name in dropped if name not in postponed]
    gone = {"added": added, "dropped": dropped, "postponed": postponed}
    facts += [f"{heats(names)} {verb}" for verb, names in gone.items() if names]
    if found and not any(shifts):
        facts = facts or [f"{count(len(found), 'operation')} changed"]
        facts.append("no casting's start moves")
    runs = sorted(plan.runs, key=lambda run: run.start)
    casts = [f"Cast {run.name}: {text}" for run in runs if (text := _cast_change(plan, run))]
    lead = "; ".join(facts) or "None: what is still to do stays as planned"
    lines = casts[:MOST_CASTS] + change_lines(found)
    title, lead = "Changes to the plan in force", f"{lead[0].upper()}{lead[1:]}."
    return Topic("changes", title, lead, change_rows(found), lines, most_lines=40)


def _cast_change(plan: Plan, run: Run) -> str:
    """Of the first casting that moves: the others follow it."""
    for heat in run.heats:
        if (step := heat.steps[-1]).moved and step.was:
            what = "starts" if heat is run.heats[0] else f"heat {heat.name} is poured"
            where = f" on {run.caster} instead of {step.was.machine}" if step.reassigned else ""
            shift = f", {shift_phrase(step.shift)}" if step.shift else ""
            return f"{what}{where} at {plan.clock.brief(step.op.start)}{shift}"
    return ""


def regrouped(plan: Plan) -> Topic:
    """As the replan of an order book has told it."""
    lines = [notice.text for notice in plan.notices if notice.code == "regrouped"]
    rows: list[Cells] = [{"Change": line} for line in lines]
    lead = f"{count(len(lines), 'change')} to the grouping."
    return Topic("regrouped", "Changes to the casts", lead, rows, lines, most_lines=12)


def breaks(plan: Plan) -> Topic:
    """Those that are still to come: the past is fact."""
    when = plan.clock.when
    runs = sorted(plan.runs, key=lambda run: run.start)
    found = [(run, run.resumes) for run in runs if run.resumes and not run.begun]
    rows: list[Cells] = [
        {
            "Cast": run.cast.name,
            "After heat": last,
            "Stops on": last.pour.machine,
            "Stops": Moment(last.pour.end),
            "Next heat": run.heats[0],
            "Resumes on": run.caster,
            "Resumes": Moment(run.start),
        }
        for run, last in found
    ]
    lines = [
        f"cast {run.cast.name} stops after heat {last.name} at {when(last.pour.end)}, "
        f"and resumes on {run.caster} at {when(run.start)}"
        for run, last in found
    ]
    broken = list(dict.fromkeys(run.cast.name for run, _ in found))
    lead = f"{count(len(found), 'break')}, in {listed(broken)}." if found else "None."
    return Topic("breaks", "Casts that break", lead, rows, lines, bool(found))


def overwaits(plan: Plan) -> Topic:
    found = [(heat, step) for heat in plan.heats for step in heat.steps if step.overwait]
    found.sort(key=lambda entry: -entry[1].overwait)
    rows: list[Cells] = [
        {
            "Heat": heat,
            "Cast": heat.cast.name,
            "Before": step.op.machine,
            "Until": Moment(step.op.start),
            "Waits (min)": step.wait,
            "Limit (min)": step.stage.max_wait,
            "Over (min)": step.overwait,
        }
        for heat, step in found
    ]
    lines = [
        f"heat {heat.name} waits {number(step.wait)} min for {step.op.machine}, "
        f"{number(step.overwait)} over the limit"
        for heat, step in found
    ]
    lead = "None."
    if found:
        minutes = up_to([step.overwait for _, step in found])
        lead = f"{count(len({heat for heat, _ in found}), 'heat')}, by {minutes}."
    return Topic("overwaits", "Heats over their waiting limit", lead, rows, lines, bool(found))


def newly_late(plan: Plan) -> Topic:
    """Late now, and either on time in the plan in force or not in it."""
    found = [
        (heat, was)
        for heat in sorted(plan.heats, key=lambda heat: -heat.lateness)
        if heat.lateness and not ((was := heat.steps[-1].was) and heat.lateness_at(was.end))
    ]
    rows: list[Cells] = [
        {
            "Heat": heat,
            "Cast": heat.cast.name,
            "Due": moment_or_none(heat.charge.due),
            "Was to end": Moment(was.end) if was else None,
            "Ends": Moment(heat.pour.end),
            "Late (min)": heat.lateness,
        }
        for heat, was in found
    ]
    each = listed([f"{heat.name} ({number(heat.lateness)} min)" for heat, _ in found], 5)
    lead = f"{count(len(found), 'heat')}: {each}." if found else "None."
    return Topic("newly-late", "Newly late heats", lead, rows, alarm=bool(found))
