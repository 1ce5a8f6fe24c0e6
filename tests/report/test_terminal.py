import io
import sys
from dataclasses import replace
from math import inf

import pytest
from plans import AWKWARD, named_result, shift_result, small_result

from sccflow.model.result import Progress
from sccflow.report.files import write_run
from sccflow.report.terminal import COMPILING, print_summary, progress_display
from sccflow.report.wording import gap_phrase, number

STEPS = [
    Progress(True, 0, 0, 0, None, -inf),
    Progress(True, 0, 0, 0, None, 500),
    Progress(False, 0.5, 1, 12345, 551, 500),
]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def ordinary_environment(monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")


def search():
    with progress_display() as show:
        for step in STEPS:
            show(step)


def test_outside_a_terminal_progress_is_one_notice_of_compiling(capsys):
    search()
    assert capsys.readouterr() == ("", COMPILING + "\n")


def test_a_terminal_sees_the_search_and_gets_its_cursor_back(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    search()
    shown = terminal.getvalue()
    assert shown.count(COMPILING) == 1
    assert "best 551  bound 500  12,345 evaluations" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")


def test_the_summary(tmp_path, capsys):
    result = replace(small_result(), interrupted=True, remarks=("mind",), figures={"restarts": 3})
    write_run(result, tmp_path, "", full=False)
    print_summary(result, tmp_path)
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()] == [
        "Instance small: 3 heats in 2 casts, problem plant",
        "Ends Tue 3 Mar 01:50, 200 min after the start",
        "Late 1 of 2 heats with a due date, by 20 min.",
        "cast A, heat H2, 20 min: heat H1 cannot be on BOF1 before the plan starts",
        "Slack Minutes that a heat may be late before its cast breaks.",
        "tightest: H2 (10 min)",
        "Objective 2,015, within 3.2 % of optimal (lower bound 1,952.132)",
        "makespan 200 (weight 10)",
        "waiting 15",
        "Search list, seed 1, 2.00 s, 123,456 evaluations",
        "restarts 3",
        "Interrupted this is the best plan found so far",
        "Note mind",
        f"Files {tmp_path}",
        "schedule.json schedule.csv instance.json config.yaml",
    ]


@pytest.mark.parametrize("name", [*AWKWARD, ":smile:"])
def test_names_stay_text(name, capsys):
    print_summary(named_result(name), None)
    assert capsys.readouterr().out.count(name) == 9


def test_an_ascii_console_gets_escapes(monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "ascii"))
    print_summary(named_result("钢\x1b[2J"), None)
    assert b"\\u94a2 [2J" in console.buffer.getvalue()


@pytest.mark.parametrize(
    ("bound", "phrase"),
    [
        (1000, "proven optimal"),
        (999.999, "within 0.01 % of optimal"),
        (996.99, "within 0.31 % of optimal"),
        (970, "within 3 % of optimal"),
        (969.99, "within 3.1 % of optimal"),
        (-inf, "with no proven bound"),
    ],
)
def test_the_gap_is_rounded_up(bound, phrase):
    assert gap_phrase(replace(small_result(), objective=1000, lower_bound=bound)) == phrase


def test_numbers():
    values = (551.0, 1228.5, 1000, 0.1 + 0.2, -1e-9, 0.0004)
    assert list(map(number, values)) == ["551", "1,228.5", "1,000", "0.3", "0", "0.0004"]


def test_a_replan_leads_with_what_the_shift_needs(capsys):
    print_summary(shift_result(), None)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1:6] + lines[17:23] == [
        "Now Mon 2 Mar 07:00",
        "Changes 2 castings up to 50 min later; 2 operations on another machine; "
        "heats B1, B2 added; heat X dropped.",
        "Cast A: heat A3 is poured at 07:55, 5 min later",
        "Cast A (rest): starts on CC2 instead of CC1 at 09:20, 50 min later",
        "CC1 starts A2 at 07:10, for 45 min, not 40",
        "Breaks 1 break, in A.",
        "cast A stops after heat A3 at Mon 2 Mar 08:35, and resumes on CC2 at Mon 2 Mar 09:20",
        "Over limit 1 heat, by 40 min.",
        "heat A3 waits 60 min for CC1, 40 over the limit",
        "Newly late 2 heats: B2 (10 min), A3 (5 min).",
        "Ends Mon 2 Mar 10:30, 80 min later than in the plan before",
    ]
