"""Algorithms with a fault each."""

import time
from dataclasses import replace

import numpy as np
from sccflow.plugins.decoders.fifo import decode, fifo

from sccflow.engine.compiler import kernel
from sccflow.engine.plugin import solver
from sccflow.engine.shop import Shop
from sccflow.model.errors import InputError


def sampler(search, fault: str = ""):
    while fault == "deaf" or search.running():
        try:
            order = np.random.default_rng().permutation(search.size)
            search.evaluate(order if fault == "unseeded" else search.initial())
        except Exception:
            time.sleep(0.01)
        while fault == "asleep":
            time.sleep(0.01)


@kernel
def deaf(search):
    order = search.initial()
    while True:
        search.evaluate(order)


@kernel
def stuck(search):
    search.evaluate(search.initial())
    while search.rng.below(2) < 2:
        search.clock.now()


@solver
def shuffler(job, fault: str = ""):
    if any(stage.buffer for stage in job.instance.stages):
        raise InputError("buffers are beyond me.")
    decoder, rng = fifo(Shop(job.instance, job.weights)), np.random.default_rng(job.seed)
    decoder.plan.wanted = True
    if fault != "unbegun":
        job.begin()
    while fault == "deaf" or job.running:
        decode(decoder.state, rng.permutation(decoder.size))
        plan = decoder.plan.schedule()
        objective = job.offer(replace(plan, operations=plan.operations[fault == "forgetful" :]))
        job.evaluations += {"uncounted": 0}.get(fault, 100)
        if fault == "boastful":
            job.prove(objective)
