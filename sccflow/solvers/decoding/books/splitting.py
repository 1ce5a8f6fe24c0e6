"""Split an order of heats into casts that keep the sequencing rules."""

from itertools import pairwise
from math import inf

import numpy as np

from sccflow.engine.moves import fill, relocate
from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Flags, Flags2, Ints, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.grouping import cast_names, mixing_price
from sccflow.model.instance import Sequencing
from sccflow.model.objective import book_terms
from sccflow.solvers.construct.insertion.chains import Chains
from sccflow.solvers.core.problem_data import NONE


class Split(Struct):
    """Heats are numbered as the shop's charges, those of given casts first. Prices are weighted."""

    given: int
    open_casts: int
    shortest: int
    longest: int
    narrower: float
    wider: float
    most_changes: int
    cast_price: float
    change_price: float
    mixing: Reals2  # [grade, next grade]; infinite where it may not follow
    grade: Ints  # [heat]
    width: Reals
    postpone: Reals  # infinite where it must be made
    casters: Flags2  # [heat, caster]: whether it is allowed
    pour: Ints  # its shortest casting
    ready: Ints  # the earliest start of its casting
    due: Ints  # the last start that is on time

    leads: Flags  # [heat]: set by the caller, so that it begins a cast
    left_out: Flags  # set by the caller, so that it is postponed

    # The result: the given heats, and then the new casts one after another.
    count: int
    heats: Ints
    casts: int
    first: Ints  # [new cast], and one more: its place in `heats`
    link: Reals  # [heat]: the price of its cast if it is the first, and else of the change to it
    price: float  # of the whole grouping
    stranded: int  # heats that must be made, in casts that are too short

    # While it splits, a cast is known by its first heat.
    recent: Ints  # the casts with room, the one that grew last at the end
    after: Ints  # [heat]: the next in its cast
    last: Ints  # [cast]
    size: Ints
    changes: Ints
    length: Ints
    earliest: Ints  # of its start
    latest: Ints  # without a late heat
    common: Flags2  # [cast, caster]: whether all its heats allow it

    def __init__(self, shop: Shop, chains: Chains, open_casts: int | None) -> None:
        """`chains` are those of `shop.instance`."""
        self.shop, heats, count = shop, shop.instance.charges, shop.charges
        rules = shop.book.sequencing or Sequencing()
        prices = (getattr(shop.weights, term) for term in book_terms(shop.weights))
        per_cast, per_mixing, per_change, per_postponed = prices
        samples = {heat.grade: heat for heat in heats}
        numbers = {grade: number for number, grade in enumerate(samples)}
        casters = shop.time_on[:, shop.first_machine[-2] :] > 0
        due = np.full(count, NEVER)
        due[chains.first] = chains.due

        def weighted(weight: float, price: float | None) -> float:
            return inf if price is None else weight * price

        super().__init__(
            given=len(shop.book.charges),
            open_casts=min(open_casts or count, count),
            shortest=rules.shortest,
            longest=rules.longest or count,
            narrower=rules.narrower,
            wider=rules.wider,
            most_changes=count if rules.width_changes is None else rules.width_changes,
            cast_price=per_cast,
            change_price=per_change,
            mixing=[
                [weighted(per_mixing, mixing_price(rules, a, b)) for b in samples.values()]
                for a in samples.values()
            ],
            grade=[numbers[heat.grade] for heat in heats],
            width=[heat.width or 0 for heat in heats],
            postpone=[weighted(per_postponed, heat.postpone) for heat in heats],
            casters=casters,
            pour=shop.duration[-1],
            ready=chains.ready.copy(),
            due=due,
            heats=np.arange(count),
            first=np.zeros(count + 1),
            common=casters.copy(),
            **{name: np.zeros(count) for name in ("leads", "left_out", "link", "recent", "after")},
            **{name: np.zeros(count) for name in ("last", "size", "changes", "length")},
            **{name: np.zeros(count) for name in ("earliest", "latest")},
        )

    def grouping(self) -> dict[str, tuple[str, ...]]:
        names = [self.shop.instance.charges[heat].name for heat in self.heats[: self.count]]
        spans = pairwise(self.first[: self.casts + 1])
        return {name: tuple(names[a:b]) for name, (a, b) in zip(cast_names(self.shop.book), spans)}

    def dearest(self) -> float:
        """No grouping has a higher price."""
        link = self.cast_price + self.change_price + self.mixing[self.mixing < inf].max()
        return len(self.heats) * link + self.postpone[self.postpone < inf].sum()


