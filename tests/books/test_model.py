"""An order book's file, and how the checker judges a grouping."""

from dataclasses import asdict, replace

import pytest
from outside import referee

from sccflow.formats.instances.instance_file import instance_from_dict, instance_to_dict
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.grouping import formed, given_cast_warnings
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule
from sccflow.solvers.construct.repair import repair

WEIGHTS = Weights(makespan=1, waiting=1, tardiness=1)


def heat(name, grade, width, **more):
    return {"name": name, "grade": grade, "width": width, "times": {"BOF": 30, "CC": 40}, **more}


TREE = {
    "stages": [{"name": "BOF", "machines": ["BOF1"]}, {"name": "CC", "machines": ["CC1"]}],
    "setup": 60,
    "sequencing": {"longest": 3, "narrower": 100, "width_changes": 1, "mixing": {"A": {"B": 20}}},
    "casts": [{"name": "C1", "setup": 0, "charges": [heat("g", "B", 900), heat("h", "A", 900)]}],
    "loose": [
        heat("a", "A", 1200),
        heat("b", "B", 1100),
        heat("c", "B", 1000, postpone=70),
        heat("d", "B", 1100, postpone=50),
    ],
}
BOOK = instance_from_dict(TREE)


def planned(casts):
    return replace(repair(formed(BOOK, casts), WEIGHTS, Schedule(())), casts=casts)


def test_a_book_is_written_as_it_was_read():
    assert instance_from_dict(instance_to_dict(BOOK)) == BOOK
    assert (BOOK.casts[0].setup, BOOK.setup, len(BOOK.charges)) == (0, 60, 2)


def test_a_grouping_has_its_terms():
    verdict = judge(BOOK, planned({"N": ("a", "b", "d")}), WEIGHTS)
    own = {"casts": 1, "mixing": 20, "width_changes": 1, "postponed": 70}
    assert verdict.terms.items() >= own.items()
    assert verdict.objective == verdict.terms["makespan"] + verdict.terms["waiting"] + 205


def test_the_referee_agrees():
    plan = planned({"N": ("a", "b"), "M": ("d",)})
    tree = asdict(plan) | {"casts": [{"name": k, "charges": x} for k, x in plan.casts.items()]}
    verdict = referee().Verdict(instance_to_dict(BOOK), tree)
    assert (verdict.faults, verdict.objective("plant")) == (
        [],
        judge(BOOK, plan, WEIGHTS).objective,
    )


@pytest.mark.parametrize(
    ("casts", "fault"),
    [
        ({"N": ("b", "a")}, "A (a) may not follow B (b)"),
        ({"N": ("a", "c"), "M": ("b",)}, "c is 200 mm narrower than a, and 100 is the most"),
        ({"N": ("a", "b", "c")}, "it changes width 2 times"),
        ({"N": ("a", "b", "d", "c")}, "it has 4 heats, and 3 is the most"),
        ({"N": ("a",)}, "heat b is in no cast, and may not be postponed"),
        ({"C1": ("a", "b")}, "a given cast has this name"),
        ({"N": ("a", "b"), "M": ("b",)}, "listed twice"),
    ],
)
def test_a_wrong_grouping_is_a_fault(casts, fault):
    assert fault in " ".join(judge(BOOK, Schedule((), casts=casts), WEIGHTS).faults)


def test_a_given_cast_that_breaks_a_rule_gets_only_a_warning():
    assert ["A (h) may not follow B (g)" in n.text for n in given_cast_warnings(BOOK)] == [True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sequencing": {"shortest": 4, "longest": 3}}, "sequencing.longest: is below"),
        ({"loose": [heat("a", "A", -1)]}, "charge a, width"),
        ({"loose": [heat("a", "A", 1), heat("a", "A", 1)]}, "repeated"),
        ({"loose": [heat("g", "A", 1)]}, "repeated"),
        ({"pinned": [{"charge": "a", "stage": "CC", "start": 5}]}, "is in no cast yet"),
    ],
)
def test_a_faulty_book_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        instance_from_dict(TREE | change)
