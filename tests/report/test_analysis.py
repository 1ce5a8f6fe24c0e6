from dataclasses import replace
from datetime import datetime
from itertools import combinations

import numpy as np
import pytest
from plans import large_result, shift_result, small_result

from sccflow.model.result import Improvement
from sccflow.report import analysis
from sccflow.report.palette import COLOURS
from sccflow.report.ticks import clock_ticks, number_ticks
from sccflow.report.timeline import timeline_from
from sccflow.review.clock import WallClock
from sccflow.review.plan import Plan

RESULT = small_result()
TIMELINE = timeline_from(Plan(RESULT.instance, RESULT.schedule))


def blocks(kind):
    found = [block for block in TIMELINE.blocks if block.kind == kind]
    return [(TIMELINE.lanes[block.lane].name, block.start, block.end) for block in found]


def clock_from(start, zone=None):
    return WallClock(replace(RESULT.instance, start=start, time_zone=zone))


def test_lanes_are_machines_then_used_ladles_then_overlapping_supply_windows():
    assert [lane.name or lane.kind for lane in TIMELINE.lanes] == [
        *("BOF1", "BOF2", "CC1", "L1", "L2", "supply", "supply")
    ]
    labels = [block.label for block in TIMELINE.blocks if block.kind == "supply"]
    assert labels == ["Release 0: 4 of 5", "Release 1: 1 of 5"]


def test_blocks():
    assert blocks("setup") == [("CC1", 120, 180)]  # a caster's first cast needs none
    assert blocks("unavailable") == [("BOF2", 0, 20)]
    assert blocks("return") == [("L1", 40, 45), ("L1", 180, 185)]


def test_utilisation_counts_setups_and_leaves_out_downtime_once():
    converters, casters = loads = analysis.stage_loads(RESULT.instance, TIMELINE)
    assert converters.machines == [("BOF1", 3, 90, 0, 160), ("BOF2", 0, 0, 0, 180)]
    assert converters.total.utilisation == 90 / 340
    assert casters.total.utilisation == (100 + 60) / 200
    assert analysis.bottleneck(loads, []).name == "CC"


def test_a_scarce_supply_is_the_bottleneck():
    instance = replace(RESULT.instance, supply=replace(RESULT.instance.supply, quantity=3))
    ladles, supply = resources = analysis.resource_loads(instance, TIMELINE)
    assert ladles.utilisation == (10 + 20 + 15 + 2 * 5) / (3 * 200)
    assert supply.utilisation == 5 / 6
    assert analysis.bottleneck(analysis.stage_loads(instance, TIMELINE), resources) is supply


def test_waits_lateness_and_energy_add_up_to_the_terms():
    assert analysis.stage_waits(RESULT.instance, TIMELINE) == [("CC", 2, 15, 10, 25)]
    assert [track.lateness for track in TIMELINE.tracks] == [0, 20, 0]
    parts = analysis.energy_parts(RESULT)
    assert [amount for _, amount in parts] == [90, 100, 45, 125, 240]
    assert RESULT.terms["energy"] == 600


def test_a_long_curve_is_thinned_and_still_ends_at_the_result():
    trace = tuple(Improvement(k / 1e4, k, RESULT.objective + 9999 - k) for k in range(10_000))
    points = analysis.convergence_of(replace(RESULT, trace=trace)).points
    assert len(points) < analysis.MOST_POINTS + 3
    assert points[-2:] == [(0.9999, RESULT.objective), (RESULT.seconds, RESULT.objective)]


def test_ticks_are_round_on_the_clock_and_name_each_new_day():
    ticks = clock_ticks(0, 200, 4, clock_from(datetime(2026, 3, 2, 22, 20)))
    assert ticks == [(40, "23:00", "Mon 2 Mar"), (100, "00:00", "Tue 3 Mar"), (160, "01:00", "")]
    assert [tick.text for tick in number_ticks(0, 0.35, 4)] == ["0", "0.1", "0.2", "0.3"]


@pytest.mark.parametrize(
    ("day", "ticks"),
    [
        ((2026, 3, 29), [(0, "00:00"), (180, "04:00"), (300, "06:00")]),
        ((2026, 10, 25), [(0, "00:00"), (120, "02:00"), (180, "02:00"), (300, "04:00")]),
    ],
)
def test_ticks_follow_summer_time(day, ticks):
    found = clock_ticks(0, 400, 4, clock_from(datetime(*day), "Europe/Berlin"))
    assert [tick[:2] for tick in found] == ticks


def test_the_chart_of_a_running_shop():
    result = shift_result()
    timeline = timeline_from(Plan(result.instance, result.schedule))
    bars = {(track.name, bar.step): bar for track in timeline.tracks for bar in track.path}
    assert {key: bar.marks for key, bar in bars.items() if bar.marks} == {
        ("A1", "CC"): ("late",),
        ("A2", "CC"): ("stretch",),
        ("A3", "CC"): ("overwait", "break", "late"),
        ("B1", "CC"): ("pin",),
        ("B2", "CC"): ("late",),
    }
    assert (bars["A1", "BOF"].tier, bars["A3", "BOF"].tier, bars["B2", "BOF"].tier) == (1, 2, 0)
    assert [(p.name, p.colour) for p in timeline.pours] == [("A", 0), ("B", 1), ("A (rest)", 0)]
    assert [ghost.name for ghost in timeline.ghosts] == ["A3", "A4", "A4", "X", "X"]
    spans = [(block.kind, block.start, block.end) for block in timeline.blocks]
    assert spans == [("changeover", 155, 170), ("setup", 170, 190), ("downtime", 60, 200)]
    waits = analysis.stage_waits(result.instance, timeline)
    assert sum(stage.total for stage in waits) == result.terms["waiting"]
    assert sum(amount for _, amount in analysis.energy_parts(result)) == result.terms["energy"]


def test_casts_that_pour_together_differ_in_colour():
    result = large_result(30)
    for a, b in combinations(timeline_from(Plan(result.instance, result.schedule)).pours, 2):
        assert a.colour != b.colour or a.end < b.start or b.end < a.start


# Linear RGB as seen without one kind of cone (Viénot, Brettel and Mollon 1999).
SIGHTS = {
    "protanopia": [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
    "deuteranopia": [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
}


@pytest.mark.parametrize("sight", SIGHTS)
def test_colour_blind_readers_can_tell_the_colours_apart(sight):
    linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in COLOURS]) / 255) ** 2.2
    seen = 255 * np.clip(linear @ np.transpose(SIGHTS[sight]), 0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 40
