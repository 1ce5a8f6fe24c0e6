"""CCABC and IMBO beside the same methods in C++, on one core.

    python benchmarks/beside_native.py [--seconds 1] [--seeds 15]

Runs alternate. Each of ours makes as many evaluations as the C++ run before it did.
"""

import argparse
from statistics import mean, median

from peers import instance_data, instance_path, peer

import sccflow

CASES = [("ccabc", "ccabc", "s4-z10"), ("ccabc", "ccabc", "s6-z30")]
CASES += [("imbo", "diverse-routes", "34x114")]
AS_IN_CPP = {"imbo": {"open_casts": None}}  # it starts with one cast for each caster


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=15)
    options, native = parser.parse_args(), peer("native")
    print("| Method | Instance | Ours /s | C++ /s | Ratio | Mean objective against C++ |")
    print("|---|---|--:|--:|--:|--:|")
    for algo, problem, name in CASES:
        instance, pairs = sccflow.load(instance_path(problem, name)), []
        for seed in range(1, options.seeds + 1):
            theirs = native.run(algo, instance_data(problem, name), options.seconds, seed)
            count = theirs["evaluations"]
            given = {"evaluations": count, "seed": seed, "parameters": AS_IN_CPP.get(algo, {})}
            ours = sccflow.solve(instance, problem=problem, algo=algo, **given)
            rates = ours.evaluations / ours.seconds, count / theirs["seconds"]
            pairs.append((*rates, rates[0] / rates[1], ours.objective, theirs["objective"]))
        our_rates, their_rates, ratios, our_costs, their_costs = zip(*pairs)
        print(
            f"| {algo} | {name} | {median(our_rates):,.0f} | {median(their_rates):,.0f} "
            f"| {median(ratios):.2f} | {100 * (mean(our_costs) / mean(their_costs) - 1):+.2f} % |",
            flush=True,
        )


if __name__ == "__main__":
    main()
