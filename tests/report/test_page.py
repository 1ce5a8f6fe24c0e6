"""report.html in a real browser, offline."""

import re
import shutil
from dataclasses import replace
from datetime import datetime

import pytest
from plans import AWKWARD, large_result, named_result, shift_result, small_result
from playwright.sync_api import expect, sync_playwright

from sccflow.model.checker import judge
from sccflow.model.history import History
from sccflow.model.instance import Hours, Ladle, Resource, Use
from sccflow.report.page import report_html
from sccflow.report.timeline import timeline_from
from sccflow.review.plan import Plan

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    """Fails the test on any error or request. Its time zone must not move the shop's clock."""
    page = browser.new_page(
        viewport={"width": 1300, "height": 900}, offline=True, timezone_id="Asia/Kathmandu"
    )
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or faults.append(r.url))
    yield page
    page.close()
    assert faults == []


def html_of(result):
    return report_html(result, timeline_from(Plan.of(result)))


@pytest.fixture
def show(page, tmp_path):
    def open_report(result):
        (file := tmp_path / "report.html").write_bytes(html_of(result))
        page.goto(file.as_uri())

    return open_report


def point_at(page, text):
    """The middle of the first such name in the chart."""
    box = page.locator("#gantt").get_by_text(text, exact=True).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def picked(page):
    return set(page.locator("#gantt .picked text").all_text_contents())


def ticks(page):
    return page.locator("#axis text").all_text_contents()


def test_the_report_states_the_plan(page, show):
    show(small_result(ladles=(Ladle("L1", return_time=5), Ladle("L2"), Ladle("L3", bake=2))))
    for place, text in {
        ".figures": "Last casting ends 01:50 Tue 3 Mar",
        "#tight": "H2 A CC1 Mon 2 Mar 23:50 10 0 10",
        "#casts": "CC1 Heats Start End Slack Late A 2 Mon 2 Mar 23:10 00:30 10 20 B 1",
        "#utilisation": "CC bottleneck 80 %",
        "#waits": "CC 2 15 10 25",
        "#late": "A H2 +20 heat H1 cannot be on BOF1",
        "#energy": "baking empty ladles 21 % 125",
        "#objective": "No valid plan is below 1,952.132",
    }.items():
        assert text in " ".join(page.locator(place).inner_text().split())
    expect(page.locator("#gantt")).to_contain_text("Release 0: 4 of 5")
    expect(page.locator("#gantt")).to_contain_text("L2")
    expect(page.locator("#convergence")).to_contain_text("lower bound 1,952.132")
    for kind in ("setup", "downtime", "unavailable", "return", "due", "late", "wait"):
        assert page.locator(f"#gantt .picked .{kind}, #gantt > .{kind}").first.get_attribute("d")
    assert ticks(page)[:2] == ["22:30", "Mon 2 Mar"]


def test_hover_tells_of_a_charge(page, show):
    show(small_result())
    page.mouse.move(*point_at(page, "H2"))
    assert page.locator("#tooltip").inner_text().splitlines() == [
        "Heat H2 · cast A",
        "BOF1: Mon 2 Mar 23:00 – 23:30 (30 min)",
        "Due Tue 3 Mar 00:10, 20 min late",
        "Slack 10 min before its cast breaks",
        "Ladle L2",
        "Supply release 0",
        "Grade: 007",
    ]
    page.mouse.move(5, 5)
    expect(page.locator("#tooltip")).to_be_hidden()


def test_a_charge_and_a_cast_can_be_picked_out(page, show):
    show(small_result())
    page.mouse.click(*point_at(page, "H2"))
    assert picked(page) == {"H2"}
    assert page.locator("#details tbody tr").count() == 2
    page.mouse.click(*point_at(page, "A"))
    assert picked(page) == {"H1", "H2"}
    page.select_option("#cast", label="Cast B")
    assert picked(page) == {"H3"}
    page.locator("#late").get_by_text("H2", exact=True).click()
    assert picked(page) == {"H2"}
    page.keyboard.press("Escape")
    assert picked(page) == {"H1", "H2", "H3"}
    expect(page.locator("#details")).to_be_hidden()


def test_zooming_and_moving(page, show):
    show(small_result(start=None))
    whole = ticks(page)
    page.click("#zoom-in")
    zoomed = ticks(page)
    assert "0" in whole and "0" not in zoomed
    page.mouse.move(*point_at(page, "H2"))
    page.mouse.down()
    page.mouse.move(1250, 300, steps=3)
    page.mouse.up()
    assert "0" in ticks(page)
    expect(page.locator("#details")).to_be_hidden()  # a drag is no click
    page.click("#zoom-reset")
    assert ticks(page) == whole
    page.mouse.move(*point_at(page, "H3"))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    expect(page.locator("#axis").get_by_text("0", exact=True)).to_have_count(0)


@pytest.mark.parametrize("casts", [30, 300])
def test_a_charge_is_found_among_many(page, show, casts):
    show(large_result(casts))
    page.fill("#find", "287")
    assert page.locator("#gantt .picked text").all_text_contents() == ["287"] * 4
    expect(page.locator("#details")).to_contain_text("Cast C29")
    expect(page.locator("#found")).to_be_in_viewport(ratio=1)
    expect(page.locator("#found")).to_contain_text(re.compile(r"Heat 287 .* M4. \d\d:\d\d–"))
    page.fill("#find", "no such charge")
    expect(page.locator("#found")).to_have_text("This plan has no heat “no such charge”.")
    expect(page.locator("#find")).to_have_attribute("aria-invalid", "true")


