"""CP-SAT, the MILP and the bounds against one another and against the referee."""

import threading
from dataclasses import asdict, replace
from functools import cache
from itertools import count, islice

import pytest
from ortools.linear_solver.python import model_builder
from outside import needs_shared, referee
from shops import random_instance, random_weights

from sccflow.engine.job import Budget, Job
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.load import load_instance
from sccflow.model.errors import InfeasibleError, InputError
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.solvers.bounds import QuickBound, quick_bound
from sccflow.solvers.exact.allowance import Allowance
from sccflow.solvers.exact.cp import shop as cp_shop
from sccflow.solvers.exact.cpsat import Search, solve_cpsat
from sccflow.solvers.exact.milp import export_milp
from sccflow.solvers.exact.milp.search import solve_milp
from sccflow.solvers.infeasibility import refuse_conflicts

EXAMPLES = [
    ("pan-2016", Weights(makespan=10, waiting=1), 3345),
    ("han-2020-routes", Weights(makespan=1), 420),
    ("han-2020-ladles", Weights(makespan=0.5, energy=0.5), 1228.5),
    ("melt-shop", Weights(makespan=1, waiting=1, tardiness=1), 551),
]
PAPERS = [
    {Rule.UPSTREAM, Rule.LONG_CASTS},
    {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS},
    {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.BUFFERS, Rule.LONG_BUFFERS},
    {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.LADLES},
    {Rule.SUPPLY},
    set(Rule) - {Rule.LADLES},
]


def job_for(instance, weights, **named):
    job = Job(instance, weights, Budget(), **named)
    job.begin()
    return job


@cache
def solved(seed, rules=frozenset(Rule), share=0.5):
    """A small random shop's job, nearly always with a proof; None if it has no plan."""
    instance = random_instance(seed, rules, casts=2, step=(1, 0.5, 0.1)[seed % 3], share=share)
    job = job_for(instance, random_weights(seed))
    try:
        solve_cpsat(job, effort=0.1)
    except InfeasibleError:
        return None
    return job


def proven(family):
    """Solved shops of one of the MILP's families."""
    for seed in count():
        job = solved(seed, frozenset(PAPERS[family]), 1)
        if job and job.proven and (len(job.instance.stages) > 1 or not job.instance.ladles):
            yield job


@pytest.mark.parametrize(("name", "weights", "optimum"), EXAMPLES)
def test_cpsat_proves_the_optimum_of_each_example(name, weights, optimum):
    job = job_for(load_instance(name), weights)
    solve_cpsat(job)
    assert (job.objective, job.proven) == (optimum, True)


@needs_shared
def test_the_referee_accepts_the_plans_of_cpsat():
    for job in filter(None, map(solved, range(25))):
        verdict = referee().Verdict(instance_to_dict(job.instance), asdict(job.schedule))
        assert not verdict.faults
        assert verdict.terms == pytest.approx(dict(job.verdict.terms), abs=1e-6)


def test_bounds_and_conflicts_agree_with_a_model_that_uses_neither(monkeypatch):
    monkeypatch.setattr(cp_shop, "quick_bound", lambda *_: QuickBound(0, -1e4, -1e4))
    monkeypatch.setattr("sccflow.solvers.exact.cpsat.refuse_conflicts", lambda _: None)
    jobs = list(filter(None, map(solved, range(100, 160))))
    assert len(jobs) >= 50
    for job in jobs:
        refuse_conflicts(job.instance)
        least = quick_bound(job.instance, job.weights)
        assert least.objective <= job.objective + 1e-6, job.instance.name
        assert least.makespan <= job.verdict.terms["makespan"] + 1e-6, job.instance.name


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("family", range(len(PAPERS)))
def test_exported_files_have_the_optimum_of_cpsat(family, kind, tmp_path):
    from scipy.optimize._highspy import _core as highs  # a reader that is not ours

    for job in islice(proven(family), 3):
        file = tmp_path / f"shop.{kind}"
        file.write_text(export_milp(job.instance, job.weights, kind))
        solver = highs._Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.readModel(str(file))
        solver.run()
        assert solver.getObjectiveValue() == pytest.approx(job.objective, abs=1e-2)


