"""What a planner is told when no plan exists."""

import pytest

from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage, Supply
from sccflow.solvers.conflicts import refuse_conflicts

CASTERS = Stage("CC", ("CC1", "CC2"))


def one_cast(charges, stages=(CASTERS,), **rules):
    named = tuple(Charge(f"H{i}", **charge) for i, charge in enumerate(charges, 1))
    return Instance("shop", stages, (Cast("C4", named),), **rules)


def refusal(instance):
    with pytest.raises(InfeasibleError) as caught:
        refuse_conflicts(instance)
    return str(caught.value)


def test_all_conflicts_are_named_together():
    charges = [{"times": {"CC": {"CC1": 30}}}, {"times": {"CC": {"CC2": 9}}, "demand": 16}]
    message = refusal(one_cast(charges, supply=Supply(25, 15, 23)))
    assert "cast C4 has no common caster: charge H1 may only use CC1; charge H2" in message
    assert "charge H1 of cast C4 casts for 30 min, longer than the supply window of 23" in message
    assert "charge H2 of cast C4 has a demand of 16" in message


def test_a_cast_that_outruns_a_stage():
    def with_limit(minutes):
        stages = (Stage("RH", ("RH1",)), Stage("CC", ("CC1",), max_wait=minutes))
        return one_cast([{"times": {"RH": 50, "CC": 38}}] * 3, stages)

    refuse_conflicts(with_limit(24))
    assert (
        "cast C4 needs a charge every 38 min; RH can deliver one every 50, and charges may wait 20"
    ) in refusal(with_limit(20))


@pytest.mark.parametrize(
    ("fits", "too_small"),
    [(Supply(25, 15, 30), Supply(25, 15, 24)), (Supply(40, 12, 40), Supply(40, 11, 40))],
)
def test_a_cast_that_no_run_of_windows_holds(fits, too_small):
    charges = [{"times": {"CC": 10}, "demand": 3}] * 7
    refuse_conflicts(one_cast(charges, supply=fits))
    assert "no run of supply windows can hold it" in refusal(one_cast(charges, supply=too_small))


def test_ladle_life_is_counted_for_each_group():
    charges = [{"times": {"CC": 10}, "ladles": ("A",)}] * 3 + [{"times": {"CC": 10}}]
    refuse_conflicts(one_cast(charges, ladles=(Ladle("A", life=3), Ladle("B"))))
    message = refusal(one_cast(charges, ladles=(Ladle("A", life=2), Ladle("B"))))
    assert "A can carry 2 more in all, and 3 charges have no other ladle (H1, H2, H3)" in message


def test_too_few_ladles_for_an_unbroken_cast():
    def with_return(minutes):
        stages = (Stage("LD", ("LD1",)), Stage("CC", ("CC1",), transport=10))
        ladles = (Ladle("A", return_time=minutes), Ladle("B", return_time=minutes))
        charges = [{"times": {"LD": 5, "CC": 30}}] * 3
        return one_cast(charges, stages, ladles=ladles, ladles_held_until="cast_end")

    refuse_conflicts(with_return(20))
    assert "cast C4 needs 3 ladles at once" in refusal(with_return(21))
