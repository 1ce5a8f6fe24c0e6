"""Replan an order book: keep its casts, or form anew those that have not begun."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

import sccflow.books as books
import sccflow.runner as runner
from sccflow.model.errors import InfeasibleError, NoPlanFoundError
from sccflow.model.grouping import Grouping, castable, formed, postponed, sequencing_faults
from sccflow.model.history import Cut
from sccflow.model.instance import Instance, Sequencing
from sccflow.model.joining import extended, joining_terms
from sccflow.model.notices import Notice
from sccflow.model.objective import book_price
from sccflow.model.result import Result, with_notices
from sccflow.model.rules.case import before
from sccflow.replanning import casts, search
from sccflow.replanning.order_book import in_order_of, new_names
from sccflow.replanning.shift import Shift
from sccflow.replanning.steady import is_quiet
from sccflow.solvers.infeasibility.loose_heats import unmakeable
from sccflow.solvers.infeasibility.wording import listed
from sccflow.solvers.reserve.budgets import scaled
from sccflow.supervision import OnProgress

# Shares of the budget: to place new heats, to regroup, and to schedule each of the two groupings.
_PLACING, _REGROUPING, _SCHEDULING = 0.05, 0.25, 0.35
LEAST_GAIN = 0.01  # the share of the cost that regrouping must save


def replan(shift: Shift, request: runner.Request, on_progress: OnProgress = None) -> Result:
    """As `search.replan`, for any instance."""
    if not request.instance.loose:
        return search.replan(shift, request, on_progress)
    if (book := castable(shift.instance)) is not shift.instance:
        solve = partial(replan, replace(shift, instance=book))
        return books.run_castable(request, solve, on_progress)
    result = _Regrouping(shift, request, on_progress).best()
    if not result.instance.loose:  # the last loose heats have joined given casts
        return result
    return books.finished(result, replace(request, instance=result.instance))


class _Regrouping:
    """A grouping here may name a given cast too, with the loose heats that join its end."""

    def __init__(self, shift: Shift, request: runner.Request, on_progress: OnProgress) -> None:
        self.shift, self.request, self.on_progress = shift, request, on_progress
        self.book = book = request.instance
        rules = book.sequencing or Sequencing()
        self.loose = {charge.name: charge for charge in book.loose}
        self.given = {cast.name: cast for cast in book.casts}
        self.old = shift.grouping
        self.seconds, self.evaluations = 0.0, 0  # of all its searches
        # A dropped or edited heat may have left a cast that breaks `sequencing`.
        self.valid = {
            name: heats
            for name, heats in self.old.items()
            if not any(sequencing_faults(rules, [self.loose[heat] for heat in heats]))
        }

    def best(self) -> Result:
        try:
            kept = self._kept()
        except (InfeasibleError, NoPlanFoundError) as error:
            return self._forced(error)
        result = self._scheduled(kept, 1 if self.shift.as_planned else _SCHEDULING)
        is_settled = kept == self.old and not self.shift.has_new_orders
        if result.interrupted or (is_settled and self._is_quiet(result)):
            return self._told(result, kept)
        with suppress(InfeasibleError, NoPlanFoundError):
            other = self._proposed(self._frozen(), kept, _REGROUPING)
            if other != kept:
                trial = self._scheduled(other, _SCHEDULING)
                cost = self._cost(result, kept)
                if self._cost(trial, other) < cost - LEAST_GAIN * abs(cost):
                    return self._told(trial, other)
        return self._told(result, kept)

    def _kept(self) -> Grouping:
        """The old casts, and a place for each heat that needs one."""
        must = any(charge.postpone is None for charge in postponed(self.book, self.valid))
        if must or self.shift.has_new_orders or self.valid != self.old:
            return self._proposed(self.valid, {}, _PLACING)
        return self.old

    def _forced(self, error: Exception) -> Result:
        """No place was found beside the old casts. At worst, those stay that break a rule."""
        for held in self._frozen(), {}:
            with suppress(InfeasibleError, NoPlanFoundError):
                grouping = self._proposed(held, self.valid, _REGROUPING)
                return self._told(self._scheduled(grouping, 2 * _SCHEDULING), grouping)
        if self.valid == self.old:
            raise error
        book = _with_given(self.book, {k: x for k, x in self.old.items() if k not in self.valid})
        shift = replace(self.shift, instance=book, grouping=self.valid)
        return replan(shift, replace(self.request, instance=book), self.on_progress)

    def _is_quiet(self, result: Result) -> bool:
        instance = in_order_of(formed(self.book, self.old), self.shift.plan.instance)
        return is_quiet(self._shift_of(instance, self.old), self.request, result)

    def _frozen(self) -> Grouping:
        until, operations = self.book.now + self.shift.freeze, self.shift.plan.schedule.operations
        soon = {op.charge for op in operations if self.shift.freeze and before(op.start, until)}
        return {name: heats for name, heats in self.valid.items() if soon.intersection(heats)}

    def _extensible(self) -> Iterator[str]:
        """Not the planner's own casts, nor one that the dispatcher has ended."""
        book, ends = self.book, {cut.heat for cut in self.shift.history.of_kind(Cut)}
        for cast in book.casts:
            if cast.name in self.shift.history.formed and cast.charges[-1].name not in ends:
                if not casts.has_ended(cast.charges, book.facts, book.stages[-1].name, book.now):
                    yield cast.name

    def _proposed(self, held: Grouping, initial: Grouping, share: float) -> Grouping:
        """The casts of `held` stay, though heats may join their ends."""
        from sccflow.solvers.grouping import propose

        request, book = self.request, _with_given(self.book, held)
        if not book.loose:
            return held
        start = {k: [heat for heat in x if heat not in held.get(k, ())] for k, x in initial.items()}
        budget, began = scaled(request.budget, share), time.perf_counter()
        padding = books.padding_for(request)
        found = propose(
            padding.shop(book) if padding else book,
            request.weights,
            budget,
            request.seed,
            request.workers,
            initial={name: heats for name, heats in start.items() if heats} or None,
            extensible=(*self._extensible(), *held),
            stop=request.stop,
        )
        self.seconds += min(time.perf_counter() - began, budget.seconds or inf)  # not compiling
        if not found:
            raise _no_casts(book)
        grouping = {name: [*heats, *found[0].get(name, ())] for name, heats in held.items()}
        grouping |= {name: list(heats) for name, heats in found[0].items() if name in self.given}
        new = [list(x) for name, x in found[0].items() if name not in grouping]
        return self._unswapped(grouping | self._named(new, grouping))

    def _unswapped(self, grouping: Grouping) -> Grouping:
        """Heats that differ only in name, as those of one order do, keep their cast and order."""
        from sccflow.solvers.grouping.alike import kind_of

        kinds = {name: kind_of(heat) for name, heat in self.loose.items()}
        homes = {heat: name for name, heats in self.old.items() for heat in heats}
        left = defaultdict(list)
        for heat in dict.fromkeys((*homes, *self.loose)):
            left[kinds[heat]].append(heat)
        places = [(name, k) for name, heats in grouping.items() for k in range(len(heats))]
        found = {}
        for name, k in places:
            alike = left[kinds[grouping[name][k]]]
            if own := next((heat for heat in alike if homes.get(heat) == name), None):
                found[name, k] = alike.pop(alike.index(own))
        return {
            name: [found.get((name, k)) or left[kinds[x]].pop(0) for k, x in enumerate(heats)]
            for name, heats in grouping.items()
        }

    def _named(self, new: list[list[str]], taken: Grouping) -> dict[str, list[str]]:
        """Each takes the name of the old cast with which it shares most heats."""
        shares = (
            (-len(set(heats) & set(old)), k, name)
            for k, heats in enumerate(new)
            for name, old in self.old.items()
            if name not in taken
        )
        names: dict[int, str] = {}
        for share, k, name in sorted(shares):
            if share and k not in names and name not in names.values():
                names[k] = name
        fresh = new_names(self.given, (cast.name for cast in self.shift.plan.instance.casts))
        return {names.get(k) or next(fresh): heats for k, heats in enumerate(new)}

    def _shift_of(self, instance: Instance, grouping: Grouping) -> Shift:
        as_planned = self.shift.as_planned and grouping == self.old
        return replace(self.shift, instance=instance, as_planned=as_planned)

    def _scheduled(self, grouping: Grouping, share: float) -> Result:
        def solve(request: runner.Request, on_progress: OnProgress) -> Result:
            instance = in_order_of(request.instance, self.shift.plan.instance)
            shift = self._shift_of(instance, grouping)
            result = search.replan(shift, replace(request, instance=instance), on_progress)
            return replace(result, instance=in_order_of(result.instance, request.instance))

        book, new = extended(self.book, grouping)
        request = replace(self.request, instance=book, budget=scaled(self.request.budget, share))
        if book.loose:
            result = books.scheduled(request, new, solve, self.on_progress)
        else:
            result = solve(request, self.on_progress)
        self.seconds += result.seconds
        self.evaluations += result.evaluations
        notices = dict.fromkeys((*self.shift.notices, *result.notices))
        return with_notices(replace(result, parent=self.shift.plan.stated.id), *notices)

    def _cost(self, result: Result, grouping: Grouping) -> float:
        terms = joining_terms(self.book, grouping)
        cost = result.objective
        if result.reserve and result.expected is not None:  # which has no price for changes of plan
            cost = result.expected
            terms |= {term: result.terms.get(term, 0) for term in ("shifted", "reassigned")}
        return cost + book_price(result.weights, terms)

    def _told(self, result: Result, grouping: Grouping) -> Result:
        result = replace(result, seconds=self.seconds, evaluations=self.evaluations)
        texts = _changes(self.old, grouping, self.given)
        return with_notices(result, *result.notices, *(Notice(x, "regrouped") for x in texts))


