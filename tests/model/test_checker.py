"""The checker against the outside referee, on valid plans and on damaged ones."""

import random
from dataclasses import asdict, replace

import pytest
from outside import referee
from shops import random_instance, random_weights

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.checker import judge


def damaged(instance, schedule, rng):
    operations = list(schedule.operations)
    i, step = rng.randrange(len(operations)), rng.choice([-30, -5, -1, 1, 5, 30])
    op, kind = operations[i], rng.randrange(6)
    if kind == 0:
        operations[i] = replace(op, start=op.start + step, end=op.end + step)
    elif kind == 1:
        stage = next(stage for stage in instance.stages if stage.name == op.stage)
        operations[i] = replace(op, machine=rng.choice(stage.machines))
    elif kind == 2:
        operations = [replace(o, start=o.start + step, end=o.end + step) for o in operations]
    elif kind == 3 and instance.ladles:
        ladle = rng.choice(instance.ladles).name
        return replace(schedule, ladles={**schedule.ladles, op.charge: ladle})
    elif kind == 4 and instance.supply:
        return replace(schedule, draws={**schedule.draws, op.charge: rng.randrange(4)})
    else:
        operations[i] = replace(op, end=op.end + 1)
    return replace(schedule, operations=tuple(operations))


def test_it_agrees_with_the_referee_on_what_is_valid_and_what_it_costs():
    outside, verdicts = referee(), []
    for seed in range(25):
        instance, rng = random_instance(seed), random.Random(seed)
        try:
            valid = sccflow.solve(instance, algo="lpt").schedule
        except (sccflow.InfeasibleError, sccflow.NoPlanFoundError):
            continue
        for _ in range(60):
            schedule = damaged(instance, valid, rng)
            ours = judge(instance, schedule, random_weights(seed))
            theirs = outside.Verdict(instance_to_dict(instance), asdict(schedule))
            assert ours.valid == (not theirs.faults), (seed, ours.faults, theirs.faults)
            assert not ours.valid or ours.terms == pytest.approx(theirs.terms)
            verdicts.append(ours.valid)
    assert min(verdicts.count(True), verdicts.count(False)) > 100
