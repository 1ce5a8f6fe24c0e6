"""A bench's report, and its tables and plots as files for a paper."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sccflow.report.wording import count
from sccflow.study import plots
from sccflow.study.best_known import BesideBestKnown
from sccflow.study.caveats import on_measure, on_runs, on_shortcuts
from sccflow.study.convergence import checkpoints, convergence
from sccflow.study.document import Document
from sccflow.study.factorial import Factorial, effects_table, factorials, interactions_table
from sccflow.study.findings import Findings
from sccflow.study.plots import Files
from sccflow.study.rank_tests import RankTests
from sccflow.study.statistics import Anova, Array, Comparison
from sccflow.study.tables import Cell, PValue, Table

# The files that only some benches have.
OPTIONAL = re.compile(
    r"(anova|tukey|means|wilcoxon|factors|effects|interactions|convergence"
    r"|boxes|critical-difference|best-known|best-known-boxes|best-known-beaten"
    r"|attainment|(hypervolume|igd-plus)-(boxes|critical-difference|wilcoxon))(-\d+)?"
    r"\.(csv|md|tex|png|pdf)"
)
_RPD = "RPD is the per cent above the instance's best run."


def begun(findings: Findings, caveats: Sequence[str]) -> tuple[Document, str]:
    """A report with its head, and the conditions that each of its tables rests on."""
    report = Document()
    conditions = " ".join([findings.conditions, *on_measure(findings)])
    report.heading("Bench", 1)
    report.text(f"{findings.about}. {conditions} The seeds count from {findings.seeds[0]}.")
    for caveat in (*caveats, *on_shortcuts(findings), *on_runs(findings)):
        report.text(caveat)
    return report, conditions


def finished(report: Document, findings: Findings, stated: str) -> Files:
    report.heading("Setup")
    report.table("setup", findings.setup(), "The algorithms as they were run.", stated)
    return report.files | {"runs.csv": findings.runs().csv(), "report.md": "\n".join(report.parts)}


def testable(findings: Findings) -> tuple[list[int], Any]:
    """The contenders with any result, best first, and the instances on which all have one."""
    solved: Any = np.isfinite(findings.values).any(axis=2)
    tested = [i for i in findings.order if solved[i].any()]
    return tested, solved[tested].all(axis=0)


def writeup(findings: Findings, caveats: Sequence[str] = ()) -> Files:
    report, conditions = begun(findings, [*caveats, *_scale_caveat(findings)])
    stated = f"{findings.about}. {conditions}"
    report.heading("Ranking")
    caption = (
        f"{_RPD} Its min, mean, max and standard deviation (SD seeds) are taken over the seeds, "
        "then averaged over the instances that the algorithm solved. SD instances is the standard "
        "deviation of the instances' means. The best is in bold."
    )
    report.table("ranking", findings.ranking(), caption, stated)
    add_boxes(report, "boxes", findings, findings.rpd, "RPD (%)", findings.about)
    report.heading("By instance")
    caption = f"{_RPD} Its min, mean, max and standard deviation over the seeds; the best in bold."
    report.table("rpd", findings.by_group(), caption, stated)
    caption = (
        f"The best {findings.rank_by} of any run, and each algorithm's mean and standard deviation "
        "over the seeds; the best mean in bold."
    )
    report.table("values", findings.by_instance(), caption, stated)
    add_best_known(report, findings, conditions)
    _tests(report, findings, conditions)
    _convergence(report, findings, stated)
    return finished(report, findings, stated)


def _scale_caveat(findings: Findings) -> list[str]:
    if not (small := int((findings.best < 1).sum())):
        return []
    return [
        f"On {count(small, 'instance')} the best {findings.rank_by} is below 1, zero or negative. "
        "RPD divides by its absolute value, and by 1 at least, so a small difference can weigh "
        "much: see the values themselves, and the rank tests."
    ]


def add_boxes(
    report: Document, name: str, findings: Findings, values: Array, measure: str, scope: str
) -> None:
    samples = {findings.labels[a]: values[a][np.isfinite(values[a])] for a in findings.order}
    if max(map(len, samples.values())) >= plots.FEWEST_IN_BOX:
        report.plot(plots.boxes(name, samples, measure, scope))


def add_best_known(report: Document, findings: Findings, conditions: str) -> None:
    if findings.best_known is None:
        return
    report.heading("Against the best known values")
    beside = BesideBestKnown(findings)
    report.text(" ".join(beside.lines()))
    if not beside.places:
        return
    deviations = beside.deviations[:, beside.places]
    scope = replace(findings, rank_by="objective").scope(deviations, findings.order)
    caption = (
        "The per cent by which the objective is above the best known value, and below it if "
        "negative: the min and the mean over the seeds. The best is in bold."
    )
    report.table("best-known", beside.table(), caption, f"{scope}. {conditions}")
    measure = "Deviation from the best known value (%)"
    add_boxes(report, "best-known-boxes", findings, deviations, measure, scope)
    if (beaten := beside.improvements()).rows:
        caption = "The runs that beat a best known value. Their plans are in runs/."
        report.table("best-known-beaten", beaten, caption, f"{scope}. {conditions}")


def _convergence(report: Document, findings: Findings, stated: str) -> None:
    report.heading("Convergence")
    shares = np.linspace(0, 1, 201)
    measure, curves = convergence(findings, shares, plots.MOST_CURVES)
    left_out = "An entry that searched with other weights or terms has no curve in this objective."
    others = any("own_objective" in run.figures for run in findings.outcomes.flat)
    if not curves:
        report.text(left_out if others else "No run has a curve.")
        return
    note = f" {left_out}" if others else ""
    report.plot(plots.convergence(shares, curves, measure, f"{findings.about}.{note}".rstrip(".")))
    caption = (
        f"Mean RPD of the objective after a share of the {measure} of the instance's longest run, "
        f"against the best at the end. A run that has no plan yet counts with its first.{note}"
    )
    report.table("convergence", checkpoints(findings), caption, stated)


def _tests(report: Document, findings: Findings, conditions: str) -> None:
    report.heading("Tests")
    tested, shared = testable(findings)
    if len(tested) < 2 or not shared.any():
        report.text("They need two algorithms with results on one instance.")
        return
    rpd, labels = findings.rpd[tested][:, shared], [findings.labels[i] for i in tested]
    ranks = RankTests.of(rpd, labels, findings.planned, "RPD")
    found, scope = ranks.found, findings.scope(rpd, tested)
    stated = f"{scope}. {conditions}"
    report.text(f"{scope}.")
    caption = "Analysis of variance of the runs' RPD, with instances as blocks."
    report.table("anova", _anova(found.anova), caption, stated)
    caption = f"Mean RPD with 95 % Tukey intervals, and mean ranks.{ranks.friedman}"
    report.table("tukey", _intervals(found, labels), caption, stated)
    report.plot(plots.means(labels, found.means, found.tukey, scope))
    ranks.critical_difference(report, "critical-difference", scope)
    ranks.wilcoxon(report, "wilcoxon", stated)
    tested.sort()  # levels stand in the order of their grid
    designs = factorials(findings.rpd[tested][:, shared], [findings.contenders[i] for i in tested])
    for number, design in enumerate(designs, 1):
        suffix = f"-{number}" if number > 1 else ""
        scope = findings.scope(design.rpd, (tested[place] for place in design.places))
        _factors(report, design, suffix, scope, conditions)
    if len(designs) > 1:  # one file has every grid's main effects
        tables = [effects_table(design) for design in designs]
        rows = [row for table in tables for row in table.rows]
        report.files["effects.csv"] = Table(tables[0].header, rows).csv()


def _factors(report: Document, design: Factorial, suffix: str, scope: str, conditions: str) -> None:
    stated, about = f"{scope}. {conditions}", f"{design.name}. {scope}"
    report.heading(f"Factors of {design.name}")
    caption = "Analysis of variance of the runs' RPD by factor, with instances as blocks (type II)."
    report.table(f"factors{suffix}", _anova(design.anova), caption, stated)
    caption = "Mean RPD at each level; a factor's best is in bold."
    report.table(f"effects{suffix}", effects_table(design), caption, stated)
    report.plot(plots.main_effects(f"effects{suffix}", design, about))
    if design.pairs:
        caption = "Mean RPD at each pair of levels."
        report.table(f"interactions{suffix}", interactions_table(design), caption, stated)
        report.plot(plots.interactions(f"interactions{suffix}", design, about))


def _anova(anova: Anova) -> Table:
    rows: list[list[Cell]] = [
        [x.factor, x.freedom, x.squares, x.squares / (x.freedom or np.nan), x.f, PValue(x.p)]
        for x in anova.effects
    ]
    residual = anova.variance * anova.freedom
    rows.append(["residual", anova.freedom, residual, anova.variance, np.nan, np.nan])
    return Table(["source", "df", "sum of squares", "mean square", "F", "p"], rows)


def _intervals(found: Comparison, labels: Sequence[str]) -> Table:
    ends: Array = found.means + np.outer([-1, 1], found.tukey)
    bold = {
        (int(row), column)
        for column, values in ((1, found.means), (4, found.ranks))
        for row in np.flatnonzero(np.isclose(values, values.min()))
    }
    header = ["algorithm", "mean RPD", "Tukey from", "Tukey to", "mean rank"]
    return Table(header, list(zip(labels, found.means, *ends, found.ranks)), bold)