def _with_given(book: Instance, grouping: Grouping) -> Instance:
    return replace(formed(book, grouping), loose=tuple(postponed(book, grouping)))


def _no_casts(book: Instance) -> NoPlanFoundError:
    must, obstacles = [x.name for x in book.loose if x.postpone is None], unmakeable(book)
    stopped = [heat for heat in must if heat in obstacles]
    why = f": {obstacles[stopped[0]].finding}" if stopped else ""
    return NoPlanFoundError(
        f"no cast was found for {listed(stopped or must)}{why}. Give a price under `postpone`, or "
        'choose the place yourself, as in move="H103 after H202".'
    )


def _changes(old: Grouping, new: Grouping, given: Mapping[str, object]) -> Iterator[str]:
    for name, heats in new.items():
        was = [] if name in given else list(old.get(name, ()))
        if name not in old and name not in given:
            yield f"Cast {name} is new: {listed(heats, len(heats))}."
        elif list(heats[: len(was)]) != was:
            yield f"Cast {name} is regrouped: {listed(heats, len(heats))}."
        elif added := heats[len(was) :]:
            yield f"Added to the end of cast {name}: {listed(added, len(added))}."
    if gone := [name for name in old if name not in new]:
        yield f"These casts are no longer in the plan: {listed(gone)}."
    made = {heat for heats in new.values() for heat in heats}
    if left := [heat for heats in old.values() for heat in heats if heat not in made]:
        yield f"These heats were planned, and are now postponed: {listed(left)}."
