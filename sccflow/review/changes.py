"""A plan in mid-shift beside the plan in force: what the shift must now do otherwise."""

from __future__ import annotations

from sccflow.review.plan import Heat, Plan, Run, tidy
from sccflow.review.topics import Cells, Moment, Topic, moment_or_none
from sccflow.review.words import count, heats, listed, number, shift_phrase, up_to


def news(plan: Plan) -> list[Topic]:
    """Each only where the instance has the rule behind it."""
    published, soft = plan.instance.published, plan.instance.soft
    topics = (
        (changes, published),
        (breaks, "continuity" in soft),
        (overwaits, "max_wait" in soft),
        (newly_late, published and any(heat.charge.due is not None for heat in plan.heats)),
    )
    return [topic(plan) for topic, wanted in topics if wanted]


def is_added(heat: Heat) -> bool:
    return all(step.was is None for step in heat.steps)


def changes(plan: Plan) -> Topic:
    instance = plan.instance
    known = {charge.name for charge in instance.charges}
    dropped = {op.charge: op for op in instance.published if op.charge not in known}
    pours = {
        op.charge: op.start for op in instance.published if op.stage == instance.stages[-1].name
    }
    added = [heat.name for heat in plan.heats if is_added(heat)]
    changed = {heat: text for heat in plan.heats if (text := _change(heat))}
    rows: list[Cells] = [
        {"Heat": name, "Cast": None, "Casting was": moment_or_none(pours.get(name))}
        | {"Casting now": None, "Change": "dropped"}
        for name in dropped
    ]
    rows += [
        {
            "Heat": heat,
            "Cast": heat.cast.name,
            "Casting was": moment_or_none(pours.get(heat.name)),
            "Casting now": Moment(heat.pour.start),
            "Change": changed[heat],
        }
        for heat in sorted(changed, key=lambda h: (not is_added(h), _first_open(h)))
    ]
    steps = [step for heat in plan.heats for step in heat.steps]
    shifts = [heat.steps[-1].shift for heat in plan.heats]
    later, earlier = [s for s in shifts if s > 0], [-s for s in shifts if s < 0]
    facts = [
        f"{count(len(some), 'casting')} {up_to(some)} {way}"
        for some, way in ((later, "later"), (earlier, "earlier"))
        if some
    ]
    moves = [
        f"heat {step.op.charge} from {step.was.machine} to {step.op.machine}"
        for step in sorted(steps, key=lambda step: step.op.start)
        if step.was and step.reassigned
    ]
    facts += [f"{count(len(moves), 'operation')} on another machine"] if moves else []
    gone = {"added": added, "dropped": list(dropped)}
    facts += [f"{count(len(names), 'heat')} {verb}" for verb, names in gone.items() if names]
    if rows and not facts:
        facts.append(
            f"Every casting starts as planned; other times of {count(len(rows), 'heat')} change"
        )
    lines = [f"{verb}: {heats(names)}" for verb, names in gone.items() if names]
    lines += [f"moved: {listed(moves, 3)}"] if moves else []
    runs = sorted(plan.runs, key=lambda run: run.start)
    lines += [f"cast {run.name}: {text}" for run in runs if (text := _cast_change(plan, run))]
    lead = f"{'; '.join(facts)}." if facts else "None: what is still to do stays as planned."
    return Topic("changes", "Changes to the plan in force", lead, rows, lines)


def _first_open(heat: Heat) -> float:
    return next((step.op.start for step in heat.steps if not step.begun), heat.pour.start)


def _change(heat: Heat) -> str:
    if is_added(heat):
        return "added"
    steps = [step for step in heat.steps if not step.begun]
    shifts = {step.shift for step in steps}
    together = len(steps) > 1 and len(shifts) == 1 and steps[0].shift
    found = [f"all {shift_phrase(steps[0].shift)}"] if together else []
    for step in steps:
        op, was = step.op, step.was
        if was is None:
            found.append(f"{op.machine} added")
            continue
        words = [shift_phrase(step.shift)] if step.shift and not together else []
        minutes, planned = tidy(op.end - op.start), tidy(was.end - was.start)
        if minutes != planned and not step.reassigned:
            words.append(f"for {number(minutes)} min, not {number(planned)}")
        if words or step.reassigned:
            place = f"{was.machine} → {op.machine}" if step.reassigned else op.machine
            found.append(f"{place} {', '.join(words)}".rstrip())
    return "; ".join(found)


def _cast_change(plan: Plan, run: Run) -> str:
    """Of the first casting that moves: the others follow it."""
    for heat in run.heats:
        if (step := heat.steps[-1]).moved and step.was:
            what = "starts" if heat is run.heats[0] else f"heat {heat.name} is poured"
            where = f" on {run.caster} instead of {step.was.machine}" if step.reassigned else ""
            shift = f", {shift_phrase(step.shift)}" if step.shift else ""
            return f"{what}{where} at {plan.clock.when(step.op.start)}{shift}"
    return ""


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