def test_a_second_reader_takes_the_mps_file():
    name, weights, optimum = EXAMPLES[0]
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_string(export_milp(load_instance(name), weights, "mps"))
    solver.solve(model)
    assert solver.objective_value == pytest.approx(optimum)


@pytest.mark.parametrize("family", range(len(PAPERS)))
def test_milp_proves_the_optimum_of_cpsat(family):
    known = next(proven(family))
    job = job_for(known.instance, known.weights)
    solve_milp(job)
    assert job.proven
    assert job.objective == pytest.approx(known.objective)


def test_milp_starts_from_an_initial_plan_and_keeps_it_when_stopped():
    instance, weights = load_instance("ladle-scarce"), Weights(makespan=1, energy=1)
    first = job_for(instance, weights)
    solve_cpsat(first, effort=0.3)
    job = job_for(instance, weights, initial=first.schedule)
    threading.Timer(2, job.stop).start()
    solve_milp(job)
    assert job.stopped
    assert job.objective <= first.objective


def test_milp_names_cpsat_for_a_rule_that_it_lacks():
    casts = (Cast("C", (Charge("H", {"CC": 9}),)),)
    instance = Instance("x", (Stage("CC", ("CC1",)),), casts, ladles=(Ladle("L"),))
    with pytest.raises(InputError, match="charge H needs a ladle.*algo=cpsat"):
        export_milp(instance, Weights(makespan=1), "lp")


def test_on_trial_it_gives_up_only_where_its_own_bound_is_hopeless(monkeypatch):
    job = job_for(load_instance("melt-shop"), Weights(makespan=1))
    job.objective = 100
    monkeypatch.setattr(Search, "run", lambda *_: False)
    cases = [(99, 80, False), (0, 0, False), (99, 0, True), (99, 0, False)]
    verdicts = []
    for job.lower_bound, own, betters in cases:
        verdicts.append(Search(job, Allowance(job), bound=own, betters=betters).is_promising())
    assert verdicts == [True, True, True, False]


def test_the_same_effort_gives_the_same_plan():
    jobs = [job_for(random_instance(5, casts=5), Weights(makespan=1, waiting=1)) for _ in range(2)]
    for job in jobs:
        solve_cpsat(job, effort=0.05)
    assert jobs[0].schedule is not None
    assert jobs[0].schedule == jobs[1].schedule


def test_cpsat_stops_when_the_job_does():
    job = job_for(load_instance("ccabc-default"), Weights(makespan=10, waiting=1))
    threading.Timer(0.5, job.stop).start()
    solve_cpsat(job)
    assert job.stopped
    assert not job.proven


@pytest.mark.parametrize("solve", [solve_cpsat, solve_milp])
def test_a_proof_of_infeasibility_names_only_the_cast_and_rules_at_fault(solve):
    """A and B need the one LF at once, though its two machines would do on average."""
    stages = (Stage("LD", ("LD1",), buffer=1), Stage("LF", ("LF1", "LF2"), max_wait=50))
    stages += (Stage("CC", ("CC1",), max_wait=5),)
    charges = [Charge(x, {"LD": 5, "LF": {"LF1": 40}, "CC": 20}) for x in "AB"]
    charges.append(replace(charges[0], name="C", times={"LF": {"LF2": 9}, "CC": 20}))
    harmless = Cast("C1", (Charge("D", {"LD": 5, "CC": 20}),))
    instance = Instance("x", stages, (harmless, Cast("C2", tuple(charges))))
    with pytest.raises(InfeasibleError, match=r"cast C2 .*: charges may wait 5 min before CC\. "):
        solve(job_for(instance, Weights(makespan=1)))
