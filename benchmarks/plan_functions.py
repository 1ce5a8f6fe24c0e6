"""IMBO's evaluations a second with a term that returns 0, as a share of those without it.

python benchmarks/plan_functions.py [--evaluations 200000] [--pairs 5]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import sccflow

PROBLEMS = "diverse-routes", "ladle", "ccabc", "plant"
PLUGIN = """
from sccflow.engine.compiler import hot
from sccflow.engine.term import Term

@hot
def nothing(plan, numbers):
    return 0.0

class InPython(Term):
    def value(self, instance, schedule):
        return 0.0

class Compiled(InPython):
    def compiled(self, shop):
        return nothing, []
"""


def rate(problem: str, folder: str, evaluations: int, term: str = "") -> float:
    weights = {term: 1} if term else {}
    how = {"algo": "imbo", "weights": weights, "config_dir": folder, "workers": 1}
    run = sccflow.solve(problem=problem, evaluations=evaluations, **how)
    return run.evaluations / run.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=200_000)
    parser.add_argument("--pairs", type=int, default=5)
    options = parser.parse_args()
    print("| Problem | Without, a second | Compiled | In Python |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "zero.py").write_text(PLUGIN)
        Path(folder, "term").mkdir()
        for name in "InPython", "Compiled":
            Path(folder, "term", f"{name.lower()}.yaml").write_text(f"_target_: zero.{name}")
        for problem in PROBLEMS:
            count = options.evaluations
            pairs = [
                [rate(problem, folder, count, term) for term in ("", "compiled")]
                for _ in range(options.pairs)
            ]
            plain, share = median(a for a, _ in pairs), median(b / a for a, b in pairs)
            slow = rate(problem, folder, max(100, count // 100), "inpython") / plain
            print(f"| `{problem}` | {plain:,.0f} | {share:.2f} | {slow:.3f} |", flush=True)


if __name__ == "__main__":
    main()
