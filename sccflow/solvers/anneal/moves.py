"""The annealer's moves. Each only changes choices; `evaluate` works out what follows."""

import numpy as np

from sccflow.engine.rng import Random
from sccflow.engine.shop import NUMBER_BITS, NUMBER_MASK
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline

from .draft import BIAS, FORCED, FREE, HOLD, MACHINE, READY, Draft
from .layout import Layout

(
    SHIFT_CAST,
    SHIFT_RANGE,
    SHIFT_SIDE,
    SWAP_CASTS,
    REINSERT_CAST,
    CHANGE_CASTER,
    OVERTAKE,
    RESET,
    CHANGE_MACHINE,
    CHANGE_HOLD,
    CHANGE_LADLE,
) = range(11)


def move_mix(layout: Layout) -> Ints:
    """The kinds of move that apply to a shop, each listed as often as it should be drawn."""
    shop, upstream = layout.shop, layout.casting > 0
    weights = {
        SHIFT_CAST: 60,
        SHIFT_RANGE: 32,
        # This one's cost grows with the plan, so large plans get fewer.
        SHIFT_SIDE: max(1, round(32 * min(1, 200 / shop.charges))),
        SWAP_CASTS: 32,
        REINSERT_CAST: 20,
        CHANGE_CASTER: 16 * (not layout.pooled[-1] and (layout.length > 0).sum(1).max() > 1),
        # Ladles are dealt out anew after every move, which makes small moves dear.
        OVERTAKE: (40 if shop.ladles else 160) * upstream,
        RESET: (16 if shop.ladles else 32) * upstream,
        CHANGE_MACHINE: 240 * (not layout.pooled[:-1].all()),
        CHANGE_HOLD: 20 * layout.limited,
        CHANGE_LADLE: 4 * (shop.ladles > 1),
    }
    return np.repeat(list(weights), list(weights.values()))


@hot
def make_move(draft: Draft, kind: int, near: float, rng: Random) -> None:
    """`near`, from 0 to 1, says where in the plan."""
    casting = draft.layout.casting
    if kind <= CHANGE_CASTER:
        place = 1 + int(near * draft.shop.casts)
        if kind <= SHIFT_SIDE:
            _shift_some(draft, kind, place, rng)
        elif kind == SWAP_CASTS:
            _swap_casts(draft, place, _other_cast(draft, place, rng), rng)
        elif kind == REINSERT_CAST:
            _reinsert_cast(draft, place, _other_cast(draft, place, rng), rng)
        else:
            _change_machine(draft, casting, place, rng)
    elif kind == CHANGE_LADLE:
        _change_ladle(draft, int(near * draft.shop.charges), rng)
    else:
        stage = rng.below(casting)
        place = 1 + int(near * draft.layout.count[stage])
        if draft.layout.count[stage] == 0:
            return
        if kind == OVERTAKE:
            _overtake(draft, stage, place, rng)
        elif kind == RESET:
            _reset(draft, _slot_at(draft, stage, place))
        elif kind == CHANGE_MACHINE:
            _change_machine(draft, stage, place, rng)
        else:
            _change_hold(draft, _slot_at(draft, stage, place), rng)


@inline
def _slot_at(draft: Draft, stage: int, place: int) -> int:
    return stage * draft.shop.charges + (draft.queues.entries[stage, place] & NUMBER_MASK)


@inline
def _cast_at(draft: Draft, place: int) -> int:
    return draft.queues.entries[draft.layout.casting, place] & NUMBER_MASK


@hot
def _step(draft: Draft, rng: Random) -> int:
    """Small steps more often than large ones, in either direction."""
    typical = draft.layout.typical
    least = max(1.0, typical / 64)
    size = int(least * (1 + 3 * typical / least) ** (rng.unit() ** 2))
    return size if rng.below(2) else -size


@inline
def _nearby(count: int, place: int, reach: int, rng: Random) -> int:
    """Another place at most `reach` away, if there is one."""
    low, high = max(1, place - reach), min(count, place + reach)
    return low + rng.other(high - low + 1, place - low)


@hot
def _other_cast(draft: Draft, place: int, rng: Random) -> int:
    reach = 1 + rng.below(draft.layout.length.shape[1] + 1) if rng.below(2) else 20
    return _nearby(draft.shop.casts, place, reach, rng)


@hot
def _shift(draft: Draft, low: int, high: int, step: int) -> None:
    for place in range(max(1, low), min(high, draft.shop.casts) + 1):
        slot = _slot_at(draft, draft.layout.casting, place)
        draft.choose(READY, slot, draft.cells[READY, slot] + step)


@inline
def _shift_some(draft: Draft, kind: int, place: int, rng: Random) -> None:
    layout, casts, step = draft.layout, draft.shop.casts, _step(draft, rng)
    if kind == SHIFT_CAST:
        slot = _slot_at(draft, layout.casting, place)
        draft.choose(READY, slot, draft.cells[HOLD, slot] + step)
    elif kind == SHIFT_RANGE:
        other = _nearby(casts, place, 1 + rng.below(6), rng)
        _shift(draft, min(place, other), max(place, other), step)
    elif not layout.pooled[layout.casting] and rng.below(4) == 0:
        _shift_lane(draft, place, step, rng)
    elif 2 * place < casts if layout.floats and not layout.dated else rng.below(2):
        _shift(draft, 1, place, step)  # in a plan that floats, the shorter side does the same
    else:
        _shift(draft, place, casts, step)


