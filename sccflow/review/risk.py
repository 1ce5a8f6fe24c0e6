"""What a simulation says of a plan, in a planner's words."""

from __future__ import annotations

from sccflow.model.instance import Cast
from sccflow.model.simulation import Cause, HeatRisk, Simulation, Unreserved
from sccflow.review.plan import Heat, Plan
from sccflow.review.topics import Cells, Moment, Topic
from sccflow.review.words import count, number

# The least chances that are worth a planner's attention.
BREAK_CHANCE, OTHER_CHANCE = 0.01, 0.1
MOST_CAUSES = 7
_LONG_DAY = 36 * 60
_CAUSES = {
    "overrun": "{} runs over",
    "underrun": "{} ends early",
    "stop": "{} stops",
    "downtime": "a delay meets {}'s downtime",
    "ladle": "a ladle is late",
    "resource": "{} is in use",
}


def chance(share: float) -> str:
    return "under 1 %" if 0 < share < 0.005 else f"{100 * share:.0f} %"


def cause_phrase(cause: Cause) -> str:
    return _CAUSES[cause.kind].format(cause.machine)


def rounded(value: float) -> str:
    """A simulated figure, with no more digits than it deserves."""
    return number(round(value) if abs(value) >= 100 else float(f"{value:.2g}"))


def expected_phrase(played: Simulation) -> str:
    usual = f"{rounded(played.cost.low)} to {rounded(played.cost.high)}"
    days = count(played.days, "simulated day")
    return f"{rounded(played.expected)} on the floor ({usual} on nine in ten of {days})"


def breaks_phrase(plan: Plan, played: Simulation, without: Unreserved | None = None) -> str:
    span = plan.end - plan.instance.now
    per = "a day" if span <= _LONG_DAY else f"in {span / 1440:.0f} days"
    per = "from now on" if plan.instance.now else per
    text = f"casts expected to break: {rounded(round(played.breaks, 2))} {per}"
    return f"{text}, and {rounded(round(without.breaks, 2))} without reserve" if without else text


def price_phrase(objective: float, without: Unreserved) -> str:
    instead = f"without it, expect {rounded(without.expected)} on the floor"
    return f"it adds {rounded(max(0, objective - without.objective))} on paper; {instead}"


def dangers(heat: Heat, risk: HeatRisk) -> list[str]:
    """Those that are likely enough, and that the plan does not have on paper."""
    found = []
    if risk.break_cause and risk.breaks >= BREAK_CHANCE:
        found.append(f"its cast breaks before it ({chance(risk.breaks)})")
    if risk.overwait >= OTHER_CHANCE and not any(step.overwait for step in heat.steps):
        found.append(f"waits over the limit ({chance(risk.overwait)})")
    if risk.late >= OTHER_CHANCE and not heat.lateness:
        found.append(f"is late ({chance(risk.late)})")
    return found


def main_cause(risk: HeatRisk) -> Cause | None:
    """That of its first danger."""
    return (risk.breaks >= BREAK_CHANCE and risk.break_cause) or risk.cause


def heat_phrase(plan: Plan, heat: Heat) -> str | None:
    risk = plan.simulation.heats[heat.name] if plan.simulation else None
    if risk is None or not (found := dangers(heat, risk)):
        return None
    if cause := main_cause(risk):
        found[0] += f", mostly when {cause_phrase(cause)}"
    return f"at risk: {'; '.join(found)}"


def cast_phrase(plan: Plan, cast: Cast) -> str:
    """Empty unless it is at risk."""
    if plan.simulation is None or plan.simulation.casts[cast.name] < BREAK_CHANCE:
        return ""
    risks = (plan.simulation.heats[charge.name] for charge in cast.charges)
    worst = max(risks, key=lambda risk: risk.breaks * bool(risk.break_cause))
    if not worst.break_cause:
        return ""  # it breaks on paper
    return f"{chance(plan.simulation.casts[cast.name])}: {cause_phrase(worst.break_cause)}"


def risks(plan: Plan) -> list[Topic]:
    if (played := plan.simulation) is None:
        return []
    found = [_casts(plan, played), _heats(plan, played), _causes(played)]
    return [topic for topic in found if topic.rows or topic is found[0]]


def _casts(plan: Plan, played: Simulation) -> Topic:
    runs = [run for run in plan.runs if not run.resumes and cast_phrase(plan, run.cast)]
    rows: list[Cells] = []
    lines = []
    for run in sorted(runs, key=lambda run: -played.casts[run.cast.name]):
        share, _, why = cast_phrase(plan, run.cast).partition(": ")
        place: Cells = {"Cast": run.name, "Caster": run.caster, "Start": Moment(run.start)}
        rows.append({**place, "Chance of breaking": share, "Mostly when": why})
        lines.append(f"cast {run.name} may break ({share}), mostly when {why}")
    least = chance(BREAK_CHANCE)
    lead = f"No cast has a chance of {least} or more of breaking."
    if rows:
        some = f"{len(rows):,} of {count(len(played.casts), 'cast')}"
        lead = f"{some} may break, with a chance of {least} or more."
    if played.left_out:
        lead += f" The simulation leaves out {'; '.join(played.left_out)}."
    return Topic("casts-at-risk", "Casts at risk", lead, rows, lines, alarm=played.breaks >= 0.5)


def _heats(plan: Plan, played: Simulation) -> Topic:
    pairs = [(h, risk) for h in plan.heats if dangers(h, risk := played.heats[h.name])]
    pairs.sort(key=lambda pair: -(5 * pair[1].breaks + pair[1].overwait + pair[1].late))
    rows: list[Cells] = [
        {
            "Heat": heat,
            "Cast": heat.cast.name,
            "Break before it": chance(risk.breaks) if risk.breaks else None,
            "Long wait": chance(risk.overwait) if risk.overwait else None,
            "Late": chance(risk.late) if risk.late else None,
            "Mostly when": cause_phrase(cause) if (cause := main_cause(risk)) else None,
        }
        for heat, risk in pairs
    ]
    lines = [f"heat {heat.name} {heat_phrase(plan, heat)}" for heat, _ in pairs]
    lead = (
        f"{count(len(rows), 'heat')} may come too late for a cast or a due date, or wait too long."
    )
    return Topic("heats-at-risk", "Heats at risk", lead, rows, lines)


def _causes(played: Simulation) -> Topic:
    total = sum(cost for _, cost in played.causes)
    least = max(0.01 * total, 0.001 * abs(played.expected))
    dearest = [(cause_phrase(c), x) for c, x in played.causes[:MOST_CAUSES] if x >= least]
    rows: list[Cells] = [
        {
            "When": why,
            "Share": chance(cost / total),
            "Mean cost": float(rounded(cost).replace(",", "")),
        }
        for why, cost in dearest
    ]
    lead = f"Breaks and waits over a limit cost {rounded(total)} on average."
    lines = [f"{chance(cost / total)} when {why}" for why, cost in dearest]
    return Topic("causes", "Where the risk comes from", lead, rows, lines)
