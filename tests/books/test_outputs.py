"""What a planner sees of an order book's plan."""

import io
import json
import shutil
from dataclasses import replace

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect, sync_playwright

import sccflow
from sccflow.formats.instances.instance_file import instance_from_dict
from sccflow.formats.schedules.schedule_xlsx import workbook_of
from sccflow.model.checker import judge
from sccflow.model.grouping import formed
from sccflow.model.history import Cut, History
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import Result, with_notices
from sccflow.model.schedule import Operation, Schedule
from sccflow.report.comparison import comparison_text, write_comparison
from sccflow.report.terminal import print_summary
from sccflow.review.cast_ends import cast_ends
from sccflow.review.plan import Plan

WEIGHTS = Weights(makespan=1, waiting=1, tardiness=1)
REASON = "making it would cost an estimated 140."
WHY = f"d is postponed at a price of 50: {REASON}"


def heat(name, grade="A", width=1200, **more):
    times = {"BOF": 30, "CC": 40}
    return {"name": name, "grade": grade, "width": width, "times": times, "postpone": 50, **more}


def book_of(*loose, sequencing=(), stage=(), **more):
    casters = {"name": "CC", "machines": ["CC1", "CC2"], "max_wait": 10}
    rules = {"longest": 3, "narrower": 100, "width_changes": 1, "mixing": {"A": {"B": 20}}}
    tree = {
        "name": "book",
        "stages": [{"name": "BOF", "machines": ["BOF1"], **dict(stage)}, casters],
        "setup": 60,
        "sequencing": rules | dict(sequencing),
        "loose": list(loose),
    }
    return instance_from_dict(tree | more)


def planned(book, **casts):
    """One cast after another on CC1, from minute 30, with 60 minutes between them."""
    casts, operations, at = {name: tuple(heats) for name, heats in casts.items()}, [], 30
    for cast in formed(book, casts).casts:
        for charge in cast.charges:
            operations.append(Operation(charge.name, "BOF", "BOF1", at - 30, at))
            operations.append(Operation(charge.name, "CC", "CC1", at, at := at + 40))
        at += 60
    verdict = judge(book, schedule := Schedule(tuple(operations), casts=casts), WEIGHTS)
    assert not verdict.faults
    figures = verdict.objective, verdict.terms, 0, 0, 0.1
    return Result(book, schedule, "plant", WEIGHTS, "auto", None, 1, *figures)


def usual():
    given = [{"name": "G", "charges": [heat("g", "B", 900)]}]
    loose = (
        heat("a"),
        heat("b", "B", 1100),
        heat("c", "X", due=900),
        heat("d", "X", due=600),
        heat("e", "Y"),
    )
    book = book_of(*loose, casts=given, start="2026-03-02 06:00")
    result = replace(planned(book, C1="ab", C2="c"), lower_bound=300, bound_for_casts=600)
    return with_notices(result, Notice(WHY, "postponed", "d"), Notice("Another remark."))


def ends(result):
    return {run.name: why for run, why in cast_ends(Plan.of(result)).items()}


@pytest.mark.parametrize(
    ("other", "changes", "why"),
    [
        (heat("x"), {"sequencing": {"longest": 2}}, "the tundish's life is 2 heats"),
        (heat("x", "X"), {}, "no remaining heat's grade may follow A"),
        (heat("x", width=1250), {}, "has a width that may follow 1200 mm"),
        (heat("x", width=1100), {}, "its width changes are used up"),
        (heat("x", times={"BOF": 30, "CC": {"CC2": 40}}), {}, "can be cast on CC1"),
        (heat("x"), {"downtime": {"CC1": [[149, 200]]}}, "CC1 is down from minute 149"),
        (heat("x"), {"downtime": {"CC1": [[150, 200]]}}, "x may follow, but is postponed"),
        (heat("x", due=900), {}, "no remaining heat that may follow is due before minute 900"),
        (heat("x", release=81), {}, "x may follow, but is released too late"),
        (heat("x", release=80), {}, "x may follow, but is postponed"),
        (heat("x"), {"downtime": {"BOF1": [[99, 200]]}}, "but no BOF is free for it in time"),
        (heat("x"), {"downtime": {"BOF1": [[100, 200]]}}, "x may follow, but is postponed"),
        (heat("x", "B"), {}, "x may follow at a mixing price of 20, but is postponed"),
    ],
)
def test_a_cast_ends_for_the_reason_that_leaves_no_heat(other, changes, why):
    book = book_of(heat("a", width=1300), heat("b"), other, **changes)
    assert why in ends(planned(book, N="ab"))["N"]


