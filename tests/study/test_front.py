import json
import random
import signal
from itertools import product
from pathlib import Path

import pytest
from commands import GATED, artefacts, plan, rows, started, starts, tracked, wait_until, write

from sccflow.formats.instances.instance_file import write_instance
from sccflow.model.instance import Cast, Charge, Instance, Stage

EXACT = "algo=cpsat", "workers=1", "budget=evals", "budget.evaluations=100000", "tracking=none"
HAN = "problem=ladle", "instance=han-2020-ladles"


def values(folder, *terms):
    return [tuple(float(row[term]) for term in terms) for row in rows(f"{folder}/front.csv")]


def unbeaten(points):
    front = []
    for x, y in sorted(set(points)):
        if not front or y < front[-1][1]:
            front.append((x, y))
    return front


def test_the_ends_are_the_optima_of_each_term_alone(cli):
    printed = cli("front", "terms=makespan,energy", *HAN, *EXACT, "out=f")
    front = values("f", "makespan", "energy")
    for other, least in ("energy", front[0][0]), ("makespan", front[-1][1]):
        cli(*HAN, *EXACT, f"problem.weights.{other}=0", f"out={other}")
        assert plan(other)["optimal"] and plan(other)["objective"] == 0.5 * least
    assert min(x + y for x, y in front) / 2 == 1228.5  # the optimum of the paper's weights
    (a, b), (x, y), (c, d) = front[-3:]
    assert (y - b) * (c - a) > (d - b) * (x - a)  # no weighted sum reaches this one
    assert {row["proven"] for row in rows("f/front.csv")} == {"yes"}
    assert "proven complete" in printed and "at equal makespan, plan-1 saves" in printed
    for row, (makespan, energy) in zip(rows("f/front.csv"), front):
        checked = cli("check", f"schedule=f/{row['plan']}/schedule.json")
        assert "keeps every rule" in checked and f"{energy:,.0f}" in checked
        assert plan(f"f/{row['plan']}")["objective"] == (makespan + energy) / 2


def one_caster(seed):
    rng = random.Random(seed)
    charges = [
        Charge(name, {"CC": rng.randint(1, 4)}, release=rng.randint(0, 3), due=rng.randint(3, 9))
        for name in "ABC"
    ]
    casts = tuple(Cast(charge.name, (charge,)) for charge in charges)
    return Instance("tiny", (Stage("CC", ("CC1",)),), casts)


def every_plan(instance, terms, ticks):
    charges = instance.charges
    for ends in product([t / ticks for t in range(20 * ticks)], repeat=3):
        spans = sorted((end - c.times["CC"], end, c.release) for end, c in zip(ends, charges))
        if all(s >= r for s, _, r in spans) and all(spans[i][1] <= spans[i + 1][0] for i in (0, 1)):
            measures = {
                "makespan": max(ends),
                "earliness": sum(max(0, c.due - end) for end, c in zip(ends, charges)),
                "tardiness": sum(max(0, end - c.due) for end, c in zip(ends, charges)),
            }
            yield tuple(measures[term] for term in terms)


@pytest.mark.parametrize("terms", [("earliness", "makespan"), ("tardiness", "earliness")])
@pytest.mark.parametrize("seed", range(3))
def test_against_every_plan_of_a_tiny_shop(cli, terms, seed):
    write_instance(instance := one_caster(seed), Path("tiny.json"))
    printed = cli("front", f"terms={','.join(terms)}", "instance=tiny.json", *EXACT, "out=f")
    front = values("f", *terms)
    assert front == unbeaten(every_plan(instance, terms, 1))
    assert "proven complete" in printed or "the best in both" in printed
    finer = unbeaten(every_plan(instance, terms, 2))
    for point, row in zip(front, rows("f/front.csv")):
        assert row["proven"] == "in whole minutes" or (row["proven"] == "yes" and point in finer)


def test_any_algorithm_and_its_runs_in_mlflow(cli):
    words = "algo=embo", "budget.evaluations=200", "trials=6", "workers=1"
    printed = cli(
        "front", "terms=makespan,energy", *HAN, *words, "problem.weights.waiting=3", "out=f"
    )
    table, front = rows("f/front.csv"), values("f", "makespan", "energy")
    assert front == unbeaten(front) and {row["found by"] for row in table} == {"embo"}
    assert "there may be others" in printed and "waiting (3) were set to 0" in printed
    assert float(table[0]["waiting"]) == plan("f/plan-1")["terms"]["waiting"]
    client, runs = tracked()
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    children = [run.data.metrics for run in runs if run is not parent]
    assert sorted((each["makespan"], each["energy"]) for each in children) == front
    assert parent.data.metrics["searches"] <= 6 and not parent.data.metrics["complete"]
    assert {"front.csv", "front.png", "front.svg"} <= artefacts(client, parent)


def test_ctrl_c_keeps_what_was_found(cli):
    write(GATED | {"free": "1"})
    words = "--config-dir=lab", "algo=gated", "budget.evaluations=20", "workers=1", "tracking=none"
    with started("front", "terms=makespan,energy", *HAN, *words, "out=f") as process:
        wait_until(lambda: len(starts()) == 2, process)
        process.send_signal(signal.SIGINT)
        printed = process.communicate()[0]
    assert process.returncode == 0 and "found so far" in printed, printed
    assert len(starts()) == 2 and Path("f/front.svg").exists()
    cli("check", f"schedule=f/{rows('f/front.csv')[0]['plan']}/schedule.json")


@pytest.mark.parametrize(
    "word, advice",
    [
        ("seed=1", "two different terms"),
        ("terms=energy,energy", "two different terms"),
        ("terms=makespan,enrgy", "energy"),
        ("terms=makespan,breaks", "nothing that the term breaks measures"),
    ],
)
def test_bad_terms_are_refused(cli, word, advice):
    assert advice in cli("front", word, *HAN, *EXACT, "out=f", status=2)
    assert not Path("f").exists()


def test_a_plugins_term_with_negative_prices(cli):
    """One heat of 4 min at 30 MW, on a tariff that is dear, cheap, dear and then negative."""
    tariff = [[0, 90.5], [5, 20.1], [10, 120], [14, -8.3], [18, 60]]
    shop = {
        "stages": [{"name": "CC", "machines": ["CC1"], "megawatts": 30}],
        "casts": [{"name": "C", "charges": [{"name": "H", "times": {"CC": 4}}]}],
    }
    write({"shop.json": json.dumps(shop | {"format": "sccflow-instance/1", "tariff": tariff})})
    printed = cli("front", "terms=makespan,electricity", "instance=shop.json", *EXACT, "out=f")
    prices = [[price for begin, price in tariff if begin <= t][-1] for t in range(30)]
    bills = [(end, round(sum(prices[end - 4 : end]) / 2, 6)) for end in range(4, 30)]
    assert values("f", "makespan", "electricity") == unbeaten(bills)
    assert "proven complete" in printed
    assert "keeps every rule" in cli("check", "schedule=f/plan-1/schedule.json")
