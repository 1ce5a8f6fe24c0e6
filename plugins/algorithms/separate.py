"""The separate policies of Han, Tang, Zhang and Cao (2020): makespan first, ladles afterwards."""

from math import ceil, inf
from typing import Literal

from sccflow.engine.job import Job
from sccflow.engine.plugin import DecoderChoice, Plugin, solver
from sccflow.methods.searching import run_search
from sccflow.model.checker import terms_of
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights, ladle_trips, paths_of
from sccflow.model.schedule import Schedule

from ..decoders.general import general
from ..decoders.ladle import ladle
from ..decoders.ladle_by_cast import ladle_by_cast
from .embo import embo
from .flock import Birds, Neighbours
from .parameters import Chance, Count, Factor


@solver
def separate(
    job: Job,
    preheated: Chance,
    birds: Birds,
    neighbours: Neighbours,
    shared: Neighbours,
    tours: Count,
    temperature: Factor,
    decoder: Literal["ladle", "ladle-by-cast"] = "ladle",
) -> None:
    """EMBO finds the plan. The figures give its cost with `preheated` ladles lit at minute 0."""
    sizes = {"birds": birds, "neighbours": neighbours, "shared": shared, "tours": tours}
    switches = dict.fromkeys(("greedy_leader", "competition", "heuristic_start"), True)
    algorithm = Plugin("embo", embo, sizes | switches | {"temperature": temperature})
    chosen = Plugin(decoder, ladle if decoder == "ladle" else ladle_by_cast)
    choice = DecoderChoice(chosen, fallback=Plugin("general", general))
    schedule = run_search(job, algorithm, choice, Weights(makespan=1))
    if schedule is None:
        return
    objective = job.offer(schedule)
    extra = preheating_energy(job.instance, schedule, preheated)
    job.figures["preheating_energy"] = extra
    job.figures["policy_objective"] = objective + job.weights.energy * extra


def preheating_energy(instance: Instance, schedule: Schedule, share: float) -> float:
    """What it adds to light a share of the ladles at minute 0: those that Rule 2 takes first."""
    paths = paths_of(instance, schedule)
    trips = ladle_trips(instance, schedule, paths)
    makespan = terms_of(instance, schedule, paths)["makespan"]
    by_life = sorted(instance.ladles, key=lambda x: -(inf if x.life is None else x.life))
    return float(
        sum(
            x.bake * trips[x.name][0][0] if x.name in trips else x.startup + x.bake * makespan
            for x in by_life[: ceil(share * len(by_life))]
        )
    )
