"""Which plan a printed page is of."""

from __future__ import annotations

from datetime import datetime
from zoneinfo import ZoneInfo

from sccflow.review.plan import Plan
from sccflow.review.words import one_line


def edition(plan: Plan) -> str:
    """A first plan's pages are written as it is made. A replan's may be written again later."""
    instance = plan.instance
    made = datetime.fromisoformat(plan.history.made) if plan.history.made else datetime.now()
    made = made.astimezone(ZoneInfo(instance.time_zone) if instance.time_zone else None)
    facts = [f"{instance.name}, version {plan.history.version}"]
    facts += [f"as of {plan.clock.when(instance.now)}"] if instance.now else []
    return one_line(" · ".join([*facts, f"made {made.day} {made:%b %Y %H:%M}"]))
