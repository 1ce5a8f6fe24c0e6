"""The instances of Hu, Wu and Wang (2018): casters alone, fed by a periodic supply of steel."""

from sccflow.model.errors import InputError
from sccflow.model.instance import Charge, Instance, Stage, Supply

from .draws import Delays, Dice, Durations, Machines, Positive, Size, machines_of, numbered


def resource_tardiness(
    seed: int,
    casters: Machines,
    tasks: Size,
    casting: Durations,
    due: Delays,
    demand: Durations,
    period: Positive,
    quantity: Positive,
    window: Positive,
) -> Instance:
    if max(casting) > window or max(demand) > quantity:
        raise InputError(
            f"a task may take {max(casting)} min and {max(demand)} of steel, but a release lasts "
            f"{window} min and gives {quantity}. Raise generator.window or generator.quantity."
        )
    dice = Dice(seed)

    def task() -> Charge:
        times = {"CC": dice.within(casting)}
        return Charge("", times, due=dice.within(due), demand=dice.within(demand))

    return Instance(
        f"resource-tardiness-m{casters}-n{tasks}-seed{seed}",
        (Stage("CC", machines_of("CC", casters)),),
        numbered(([task()], 0) for _ in range(tasks)),
        supply=Supply(period, quantity, window),
    )