@inline
def _shift_lane(draft: Draft, place: int, step: int, rng: Random) -> None:
    """Shift one caster's casts on one side of a place."""
    casting, cells = draft.layout.casting, draft.cells
    caster = cells[MACHINE, _slot_at(draft, casting, place)]
    low, high = (place - 40, place) if rng.below(2) else (place, place + 40)
    for other in range(max(1, low), min(high, draft.shop.casts) + 1):
        slot = _slot_at(draft, casting, other)
        if cells[MACHINE, slot] == caster:
            draft.choose(READY, slot, cells[HOLD, slot] + step)


@inline
def _length(draft: Draft, cast: int) -> int:
    casting = draft.layout.casting
    caster = draft.cells[MACHINE, casting * draft.shop.charges + cast]
    return draft.layout.length[cast, caster - draft.shop.first_machine[casting]]


@hot
def _swap_casts(draft: Draft, one: int, other: int, rng: Random) -> None:
    layout, cells, low, high = draft.layout, draft.cells, min(one, other), max(one, other)
    a, b = _cast_at(draft, low), _cast_at(draft, high)
    first, second = _slot_at(draft, layout.casting, low), _slot_at(draft, layout.casting, high)
    field = HOLD if rng.below(2) else READY
    early, late = cells[field, first], cells[field, second]
    longer, style = _length(draft, b) - _length(draft, a), rng.below(4)
    if style == 1:  # the pair keeps its outer ends
        late += longer
    elif style == 2:  # and the casts between them make room
        late += longer
        _shift(draft, low + 1, high - 1, int(layout.pace[b] - layout.pace[a]))
    elif style == 3:  # each takes the other's middle
        early, late = early - longer // 2, late + longer // 2
    draft.choose(READY, first, late)
    draft.choose(READY, second, early)
    if not layout.pooled[layout.casting] and rng.below(2):
        _trade_machines(draft, layout.casting, first, second)


@hot
def _reinsert_cast(draft: Draft, source: int, target: int, rng: Random) -> None:
    layout, cells = draft.layout, draft.cells
    cast, other = _cast_at(draft, source), _cast_at(draft, target)
    slot, beside = _slot_at(draft, layout.casting, source), _slot_at(draft, layout.casting, target)
    style, time = rng.below(4), cells[READY, beside]
    if style == 0:  # just take its turn, and let the casters push the others
        time += 1 if source < target else -1
    elif style == 1:  # pour right before or after the other cast, in the gap of its setup
        time = cells[HOLD, beside] + _step(draft, rng)
        time += _length(draft, other) if rng.below(2) else -_length(draft, cast)
    else:  # the casts in between close the gap
        room = int(layout.pace[cast]) if style == 2 else int(rng.unit() * _length(draft, cast))
        if source < target:
            _shift(draft, source + 1, target, -room)
            time += int(layout.pace[other]) - room
        else:
            _shift(draft, target, source - 1, room)
    draft.choose(READY, slot, time)


@hot
def _overtake(draft: Draft, stage: int, place: int, rng: Random) -> None:
    """Give an operation just the bias that takes it past a near one."""
    reach = 1 if rng.below(2) else 3
    other = _nearby(draft.layout.count[stage], place, reach, rng)
    turn = (draft.queues.entries[stage, other] >> NUMBER_BITS) + (1 if other > place else -1)
    slot = _slot_at(draft, stage, place)
    draft.choose(BIAS, slot, turn - draft.cells[READY, slot])


@hot
def _reset(draft: Draft, slot: int) -> None:
    """Leave an operation, and the charge's earlier ones, to the rules again."""
    while slot < draft.layout.first_starts:
        draft.choose(BIAS, slot, 0)
        draft.choose(FORCED, slot, FREE)
        draft.choose(HOLD, slot, 0)
        slot = draft.layout.before[slot]


@inline
def _allows(draft: Draft, stage: int, slot: int, machine: int) -> bool:
    item = slot - stage * draft.shop.charges
    if stage == draft.layout.casting:
        return draft.layout.length[item, machine - draft.shop.first_machine[stage]] > 0
    return draft.shop.time_on[item, machine] > 0


@hot
def _trade_machines(draft: Draft, stage: int, a: int, b: int) -> None:
    first, second = draft.cells[MACHINE, a], draft.cells[MACHINE, b]
    if first != second and _allows(draft, stage, a, second) and _allows(draft, stage, b, first):
        draft.choose(FORCED, a, second)
        draft.choose(FORCED, b, first)


@hot
def _change_machine(draft: Draft, stage: int, place: int, rng: Random) -> None:
    shop, slot, style = draft.shop, _slot_at(draft, stage, place), rng.below(4)
    first, last = shop.first_machine[stage], shop.first_machine[stage + 1]
    if draft.layout.pooled[stage]:
        return
    if style == 0:
        draft.choose(FORCED, slot, FREE)
    elif style == 1:
        other = _nearby(draft.layout.count[stage], place, 3, rng)
        _trade_machines(draft, stage, slot, _slot_at(draft, stage, other))
    else:
        machine = first + rng.other(last - first, draft.cells[MACHINE, slot] - first)
        if _allows(draft, stage, slot, machine):
            draft.choose(FORCED, slot, machine)


@inline
def _change_hold(draft: Draft, slot: int, rng: Random) -> None:
    hold = draft.cells[HOLD, slot] + _step(draft, rng) if rng.below(4) else 0
    if draft.layout.before[slot] < draft.layout.first_starts:
        draft.choose(HOLD, slot, max(0, min(hold, draft.layout.limit[slot])))


@inline
def _change_ladle(draft: Draft, charge: int, rng: Random) -> None:
    slot = draft.layout.first_starts + charge
    ladle = rng.below(draft.shop.ladles)
    if draft.cells[FORCED, slot] != FREE:
        draft.choose(FORCED, slot, FREE)
    elif draft.shop.suits[charge, ladle]:
        draft.choose(FORCED, slot, ladle)