@pytest.mark.parametrize("name", [*AWKWARD, "<!--<script>", "{{ 1 + 1 }}", "\"'&amp;"])
def test_names_stay_text(page, show, name):
    show(named_result(name))
    page.fill("#find", name)
    assert page.locator("h1").inner_text() == name
    assert picked(page) == {name}
    assert page.locator("#late [data-charge]").inner_text() == name
    assert f"{name}: {name}" in page.locator("#details").inner_text()
    assert page.locator("b").count() == 0


def test_the_report_works_in_a_sandboxed_frame_as_mlflow_shows_it(page):
    page.set_content("<iframe sandbox='allow-scripts' width=1000 height=800 hidden></iframe>")
    page.locator("iframe").evaluate(
        "(frame, text) => frame.src = URL.createObjectURL(new Blob([text], {type: 'text/html'}))",
        html_of(small_result()).decode(),
    )
    frame = page.frame_locator("iframe")
    expect(frame.locator("h1")).to_have_text("small")
    page.locator("iframe").evaluate("frame => frame.hidden = false")
    frame.locator("#late").get_by_text("H2", exact=True).click()
    expect(frame.locator("#gantt .picked text")).to_have_text(["H2"] * 3)
    expect(frame.locator("#convergence .curve")).to_be_visible()


def test_a_replan_leads_with_what_the_shift_needs(page, show):
    show(shift_result())
    assert page.locator("section").evaluate_all("all => all.map(each => each.id)") == [
        *("changes", "breaks", "overwaits", "newly-late", "late", "tight", "casts", "schedule"),
        *("utilisation", "waits", "objective", "search"),  # no energy, for want of rates
    ]
    for kind in ("now", "past", "ghost", "pin", "stretch", "changeover", "break", "overwait"):
        assert page.locator(f"#gantt .{kind}").first.get_attribute("d")
    page.locator("#schedule").scroll_into_view_if_needed()
    page.mouse.move(*point_at(page, "A2 (+5)"))
    expect(page.locator("#tooltip")).to_contain_text("cast slower: 45 min, not 40")


def test_faults_are_listed_and_marked(page, tmp_path):
    result = small_result()
    first, *rest = result.schedule.operations
    schedule = replace(result.schedule, operations=(replace(first, start=100, end=130), *rest))
    faults = judge(result.instance, schedule, result.weights).faults
    html = report_html(None, timeline_from(Plan(result.instance, schedule, faults)))
    page.set_content(html.decode())
    expect(page.locator("section").first).to_contain_text("runs while the machine is down")
    assert page.locator("#gantt .fault").get_attribute("d").count("M") == 2
    assert page.locator("#objective, #search").count() == 0


def test_every_bar_of_a_day_is_named_and_each_shift_prints_on_a_page(page, show):
    result = large_result(7, prefix="26-04")
    show(result)
    assert page.locator("#gantt .picked .name").count() == len(result.schedule.operations)
    page.evaluate("addEventListener('beforeprint', () => (window.paper = shifts().map(period)))")
    pages = len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))
    assert page.evaluate("paper") == [
        "Mon 2 Mar 06:00 – 14:00 (480 min)",
        "Mon 2 Mar 14:00 – 22:00 (480 min)",
        "Mon 2 Mar 22:00 – Tue 3 Mar 06:00 (480 min)",
    ]
    assert pages - 3 in (2, 3)  # the tables take one or two, by the font, and the figures one


def test_the_control_prints_a_named_shift_or_any_hours(page, show):
    result = shift_result(shifts={"Early": Hours(360, 480), "Late": Hours(480, 360)})
    show(replace(result, history=History(3, first_planned=result.instance.published)))
    page.evaluate("window.print = () => dispatchEvent(new Event('beforeprint')), 0")
    page.click("#print")
    paper = page.locator("#shifts")
    expect(paper.locator(".shift h2")).to_have_text(["shift · Early, Mon 2 Mar 06:00 – 08:00"])
    expect(paper).to_contain_text("version 3 · as of Mon 2 Mar 07:00 · made")
    expect(paper).to_contain_text("Plan against actual")
    page.fill("#print-from", "2026-03-02T09:00")
    page.fill("#print-to", "2026-03-02T09:30")
    page.click("#print")
    expect(paper.locator("h2").first).to_have_text("shift · Mon 2 Mar 09:00 – 09:30")
    expect(paper.locator("[data-at]")).to_have_count(3)
    page.fill("#print-to", "2026-03-02T08:00")
    page.click("#print")
    assert "end after the start" in page.locator("#print-to").evaluate("x => x.validationMessage")


def test_a_resources_load_and_a_ladles_outage_are_drawn(page, show):
    power = Resource("power", 60, (Use(("BOF1", "CC1"), 25),))
    ladles = Ladle("L1"), Ladle("L2"), Ladle("L3", out=((10, 90),))
    result = small_result(resources=(power,), ladles=ladles, downtime={})
    (load,) = timeline_from(Plan.of(result)).loads
    assert load.steps[:4] == [(0, 25), (30, 25), (40, 50), (60, 25)]
    show(result)
    expect(page.locator("#plots")).to_contain_text("power: load, and capacity 60")
    expect(page.locator("#gantt")).to_contain_text("L3")
    assert page.locator("#gantt .downtime").get_attribute("d").count("M") == 1


def test_the_clock_follows_summer_time(page, show):
    show(small_result(start=datetime(2026, 3, 29), time_zone="Europe/Berlin"))
    hours = [text for text in ticks(page) if text.endswith(":00")]
    assert hours == ["00:00", "01:00", "03:00", "04:00"]
