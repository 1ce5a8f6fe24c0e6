"""The improved migrating birds optimisation of Han, Tang, Zhang and Li (2020)."""

from typing import Annotated

from msgspec import Meta

from sccflow.engine.compiler import hot
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search

from .flock import Birds, Count, Flock, temperature_for


@searches(Encoding.ORDER)
def imbo(
    search: Search,
    birds: Birds,
    neighbours: Count,
    shared: Count,
    tours: Count,
    temperature: Annotated[float, Meta(ge=0)],
    heuristic_share: Annotated[float, Meta(ge=0, le=1)],
    open_casts: Count | None,
) -> None:
    shop = search.shop
    _fly(
        Flock(search, birds, neighbours, shared),
        tours,
        temperature_for(search, temperature),
        round(heuristic_share * birds),
        open_casts or int(shop.machines - shop.first_machine[-2]),
    )


@hot
def _fly(flock: Flock, tours: int, temperature: float, seeded: int, open_casts: int) -> None:
    """Algorithm 5."""
    search = flock.search
    for bird in range(len(flock.birds)):
        if bird < seeded:
            flock.interleave_casts(flock.orders[bird], open_casts)
        else:
            search.randomise(flock.orders[bird])
        flock.costs[bird] = search.evaluate(flock.orders[bird])
    while search.running():
        flock.best_first(flock.birds)  # competition: the best leads, and better birds fly in front
        for _ in range(tours):
            flock.breed(0, len(flock.neighbours))
            flock.lead()
            flock.follow(temperature)
            if not search.running():
                break
