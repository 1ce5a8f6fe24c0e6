"""What whoever runs a machine must know of an operation, beyond its times."""

from __future__ import annotations

from sccflow.review.plan import Heat, Plan, Step
from sccflow.review.words import number, shift_phrase


def remarks_on(plan: Plan, heat: Heat, step: Step) -> list[str]:
    instance, op, found = plan.instance, step.op, []
    if step.begun:
        found.append("done" if op.end <= instance.now else "under way")
    if step.stage.name != instance.stage_of(op.stage).name:
        found.append(f"visit {op.stage.rpartition('#')[2]}")
    if step.stretch and step.standard is not None:
        ways = ("cast faster", "cast slower") if op is heat.pour else ("shorter", "longer")
        times = f"{number(op.end - op.start)} min, not {number(step.standard)}"
        found.append(f"{ways[step.stretch > 0]}: {times}")
    if step.pinned:
        found.append("pinned")
    if step.overwait:
        found.append(f"waits {number(step.overwait)} min over the limit")
    if step.was and step.reassigned:
        found.append(f"was on {step.was.machine}")
    if step is heat.steps[0] and (ladle := plan.former_ladle(heat)):
        found.append(f"had ladle {ladle}")
    if step.shift:
        found.append(f"{shift_phrase(step.shift)} than planned")
    if instance.published and step.was is None and not step.begun:
        found.append("new")
    for end, minute in (("starts", op.start), ("ends", op.end)):
        if doubled := plan.clock.doubled(minute):
            found.append(f"{end} at {doubled:%H:%M %Z}")
    return found + plan.faults_at.get(op, [])
