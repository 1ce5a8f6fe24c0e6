"""What shared resources cost `auto`, against its own plan for the same shop without them.

    python benchmarks/resources.py SET ... [--seconds 10] [--seeds 3] [--only TEXT ...]

set     those of the benchmark set, against its plans without resources. Its referee judges.
fresh   newly generated shops with tighter resources
"""

import argparse
import csv
from collections.abc import Iterator
from dataclasses import replace
from statistics import mean

from peers import generate, refereed, shared

import sccflow
from sccflow.model.instance import Resource, Use

DAYS = 1
Case = tuple[str, sccflow.Instance, float | None]  # with the objective without resources, if known


def of_the_set() -> Iterator[Case]:
    for row in csv.DictReader(shared("works/reference.csv").read_text().splitlines()):
        if row["set"] == "resources":
            instance = sccflow.load(shared(f"works/resources/{row['instance']}.json"))
            yield row["instance"], instance, float(row["released_10s"])


def fresh(seed: int) -> Iterator[Case]:
    shop = generate("plant", seed, "works", days=DAYS, converters=3)
    converters, furnaces, degassers, casters = (stage.machines for stage in shop.stages)
    oxygen = Resource("oxygen", 1, (Use(converters, after=8, minutes=16),))
    power = Resource("power", 2, (Use(furnaces, after=2, minutes=26), Use(degassers, minutes=10)))
    crane = Resource("crane", 1, (Use(degassers + casters, after=-6, minutes=6),))
    own_crane = Resource("casters' crane", 1, (Use(casters, after=-5, minutes=10),))
    for resources in (oxygen,), (power,), (crane,), (own_crane,), (oxygen, power, crane):
        name = ", ".join(resource.name for resource in resources)
        yield name, replace(shop, resources=resources), None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sets", nargs="+", choices=["set", "fresh"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draw", type=int, default=2027, help="the seed of generated shops")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT")
    options = parser.parse_args()
    print("| Shop | `auto`, by seed | Without resources | Mean % | Bound |")
    print("|---|--:|--:|--:|--:|")
    for kind in options.sets:
        drawn = None  # fresh shops differ only in their resources
        for name, instance, plain in of_the_set() if kind == "set" else fresh(options.draw):
            if not any(text in name for text in options.only):
                continue
            if plain is None:
                bare = replace(instance, resources=())
                plain = drawn = drawn or sccflow.solve(bare, seconds=options.seconds).objective
            seeds = range(1, options.seeds + 1)
            runs = [
                refereed(sccflow.solve(instance, seconds=options.seconds, seed=s)) for s in seeds
            ]
            objectives = [run.objective for run in runs]
            print(
                f"| {name} | {' '.join(f'{x:.7g}' for x in objectives)} | {plain:.7g} "
                f"| {100 * (mean(objectives) / plain - 1):+.1f} "
                f"| {min(run.lower_bound for run in runs):.6g} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