@hot
def split(state: Split, order: Ints) -> None:
    """Each heat joins the open cast that grew last of those that take it, or begins a new one."""
    fill(state.size, 0)
    opened = 0
    for heat in order:
        if heat < state.given or state.left_out[heat]:
            continue
        place = NONE if state.leads[heat] else _place_of_taker(state, heat, opened)
        if place == NONE:
            _begin(state, heat)
            state.recent[opened] = heat
            opened += 1
        else:
            _append(state, state.recent[place], heat)
            relocate(state.recent, place, opened - 1)
        opened -= state.size[state.recent[opened - 1]] == state.longest
    _list_casts(state, order)


@inline
def _place_of_taker(state: Split, heat: int, opened: int) -> int:
    for place in range(opened - 1, max(opened - state.open_casts, 0) - 1, -1):
        if _takes(state, state.recent[place], heat):
            return place
    return NONE


@inline
def _link_price(state: Split, before: int, heat: int) -> float:
    changes = state.width[before] != state.width[heat]
    return state.mixing[state.grade[before], state.grade[heat]] + state.change_price * changes


@inline
def _takes(state: Split, cast: int, heat: int) -> bool:
    step = state.width[heat] - state.width[state.last[cast]]
    price, shared = _link_price(state, state.last[cast], heat), False
    if price == inf or not -state.narrower <= step <= state.wider:
        return False
    for caster in range(state.casters.shape[1]):
        shared |= state.common[cast, caster] and state.casters[heat, caster]
    if not shared or state.changes[cast] + (step != 0) > state.most_changes:
        return False
    # A cast that is long enough does not pay more than a new one, nor run late to await a heat.
    start = state.ready[heat] - state.length[cast]
    pays = price <= state.cast_price and start <= max(state.earliest[cast], state.latest[cast])
    return pays or state.size[cast] < state.shortest


@inline
def _begin(state: Split, heat: int) -> None:
    state.last[heat], state.after[heat], state.link[heat] = heat, NONE, state.cast_price
    state.size[heat], state.changes[heat], state.length[heat] = 1, 0, state.pour[heat]
    state.earliest[heat], state.latest[heat] = state.ready[heat], state.due[heat]
    for caster in range(state.casters.shape[1]):
        state.common[heat, caster] = state.casters[heat, caster]


@inline
def _append(state: Split, cast: int, heat: int) -> None:
    before, length = state.last[cast], state.length[cast]
    state.last[cast], state.after[before], state.after[heat] = heat, heat, NONE
    state.link[heat] = _link_price(state, before, heat)
    state.size[cast] += 1
    state.changes[cast] += state.width[before] != state.width[heat]
    state.earliest[cast] = max(state.earliest[cast], state.ready[heat] - length)
    state.latest[cast] = min(state.latest[cast], state.due[heat] - length)
    state.length[cast] += state.pour[heat]
    for caster in range(state.casters.shape[1]):
        state.common[cast, caster] &= state.casters[heat, caster]


@inline
def _list_casts(state: Split, order: Ints) -> None:
    """A cast that is too short is postponed."""
    state.count, state.casts, state.price, state.stranded = state.given, 0, 0.0, 0
    for cast in order:
        state.price += state.postpone[cast] if state.left_out[cast] else 0.0
        if not state.size[cast]:
            continue
        heat, is_made = cast, state.size[cast] >= state.shortest
        state.first[state.casts] = state.count
        state.casts += is_made
        while heat != NONE:
            if is_made:
                state.heats[state.count] = heat
                state.count += 1
            state.price += state.link[heat] if is_made else state.postpone[heat]
            state.stranded += not is_made and state.postpone[heat] == inf
            heat = state.after[heat]
    state.first[state.casts] = state.count
