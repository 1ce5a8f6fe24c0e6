"""What a study must say beside its figures, as a single run would."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sccflow.report.wording import count
from sccflow.settings.plugins import fallback_for, rules_for_fallback
from sccflow.solvers.decoding.remarks import is_on_decoder
from sccflow.study.conditions import listed
from sccflow.study.design import Case, Contender
from sccflow.study.findings import Findings
from sccflow.study.measure import is_objective, lacks

_MOST_REMARKS = 10
_SHARES = {"fallback_share": "by a fallback", "cached_share": "from a cache"}


def lacking_rules(contender: Contender, cases: Sequence[Case]) -> dict[int, set[str]]:
    """Where the fallback decoder stands in: each case's place, and the rules that call for it."""
    if contender.decoder_named:
        return {}
    lacking = (rules_for_fallback(contender.settings, case.instance) for case in cases)
    return {place: set(rules) for place, rules in enumerate(lacking) if rules}


def replaced_decoders(contenders: Sequence[Contender], cases: Sequence[Case]) -> list[str]:
    labels = defaultdict(list)
    for each in contenders:
        by_fallback = defaultdict[str, dict[int, set[str]]](dict)
        for place, lacked in lacking_rules(each, cases).items():
            by_fallback[fallback_for(each.settings, cases[place].instance)["name"]][place] = lacked
        for fallback, lacking in by_fallback.items():
            own = each.settings.decoder["name"]
            names = listed([cases[place].instance.name for place in lacking])
            rules = ", ".join(sorted(set().union(*lacking.values())))
            where = f"{len(lacking)} of {count(len(cases), 'instance')} ({names})"
            change = f"Decoder {fallback} replaces {own} on {where}"
            labels[f"{change}, since {own} cannot handle {rules}"].append(each.label)
    return [f"{text}. That concerns {listed(own)}." for text, own in labels.items()]


def passed_over(contenders: Sequence[Contender]) -> list[str]:
    labels = defaultdict(list)
    for each in contenders:
        for key in each.shared_keys:
            labels[key].append(each.label)
    return [
        f"{key} has no effect in {listed(own)}, since all entries share it. "
        "Give it to the bench itself."
        for key, own in labels.items()
    ]


def own_remarks(remarks: Iterable[str]) -> list[str]:
    """Those of a run that no other caveat covers."""
    return [text for text in remarks if not is_on_decoder(text)]


def on_runs(findings: Findings) -> list[str]:
    """The runs' most frequent remarks."""
    labels = defaultdict(list)
    for (a, _, _), run in np.ndenumerate(findings.outcomes):
        for text in own_remarks(run.remarks):
            labels[text].append(findings.labels[a])
    frequent = sorted(labels.items(), key=lambda pair: -len(pair[1]))[:_MOST_REMARKS]
    lines = [
        f"In {count(len(own), 'run')} of {listed(list(dict.fromkeys(own)))}: {text}"
        for text, own in frequent
    ]
    more = len(labels) - len(lines)
    return [*lines, f"runs.csv has {count(more, 'more remark')}."] if more else lines


def on_measure(findings: Findings) -> Iterator[str]:
    """Where the value in a table is not simply what each run reported."""
    figure = findings.rank_by
    if findings.judging:
        yield findings.judging
    if findings.unreported:
        yield f"No run reports rank_by={findings.unreported}, so the objective ranks them."
    without = [
        label
        for label, runs in zip(findings.labels, findings.outcomes)
        for run in runs.flat
        if lacks(run, figure)
    ]
    if without:
        who = f"{count(len(without), 'run')} of {listed(list(dict.fromkeys(without)))}"
        fate = "Their objective stands for it" if is_objective(figure) else "They are left out"
        yield f"No {figure} was reported by {who}. {fate}."


def on_shortcuts(findings: Findings) -> Iterator[str]:
    """As shares of all the evaluations that an algorithm made."""
    evaluations = findings.figure("evaluations")
    totals = np.maximum(np.nansum(evaluations, axis=(1, 2)), 1)
    for figure, how in _SHARES.items():
        shares = np.nansum(findings.figure(figure) * evaluations, axis=(1, 2)) / totals
        own = [f"{findings.labels[a]} {100 * shares[a]:.3g} %" for a in findings.order if shares[a]]
        if own:
            yield f"Share of the evaluations that the decoder answered {how}: {', '.join(own)}."