def test_only_heats_that_are_poured_later_remain():
    assert ends(planned(book_of(heat("a"), heat("b")), N="a", M="b")) == {
        "N": "b may follow, but is in cast M",
        "M": "no loose heat remains",
    }


def test_the_terminal_leads_with_the_casts_and_the_postponed_heats(capsys):
    print_summary(usual(), None)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[:10] == [
        "Instance book: 4 heats in 3 casts, 2 more postponed, problem plant",
        "Casts 2 formed of 3 loose heats, 1 given.",
        "G (given) on CC1, Mon 2 Mar 06:30 to 07:10, B, 900 mm: g",
        "C1 (formed) on CC1, Mon 2 Mar 08:10 to 09:30, A > B, 1200 > 1100 mm: a, b",
        "why it ends: no remaining heat's grade may follow B",
        "C2 (formed) on CC1, Mon 2 Mar 10:30 to 11:10, X, 1200 mm: c",
        "why it ends: d may follow, but is postponed",
        "Postponed 2 of 5 loose heats, at a price of 100: d, e.",
        WHY,
        "Heat e is postponed at a price of 50.",
    ]
    assert "Objective 645, within 53.5 % of optimal (lower bound 300 for every grouping)" in lines
    assert not any("every due date is met" in line for line in lines)  # d's is not
    assert {"with these casts only, no plan is below 600", "mixing 20"} < {*lines}
    assert [line for line in lines if line.startswith("Note")] == ["Note Another remark."]


def test_the_terminal_stays_short_on_a_long_book(capsys):
    book = book_of(*(heat(f"H{k}") for k in range(200)))
    print_summary(planned(book, **{f"C{k}": [f"H{k}"] for k in range(100)}), None)
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) < 45
    assert "and 90 more" in printed and "and 95 more" in printed


def test_a_replan_tells_what_it_regrouped_and_postponed(capsys):
    given = [{"name": "C1", "charges": [heat("a")]}, {"name": "C2", "charges": [heat("b")]}]
    book = book_of(heat("c"), heat("d"), casts=given)
    book = replace(book, published=planned(book, C3="cd").schedule.operations)
    history = History(formed=("C1", "C2"), events=(Cut(0, "Cut.", "C3", "b"),))
    result = replace(planned(book, C3="c"), history=history)
    result = with_notices(result, Notice("Cast C3 is regrouped: c.", "regrouped"))
    assert ends(result)["C1"] == "c may follow, but is in cast C3"
    assert ends(result)["C2"] == "the dispatcher has ended it here"
    print_summary(result, None)
    printed = capsys.readouterr().out
    assert "Heat d postponed;" in printed and "1 loose heat, 2 formed earlier." in printed
    assert printed.count("is regrouped") == 1
    assert printed.index("is regrouped") < printed.index("C1 (formed earlier)")


def test_the_workbook_leads_with_them_too():
    book = load_workbook(io.BytesIO(workbook_of(Plan.of(usual()))))
    assert book.sheetnames[:3] == ["Casts", "Postponed", "Charges"]
    casts, postponed, charges = (
        [dict(zip(titles, row)) for row in rows]
        for titles, *rows in (sheet.values for sheet in book.worksheets[:3])
    )
    keys = "Cast", "Origin", "In order", "Grades", "Widths (mm)"
    assert [casts[1][key] for key in keys] == ["C1", "formed", "a, b", "A → B", "1200 → 1100"]
    assert [row["Why it ends"] for row in casts[::2]] == [None, "d may follow, but is postponed"]
    assert [(row["Heat"], row["Grade"], row["Price"], row["Why"]) for row in postponed] == [
        ("d", "X", 50, REASON),
        ("e", "Y", 50, None),
    ]
    assert (charges[2]["Grade"], charges[2]["Width (mm)"]) == ("B", 1100)
    assert book["Casts"].print_area == "'Casts'!$A$1:$J$4" and [*casts[0]][9] == "Why it ends"


