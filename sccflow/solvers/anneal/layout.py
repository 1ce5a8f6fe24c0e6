"""What the annealer needs to know of a shop, in tables that never change."""

import numpy as np

from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Flags, Ints, Ints2, Reals, Reals2
from sccflow.jit.structs import Struct


class Layout(Struct):
    """Tables are indexed by slot: `row * charges + charge`.

    Each stage before casting has a row. The casting stage's row holds the casts. Two more rows
    hold each charge's first start and its casting start.
    """

    shop: Shop
    casting: int  # the row of the casts
    first_starts: int  # the first slot of that row
    pours: int  # likewise
    # Without rules tied to the clock, a plan floats: it is shifted to start as soon as it may.
    floats: bool
    dated: bool  # whether due dates count
    limited: bool  # whether there are waiting limits
    easy: bool  # whether every draft is valid
    typical: int  # an operation's mean duration
    fixed_cost: float  # the part of the objective that no move changes

    pooled: Flags  # [stage]: its machines are interchangeable
    feeder: Ints  # [stage]: the row that all its charges come from, else -1
    count: Ints  # [row]: its operations, or casts
    row_of: Ints  # [slot]
    before: Ints  # the slot of the charge's previous operation, or of its first start
    after: Ints  # the slot of its next operation
    lead: Ints  # least time since that previous operation, but for `travel`
    steps: Ints  # duration, `before` and `lead` side by side, for the innermost loop
    limit: Ints  # the longest wait after this operation
    earliest: Ints  # least start; -NEVER in a plan that floats
    travel: Ints2  # between machines, where it is not part of `lead`

    length: Ints2  # [cast, caster]; 0 where not allowed
    loads: Reals2  # [resource, cast]: how long it keeps a stage, the ladles or the supply busy
    pace: Reals  # [cast]: its load on the scarcest resource
    ladle_rank: Ints  # [ladle]: cheapest to light first, then longest life
    group: Ints  # [charge]: the same for charges that the same ladles suit
    group_size: Ints
    suitable: Ints2  # [group]: its ladles by rank, then -1
    life_from: Ints2  # [group, place in `suitable`]: the life of that ladle and of those after it

    def __init__(self, shop: Shop) -> None:
        stages, charges = shop.stages, shop.charges
        visits = shop.duration > 0
        typical = max(1, round(shop.duration[visits].mean()))
        by_machine = any(shop.instance.transport.values())
        floats = _floats(shop, typical)
        pooled = np.array([not by_machine and _interchangeable(shop, s) for s in range(stages)])
        lag = shop.buffer[:, None] * (shop.next_stage >= 0) * visits if by_machine else shop.lag

        rows = stages + 2
        slots = np.arange(rows * charges).reshape(rows, charges)
        slot_of = slots[[*range(stages - 1), stages + 1]]  # [stage, charge]
        before, after = np.tile(slots[stages], rows), np.zeros(slots.size)
        lead, limit = np.zeros(slots.size), np.full(slots.size, NEVER)
        stage, charge = np.nonzero(visits[:-1])
        following = shop.next_stage[stage, charge]
        here, there = slot_of[stage, charge], slot_of[following, charge]
        before[there], after[here] = here, there
        lead[there], limit[here] = lag[stage, charge], shop.max_wait[following]

        sources = (np.unique(before[slot_of[s, visits[s]]] // charges) for s in range(stages))
        feeder = [found[0] if len(found) == 1 else -1 for found in sources]
        loads = _loads(shop)
        prices, upstream = shop.prices, pooled[:-1]
        work = shop.duration[:-1][upstream].sum(1)
        super().__init__(
            shop=shop,
            casting=stages - 1,
            first_starts=slots[stages, 0],
            pours=slots[stages + 1, 0],
            floats=floats,
            dated=bool(prices.earliness or prices.tardiness) and shop.due.min() < NEVER,
            limited=limit.min() < NEVER,
            easy=floats and limit.min() == NEVER and not shop.ladles,
            typical=typical,
            fixed_cost=prices.transit * (work.sum() + lag.sum())
            + prices.energy * shop.power[:-1][upstream] @ work,
            pooled=pooled,
            count=[*visits[:-1].sum(1), shop.casts, 0, 0],
            row_of=slots.ravel() // charges,
            feeder=feeder,
            steps=np.column_stack([np.resize(shop.duration, slots.size), before, lead]).ravel(),
            before=before,
            after=after,
            lead=lead,
            limit=limit,
            earliest=np.full(slots.size, -NEVER) if floats else np.tile(shop.release, rows),
            travel=shop.travel * by_machine,
            length=_lengths(shop),
            loads=loads,
            pace=loads[loads.sum(1).argmax()],
            **_ladle_groups(shop),
        )


def _machines(shop: Shop, stage: int) -> slice:
    return slice(shop.first_machine[stage], shop.first_machine[stage + 1])


def _has_long_buffer(shop: Shop, stage: int) -> bool:
    durations = shop.duration[stage]
    return bool((durations[durations > 0] < shop.buffer[stage]).any())


def _interchangeable(shop: Shop, stage: int) -> bool:
    machines = _machines(shop, stage)
    return bool(
        (shop.time_on[:, machines] == shop.duration[stage][:, None]).all()
        and not shop.available[machines].any()
        and shop.first_outage[machines.start] == shop.first_outage[machines.stop]
        and not _has_long_buffer(shop, stage)
    )


def _floats(shop: Shop, typical: int) -> bool:
    """A floating plan's start is read off the machines before casting, so nothing else may bind."""
    quickest_route = shop.duration[:-1].sum(0).min()
    return bool(
        not (len(shop.outages) or shop.period or shop.release.any())
        and shop.available.max() <= typical
        and shop.available[_machines(shop, shop.stages - 1)].max() < quickest_route
        and not any(_has_long_buffer(shop, stage) for stage in range(shop.stages))
    )


def _lengths(shop: Shop) -> Ints2:
    times = shop.time_on[:, _machines(shop, shop.stages - 1)]
    firsts = shop.first_charge[:-1]
    allowed = times >= max(1, shop.buffer[-1])  # a shorter pour would end inside the buffer
    allowed[firsts] = times[firsts] > 0
    return np.add.reduceat(times, firsts) * np.logical_and.reduceat(allowed, firsts)


def _loads(shop: Shop) -> Reals2:
    loads = [*(shop.duration / np.diff(shop.first_machine)[:, None])]
    if shop.ladles:
        trips = (shop.duration + shop.lag)[1 : None if shop.held_to_end else -1].sum(0)
        loads.append((trips + shop.lag[0] + shop.return_time.mean()) / shop.suits.sum(1).clip(1))
    if shop.period:
        loads.append(shop.period * shop.demand / max(1, shop.quantity))
    work = np.add.reduceat(np.array(loads), shop.first_charge[:-1], axis=1)
    work[shop.stages - 1] += shop.setup / (shop.machines - shop.first_machine[-2])
    return work


def _ladle_groups(shop: Shop) -> dict[str, Ints]:
    order = np.lexsort((-shop.life, shop.startup))
    numbers: dict[bytes, int] = {}
    group = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in shop.suits])
    suitable = np.full((len(numbers), shop.ladles + 1), -1)
    for row, charge in zip(suitable, np.unique(group, return_index=True)[1]):
        ladles = order[shop.suits[charge, order]]
        row[: len(ladles)] = ladles
    lives = np.append(shop.life, 0)[suitable]
    return {
        "ladle_rank": np.argsort(order),
        "group": group,
        "group_size": np.bincount(group),
        "suitable": suitable,
        "life_from": lives[:, ::-1].cumsum(1)[:, ::-1],
    }
