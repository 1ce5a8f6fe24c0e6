"""Every search algorithm on every problem."""

import json
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from outside import SHARED, referee
from shifts import mid_shift_instance, mixed_instance

from sccflow import runner
from sccflow.app.requests import Bench, Tune
from sccflow.config.catalogue import Catalogue
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.engine.job import Budget
from sccflow.engine.plugin import DecoderChoice
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.load import load_instance
from sccflow.formats.schedules.schedule_file import result_to_dict
from sccflow.model.errors import InputError
from sccflow.model.instance import Cast
from sccflow.model.objective import Weights
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import generated, request_of

OWN = {"auto", "cpsat", "milp", "event-milp"}
HEURISTICS = {"lpt", "neh", "shop-rule"}
ALGORITHMS = sorted(set(Catalogue().options("algo")) - OWN)
PROBLEMS = sorted(Catalogue().options("problem"))
EVALUATIONS = 257  # ends in the middle of a generation
# Two phases, and early scouts, restarts and changes of leader.
HURRIED = {"tours": 1, "limit": 1, "steps": 5, "migrants": 3}
# The fingerprints of these runs in the first release.
RELEASED = json.loads(Path(__file__).with_name("released_results.json").read_text())


@cache
def settings_of(**values):
    return Composer([]).settings(Overrides(values={"algo": "lpt"} | values))


@cache
def plugin_of(algo):
    return load_plugin(settings_of(algo=algo).algo, "algo")


@cache
def request_for(problem):
    settings = settings_of(problem=problem)
    size = {"tasks": 9} if "tasks" in settings.generator else {"casts": 4, "cast_size": [2, 4]}
    size = {"heats": 9} if "heats_per_day" in settings.generator else size
    if problem.startswith("ladle"):
        size["ladles"] = 16 if problem == "ladle" else "scarce"
    request = request_of(settings, generated(settings, 5, **size), decoder_named=False)
    # No proof may end a search early, since these tests count its evaluations.
    return replace(request, budget=Budget(evaluations=EVALUATIONS), lower_bound=-1)


def run(algo, problem, parameters=(), **changes):
    plugin = plugin_of(algo)
    known = {key: value for key, value in dict(parameters).items() if key in plugin.parameters}
    plugin = replace(plugin, parameters=plugin.parameters | known)
    return runner.run(replace(request_for(problem), algorithm=plugin, **changes))


def evaluations_of(algo, instance):
    insertions = max(sum(range(2, len(instance.charges) + len(instance.loose) + 1)), 1)
    return {"lpt": 1, "shop-rule": 1, "neh": insertions}.get(algo, EVALUATIONS)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_it_solves_every_problem_within_its_budget(algo):
    for problem in PROBLEMS:
        if algo.startswith("ps-") and problem == "temperature-drop":  # they bring their own decoder
            with pytest.raises(InputError, match="cannot keep the rule"):
                run(algo, problem)
            continue
        result = run(algo, problem)
        assert result.evaluations == evaluations_of(algo, result.instance), problem
        assert result.trace[-1].objective == pytest.approx(result.objective), problem
        if SHARED.is_dir() and not result.instance.rules:  # the referee knows no plugins
            verdict = referee().Verdict(instance_to_dict(result.instance), result_to_dict(result))
            assert not verdict.faults, problem
            judged_as = "plant" if problem == "book" else problem  # the referee prices books so
            assert verdict.objective(judged_as) == pytest.approx(result.objective), problem


def fingerprint(result):
    schedule, steps = result.schedule, [point.evaluations for point in result.trace]
    plan = [(op.charge, op.machine, op.start) for op in schedule.operations]
    course = json.dumps([plan, schedule.ladles, schedule.draws, steps])
    return f"{result.objective:.8g} {zlib.crc32(course.encode()):08x}"


@cache
def decoder_of(name):
    return load_plugin(settings_of(decoder=name).decoder, "decoder")


# CMA-ES draws through the machine's linear algebra, whose last digits vary.
@pytest.mark.parametrize("name", sorted(set(RELEASED) - {"cmaes"}))
def test_a_seed_gives_the_released_result(name):
    algo, *decoder = name.split()
    changes = {"decoder": DecoderChoice(decoder_of(decoder[0]), decoder[1])} if decoder else {}
    changes["parameters"] = {"open_casts": None, "decoder": "ladle-by-cast"}  # as in that release
    by_stage = replace(decoder_of("ladle"), parameters={"backward": "by-stage"})
    former = {"ladle": {"decoder": DecoderChoice(by_stage)}}
    found = {x: fingerprint(run(algo, x, **former.get(x, {}) | changes)) for x in RELEASED[name]}
    assert found == RELEASED[name]


