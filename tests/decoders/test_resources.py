"""Insertion, repair and the `general` decoder under shared resources and ladle outages."""

import pytest
from decoding import checked_solution
from sharing import with_outages, with_resources
from shifts import mid_shift_instance, mixed_instance

import sccflow
from sccflow.model.checker import judge
from sccflow.model.objective import Weights
from sccflow.solvers.construct.insertion import first_plan
from sccflow.solvers.construct.repair import repair
from sccflow.solvers.core.problem_data import ProblemData

pytestmark = pytest.mark.kernels

PLANT = Weights(makespan=1, waiting=1, tardiness=1)


@pytest.mark.parametrize("draw", [mixed_instance, mid_shift_instance])
def test_insertion_and_repair_mend_what_a_plan_without_these_rules_breaks(draw):
    broken = inserted = repaired = 0
    for seed in range(30):
        old = first_plan(ProblemData(plain := draw(seed), PLANT))
        instance = with_resources(with_outages(plain, seed), seed)
        if old is None or judge(instance, old.schedule(), PLANT).valid:
            continue
        broken += 1
        if (solution := first_plan(ProblemData(instance, PLANT))) is not None:
            checked_solution(solution, solution.cost())
            inserted += 1
        repaired += repair(instance, PLANT, old.schedule()) is not None
    assert broken >= 10 and inserted >= 0.7 * broken and repaired >= 0.4 * broken


def test_a_decoder_that_lacks_resources_says_so_and_general_keeps_them():
    instance = with_resources(sccflow.load("ccabc-default"), 1)
    with pytest.raises(sccflow.InputError, match="shared resources"):
        sccflow.solve(instance, algo="sa", decoder="fifo", evaluations=5)
    result = sccflow.solve(instance, algo="sa", decoder="general", evaluations=5)
    assert judge(instance, result.schedule, result.weights).valid
