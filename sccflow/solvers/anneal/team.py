"""The annealer on every core."""

from sccflow.engine.job import Job
from sccflow.engine.shop import Shop

from .annealer import Annealer
from .layout import Layout
from .rounds import Rounds


class AnnealingTeam:
    def __init__(self, job: Job, heat: float) -> None:
        self.job, layout = job, Layout(Shop(job.instance, job.weights))
        self.members = [
            Rounds(job, Annealer(layout, job.seed, number), heat, moves)
            for number, moves in enumerate(job.shares())
        ]
        self.meters = [member.annealer for member in self.members]
        self.always_valid = layout.easy

    def halt(self) -> None:
        for member in self.members:
            member.annealer.chain.halted = True

    def share(self) -> None:
        best = min(self.members, key=lambda member: member.last_objective)
        if best.last_objective < self.job.objective:
            self.job.offer(best.annealer.plan.schedule())