@pytest.mark.parametrize(
    ("algo", "problem", "reading"),
    [
        ("imbo", "diverse-routes", {"ties": "yield"}),
        ("imbo", "diverse-routes", {"ties": "move"}),
        ("imbo", "diverse-routes", {"sorting": "tour"}),
        ("ccabc", "time-buffer", {"start": "random"}),
        ("pso", "resource-tardiness", {"max_speed": None}),
        ("psob", "resource-tardiness", {"local_search": True}),
    ],
)
def test_another_reading_of_a_paper_is_another_search(algo, problem, reading):
    settings = settings_of(problem=problem)
    changes = {"instance": generated(settings, 1), "budget": Budget(evaluations=4000)}
    usual = {"tours": 4, "limit": 1000}

    def courses(parameters):
        return [fingerprint(run(algo, problem, parameters, seed=s, **changes)) for s in (1, 2)]

    assert courses(usual | reading) != courses(usual)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_it_plans_a_running_shop_with_the_general_decoder(algo):
    for draw, timing in ((mixed_instance, "paper"), (mid_shift_instance, "exact")):
        choice = DecoderChoice(decoder_of("fifo"), timing, fallback=decoder_of("general"))
        result = run(algo, "ladle", instance=draw(4, casts=4, share=1), decoder=choice)
        assert "Used decoder general" in result.remarks[0]
        assert result.trace[-1].objective == pytest.approx(result.objective)


def test_a_paper_s_decoder_names_the_rules_that_it_lacks():
    choice = DecoderChoice(decoder_of("ladle"), fallback=decoder_of("general"), named_by_user=True)
    with pytest.raises(InputError, match="a shift under way.*Use decoder=general"):
        run("embo", "ladle", instance=mid_shift_instance(1), decoder=choice)


@pytest.mark.parametrize("algo", ["sa", "isa", "imbo", "psob", "ps-jb"])
def test_a_huge_objective_is_a_plan_like_any_other(algo):
    instance = request_for("ladle").instance
    dear = replace(instance, stages=tuple(replace(s, power=1e6) for s in instance.stages))
    result = run(algo, "ladle", instance=dear, weights=Weights(makespan=1e9, energy=1e9))
    assert result.objective > 1e17
    assert result.trace[-1].objective == pytest.approx(result.objective, rel=1e-12)


@pytest.mark.parametrize("algo", sorted(set(ALGORITHMS) - HEURISTICS))
def test_the_seed_decides_the_schedule(algo):
    budget = Budget(evaluations=900)
    first, again, *others = (
        run(algo, "ccabc", HURRIED, seed=seed, budget=budget) for seed in (3, 3, 4, 5)
    )

    def course(result):
        return [point[1:] for point in result.trace], result.schedule

    assert course(first) == course(again)
    assert any(course(first) != course(other) for other in others)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_it_ends_where_there_is_nothing_to_choose(algo):
    for problem in ("ccabc", "diverse-routes"):
        instance = request_for(problem).instance
        for charges in (1, 2):
            lone = replace(instance, casts=(Cast("only", instance.charges[:charges]),))
            result = run(algo, problem, HURRIED, instance=lone)
            assert result.evaluations == evaluations_of(algo, result.instance)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_a_budget_of_one_evaluation_gives_a_plan(algo):
    assert run(algo, "ccabc", budget=Budget(evaluations=1)).evaluations == 1


@pytest.mark.parametrize("algo", sorted(set(ALGORITHMS) - HEURISTICS))
def test_each_tuned_parameter_exists_and_its_range_holds_the_default(algo):
    space = settings_of(algo=algo).algo["space"]
    assert space
    for name, limits in space.items():
        default = plugin_of(algo).parameters[name]
        if "choices" in limits:
            assert default in limits["choices"]
        else:
            assert limits["low"] <= default <= limits["high"]


@pytest.mark.parametrize(("algo", "evaluations"), [("pso", 600), ("psob", 600 + 19 + 800)])
def test_hu_s_methods_run_their_iteration_counts(algo, evaluations):
    budget = Budget(evaluations=5, by_iterations=True)
    result = run(algo, "resource-tardiness", {"limit": 1000}, budget=budget)
    assert result.evaluations == evaluations


@pytest.mark.parametrize("experiment", sorted(Catalogue().options("experiment")))
def test_an_experiment_names_algorithms_and_instances_that_exist(experiment):
    settings, overrides = (
        settings_of(experiment=experiment),
        Overrides() | {"experiment": experiment},
    )
    keys = Composer().keys(Bench, overrides) | Composer().keys(Tune, overrides)
    named = {getattr(entry, "algo", entry) for entry in keys["algos"]}
    assert named <= {*ALGORITHMS, *OWN}
    for draw in [*keys["instances"], *keys["holdout"]]:
        if isinstance(draw, str):
            assert load_instance(draw).charges
            continue
        largest = {key: levels[-1] for key, levels in draw.grid.items()}
        assert generated(settings, 1, **draw.generate, **largest).charges
