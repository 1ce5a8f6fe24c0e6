"""The report of a bench that compares fronts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sccflow.study import plots
from sccflow.study.document import Document
from sccflow.study.front_findings import INDICATORS, FrontFindings, Indicator
from sccflow.study.indicators import MOST_EXACT, attainment, joint_front
from sccflow.study.plots import Files
from sccflow.study.rank_tests import RankTests
from sccflow.study.writeup import add_best_known, add_boxes, begun, finished, testable

_METHOD = (
    "A run's front is the non-dominated set of all plans that it evaluated; a solver's is its one "
    "plan. On each instance, the joint front is the non-dominated set of all runs, and each term "
    "is scaled so that it spans 0 to 1 there. The reference point lies 0.1 beyond the worst value "
    "in any run's front. Hypervolume is given as a share of the joint front's, and IGD+ is "
    "measured from the joint front. Both are moocore's, and change when runs are added."
)
_PANELS, _MOST_PANELS = 6, 24  # instances in one attainment plot, and in all of them


def front_writeup(findings: FrontFindings, caveats: Sequence[str] = ()) -> Files:
    report, conditions = begun(findings, caveats)
    stated = f"{findings.about}. {conditions}"
    report.heading("Method")
    estimated = f" With more than {MOST_EXACT} terms the hypervolume is an estimate."
    report.text(_METHOD + estimated * (len(findings.terms) > MOST_EXACT))
    report.heading("Ranking")
    caption = (
        f"{findings.legend} Means and standard deviations are taken over the seeds, then averaged "
        "over the instances that the algorithm solved. The best is in bold."
    )
    report.table("ranking", findings.ranking(), caption, stated)
    for indicator in INDICATORS:
        _indicator(report, findings, indicator, conditions)
    _attainment(report, findings)
    add_best_known(report, findings, conditions)
    return finished(report, findings, stated) | {"fronts.csv": findings.points().csv()}


def _indicator(
    report: Document, findings: FrontFindings, indicator: Indicator, conditions: str
) -> None:
    name, title = indicator.figure.replace("_", "-"), indicator.title
    values, capitalised = findings.figure(indicator.figure), title[0].upper() + title[1:]
    report.heading(capitalised)
    caption = f"Mean and standard deviation of the {title} over the seeds; the best mean in bold."
    report.table(name, findings.by_indicator(indicator), caption, f"{findings.about}. {conditions}")
    measure = f"{capitalised} ({'less' if indicator.sign > 0 else 'more'} is better)"
    add_boxes(report, f"{name}-boxes", findings, values, measure, findings.about)
    tested, shared = testable(findings)
    if len(tested) < 2 or not shared.any():
        report.text("Tests need two algorithms with results on one instance.")
        return
    values, labels = values[tested][:, shared], [findings.labels[a] for a in tested]
    ranks = RankTests.of(values, labels, findings.planned, title, indicator.sign)
    scope = findings.scope(values, tested)
    report.text(f"{scope}.{ranks.friedman}")
    ranks.critical_difference(report, f"{name}-critical-difference", scope)
    ranks.wilcoxon(report, f"{name}-wilcoxon", f"{scope}. {conditions}")


def _attainment(report: Document, findings: FrontFindings) -> None:
    report.heading("Attainment")
    shown, panels = findings.order[: plots.MOST_SURFACES], []
    for i, case in enumerate(findings.cases[:_MOST_PANELS]):
        fronts = [[x[:, :2] for x in findings.fronts(a, i)] for a in range(len(findings.labels))]
        if any(fronts):
            surfaces = {findings.labels[a]: attainment(fronts[a]) for a in shown if fronts[a]}
            joint = joint_front([front for own in fronts for front in own])
            panels.append((case.instance.name, surfaces, joint[np.argsort(joint[:, 0])]))
    about = (
        "A line bounds what at least half of an algorithm's runs reach, and its band spans from "
        "what one run reaches to what all do."
    )
    about += " Only the first two terms are shown." * (len(findings.terms) > 2)
    about += f" These are the best {len(shown)} algorithms." * (len(shown) < len(findings.labels))
    about += f" These are the first {_MOST_PANELS} instances." * (i + 1 < len(findings.cases))
    report.text(f"{about} fronts.csv has the points of every run.")
    labels = [findings.labels[a] for a in sorted(shown)]
    for sheet, first in enumerate(range(0, len(panels), _PANELS), 1):
        name, own = "attainment" + f"-{sheet}" * (sheet > 1), panels[first : first + _PANELS]
        report.plot(
            plots.attainment(name, own, labels, findings.terms, f"{findings.about}. {about}")
        )
