from dataclasses import replace

import pytest
from sccflow.plugins.generators.greedy_plan import greedy_plan

import sccflow
from sccflow.config.catalogue import Catalogue
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule, rules_of
from sccflow.model.rules.base import CLASSIC
from sccflow.settings.run import generated

# Each is a problem's own.
GENERATORS = sorted(set(Catalogue().options("generator")) - {"works", "book"})


def generator(problem):
    settings = Composer([]).settings(Overrides(values={"problem": problem, "algo": "lpt"}))
    return lambda seed, **sizes: generated(settings, seed, **sizes)


@pytest.mark.parametrize("problem", GENERATORS)
def test_the_bundled_default_is_seed_one(problem):
    draw, bundled = generator(problem), sccflow.load(f"{problem}-default")
    assert replace(draw(1), name=bundled.name) == bundled
    assert draw(2).casts != bundled.casts


@pytest.mark.parametrize("problem", GENERATORS)
def test_instances_have_a_plan(problem):
    draw = generator(problem)
    for seed in range(4):
        size = {"tasks" if problem == "resource-tardiness" else "casts": 1 + 4 * seed}
        result = sccflow.solve(draw(seed, **size), problem=problem, algo="imbo", evaluations=50)
        assert len(result.instance.casts) == 1 + 4 * seed


def test_pan_s_ranges_are_reached_and_kept():
    instance = generator("ccabc")(1, stages=6, casts=60)
    assert {len(cast.charges) for cast in instance.casts} == set(range(8, 13))
    assert {t for c in instance.charges for t in c.times.values()} == set(range(36, 51))
    assert all(len(charge.times) == 6 for charge in instance.charges)


@pytest.mark.parametrize(("casts", "charges"), [(3, 8), (34, 114), (4, 4), (4, 20)])
def test_han_s_casts_have_one_route_and_add_up(casts, charges):
    instance = generator("ladle")(7, casts=casts, charges=charges)
    assert (len(instance.casts), len(instance.charges)) == (casts, charges)
    for cast in instance.casts:
        assert 1 <= len(cast.charges) <= 5
        assert len({(tuple(c.times), c.ladles) for c in cast.charges}) == 1


def test_there_is_a_ladle_for_each_charge_unless_they_are_to_be_scarce():
    draw = generator("ladle")
    assert len(draw(1, casts=34, charges=114).ladles) == 114
    assert len(draw(1, casts=34, charges=114, ladles="scarce").ladles) == 2 * 9
    assert draw(1, ladles=None) == draw(1, ladles="scarce")
    assert replace(draw(1, ladles="scarce"), name="ladle-scarce") == sccflow.load("ladle-scarce")


def test_equal_times_and_energy_rates_change_nothing_else():
    usual = generator("ladle")(3)
    other = generator("ladle")(3, equal_times=True, bake=0.05, startup=6)
    assert other.ladles == tuple(replace(x, bake=0.05, startup=6) for x in usual.ladles)
    for ours, theirs in zip(other.casts, usual.casts, strict=True):
        assert [c.times for c in ours.charges] == [theirs.charges[0].times] * len(theirs.charges)


def test_a_layout_gives_each_stage_its_machines():
    instance = generator("ccabc")(1, layout=[3, 3, 2, 3])
    assert [len(stage.machines) for stage in instance.stages] == [3, 3, 2, 3]


def test_short_lives_bring_more_ladles():
    instance = generator("ladle")(1, casts=20, life=[2, 3], ladles=4)
    for suited in {charge.ladles for charge in instance.charges}:
        lives = sum(ladle.life for ladle in instance.ladles if ladle.name in suited)
        assert lives >= sum(charge.ladles == suited for charge in instance.charges)


@pytest.mark.parametrize(
    ("problem", "parameters", "message"),
    [
        ("ladle", {"casts": 3, "charges": 16}, "hold 3 to 15"),
        ("ccabc", {"setup": [9, 1]}, r"Write \[1, 9\]"),
        ("ccabc", {"stages": 1}, "generator.stages"),
        ("ccabc", {"layout": [3, 3]}, "generator.stages is 4"),
        ("resource-tardiness", {"window": 10}, "generator.window"),
        ("just-in-time", {"machines": [1, 1, 1], "cast_size": [30, 30]}, "waiting limit"),
    ],
)
def test_impossible_parameters_are_refused(problem, parameters, message):
    with pytest.raises(InputError, match=message):
        generator(problem)(1, **parameters)


def works(seed, **parameters):
    settings = Composer([]).settings(Overrides(values={"problem": "plant", "generator": "works"}))
    return generated(settings, seed, **parameters)


def verdict_on_the_drawn_plan(instance):
    in_order = sorted(instance.casts, key=lambda cast: int(cast.name[1:]))
    plan = greedy_plan(replace(instance, casts=tuple(in_order)))
    return judge(instance, plan, Weights(tardiness=1))


def test_the_bundled_day_is_seed_one():
    assert replace(works(1), name="works-day") == sccflow.load("works-day")


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize(("days", "converters"), [(0.01, 3), (1, 2), (1, 3), (7, 2)])
def test_a_works_has_a_plan_that_meets_every_due_date(days, converters, rules):
    for seed in range(1 if days > 1 else 4):
        instance = works(seed, days=days, converters=converters, rules=rules)
        assert abs(len(instance.charges) - 72 * days) <= 8
        assert len(instance.stages[0].machines) == converters
        verdict = verdict_on_the_drawn_plan(instance)
        assert (verdict.faults, verdict.objective) == ((), 0)


@pytest.mark.parametrize(("converters", "rules"), [(2, False), (3, True)])
def test_a_works_with_resources_has_such_a_plan_too(converters, rules):
    for seed in range(3):
        instance = works(seed, converters=converters, rules=rules, resources=True)
        assert [resource.name for resource in instance.resources] == ["oxygen", "power", "crane"]
        verdict = verdict_on_the_drawn_plan(instance)
        assert (verdict.faults, verdict.objective) == ((), 0)
    assert not judge(instance, greedy_plan(replace(instance, resources=())), Weights()).valid


def test_an_overbooked_works_differs_only_in_its_due_dates():
    loose, tight = works(2, rules=True), works(2, rules=True, booked=1.3)
    assert verdict_on_the_drawn_plan(tight).objective > 0
    assert all(a.due > b.due for a, b in zip(loose.charges, tight.charges))
    assert [replace(c, due=0) for c in loose.charges] == [replace(c, due=0) for c in tight.charges]


def test_a_works_has_the_further_rules_only_when_asked():
    assert {Rule.LADLES, Rule.DOWNTIME, Rule.MAX_WAIT} <= rules_of(works(1)) <= CLASSIC
    assert rules_of(works(1, days=2, rules=True)) - CLASSIC == {
        *(Rule.ROUTES, Rule.STRETCH, Rule.WEIGHTS, Rule.CASTER_SETUPS),
        *(Rule.CHANGEOVERS, Rule.AFTER, Rule.WINDOWS, Rule.PINS),
    }
