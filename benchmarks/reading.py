"""How long does a list of 10,000 heats take to read, beside another version of sccflow?

python benchmarks/reading.py [FOLDER OF THE OTHER VERSION]

Each figure is the least CPU time of several readings, each in a new process.
"""

import csv
import os
import random
import re
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import xlsxwriter

HERE = Path(__file__).resolve().parents[1]
HEATS, READINGS = 10_000, 7
TIMED = """
import sys, time
from sccflow.formats.load import load_instance
begun = time.process_time()
assert len(load_instance(*sys.argv[1:3]).charges) == int(sys.argv[3])
print(time.process_time() - begun)
"""


def heat_list() -> list[list[Any]]:
    rng = random.Random(1)
    rows: list[list[Any]] = [
        "Cast Heat Grade Customer Width Tonnes BOF LF RH CC Caster Due".split()
    ]
    for k in range(HEATS):
        cast = k // 5
        notes = [f"S{cast % 40}", f"Customer {rng.randrange(300)}", 10 * rng.randint(90, 200)]
        times = [rng.randint(38, 46), rng.randint(25, 45), cast % 3 and rng.randint(25, 30) or ""]
        due = datetime(2026, 3, 2, 12) + timedelta(minutes=25 * k)
        rest = [rng.randint(40, 55), f"CC{cast % 2 + 1}", due]
        rows.append([f"C{cast}", f"H{k}", *notes, round(rng.uniform(140, 160), 1), *times, *rest])
    return rows


def write_lists(folder: Path) -> list[Path]:
    shop = (HERE / "instances/shop.yaml").read_text()
    (folder / "shop.yaml").write_text(re.sub(r", spread: \d+%", "", shop))  # releases lack that key
    rows, text, workbook = heat_list(), folder / "heats.csv", folder / "heats.xlsx"
    with text.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    with xlsxwriter.Workbook(workbook, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return [text, workbook]


def seconds(version: Path, heats: Path) -> float:
    command = [
        sys.executable,
        "-c",
        TIMED,
        str(heats),
        str(heats.with_name("shop.yaml")),
        str(HEATS),
    ]
    environment = os.environ | {"PYTHONPATH": str(version)}
    return float(subprocess.check_output(command, cwd=version, env=environment))


def main() -> None:
    versions = [HERE, *(Path(word).resolve() for word in sys.argv[1:2])]
    with tempfile.TemporaryDirectory() as folder:
        for heats in write_lists(Path(folder)):
            rounds = [[seconds(version, heats) for version in versions] for _ in range(READINGS)]
            ours, *others = map(min, zip(*rounds))
            beside = "".join(f", the other {t:.2f} s, ratio {ours / t:.2f}" for t in others)
            print(f"{heats.name}: {ours:.2f} s{beside}")


if __name__ == "__main__":
    main()
