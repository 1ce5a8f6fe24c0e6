"""Generators with a fault each."""

from random import Random

from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage


def heats(seed, fault: str = ""):
    dice = Random({"unseeded": None, "hashed": hash(str(seed)), "constant": 0}.get(fault, seed))
    shift = -1000 if fault == "negative" else 0
    charges = tuple(
        Charge(str(k), {"LD": dice.randint(1, 999) + shift, "CC": 30}) for k in range(6)
    )
    stages = Stage("LD", ("LD",)), Stage("CC", ("CC",))
    ladles = (Ladle("A", life=2),) if fault == "worn" else ()
    return Instance(f"heats-{seed}", stages, (Cast("C", charges),), ladles=ladles)