def test_a_grade_under_the_plants_own_title_is_not_shown_twice():
    plan = Plan.of(planned(book_of(heat("a", notes={"Steel grade": "A"})), C1="a"))
    titles = next(load_workbook(io.BytesIO(workbook_of(plan)))["Charges"].values)
    assert titles[-2:] == ("Steel grade", "Width (mm)") and "Grade" not in titles


def test_the_api_gives_casts_and_postponed_heats(tmp_path):
    result = sccflow.load_result(usual().save(tmp_path / "run"))
    assert result.casts == {"G": ("g",), "C1": ("a", "b"), "C2": ("c",)}
    assert result.postponed == ("d", "e")
    casts, postponed = result.to_frame("casts"), result.to_frame("postponed")
    assert [*casts.origin] == ["given", "formed", "formed"]
    assert (casts.heats[1], casts.widths[1], casts.end[1]) == (("a", "b"), (1200, 1100), 210)
    assert ([*postponed.charge], postponed.why[0]) == (["d", "e"], REASON)
    assert [*result.to_frame().cast.unique()] == ["G", "C1", "C2"]
    with pytest.raises(sccflow.InputError, match="operations, casts, postponed"):
        result.to_frame("heats")


def test_a_comparison_follows_casts_by_their_heats(tmp_path):
    book = book_of(*map(heat, "abcdefgh"))
    a, b = planned(book, C1="abc", C2="def", C3="g"), planned(book, C1="edc", C2="abh", C3="g")
    text = comparison_text(a, b, ("a", "b"))
    assert text.split("\n\n")[1].splitlines() == [
        "Casts: 1 heat postponed; 1 heat taken in; 1 heat in another cast.",
        "  Postponed from cast C2: heat f",
        "  Taken into cast C2: heat h",
        "  From cast C1 to another of that name: heat c",
        "  Cast C2 is now called C1",
        "  Cast C1 pours heats e, d in this order, which is new",
        "  Cast C1 is now called C2",
    ]
    assert "no longer has f at minute 290: postponed" in text
    assert "not comparable" not in text and "Only" not in text
    write_comparison(a, b, ("a", "b"), page := tmp_path / "comparison.html")
    assert "Taken into cast C2: heat h" in page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error::RuntimeWarning")  # as when a file is not written
def test_a_plan_may_postpone_every_heat(cli):
    shop = {"ladles": [{"name": "L1"}], "supply": {"period": 60, "quantity": 1, "window": 60}}
    book = book_of(heat("a", due=100), heat("b"), stage={"spread": 3, "power": 2}, **shop)
    (empty := planned(book)).save("none")
    planned(book_of(heat("a"), heat("b")), C1="a").save("one")
    assert (empty.casts, len(empty.to_frame()), len(empty.to_frame("casts"))) == ({}, 0, 0)
    assert "no cast, 2 heats postponed" in empty._repr_html_()
    assert "2 of 2 loose heats, at a price of 100" in cli("show", "none")
    assert "None formed." in cli("check", "schedule=none/schedule.json", "out=checked")
    assert "100 on the floor" in cli("simulate", "plan=none", "out=played")
    assert "Taken into cast C1: heat a" in cli("compare", "none", "against=one", "out=both")
    assert json.loads((empty.save("again") / "schedule.json").read_bytes())["casts"] == []


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_the_report_shows_the_casts_and_finds_a_postponed_heat(tmp_path):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
        page.goto((usual().save(tmp_path / "run") / "report.html").as_uri())
        for place, text in {
            "#book": "C1 formed CC1 Mon 2 Mar 08:10 09:30 2 a b A → B 1200 → 1100 no remaining",
            "#postponed": f"d X 1,200 Mon 2 Mar 16:00 50 {REASON}",
            "#objective": "With these casts only, no plan is below 600.",
        }.items():
            assert text in " ".join(page.locator(place).inner_text().split())
        page.fill("#find", "d")
        expect(page.locator("#found")).to_have_text(WHY)
        page.fill("#find", "b")
        expect(page.locator("#details")).to_contain_text("Grade: B · Width (mm): 1100")
        page.goto((planned(book_of(heat("a"))).save(tmp_path / "none") / "report.html").as_uri())
        page.fill("#find", "a")
        expect(page.locator("#found")).to_have_text("Heat a is postponed at a price of 50.")
        assert errors == []
