import gc
from pathlib import Path

import pytest
from commands import cli  # noqa: F401
from outside import ABSENT

from sccflow.formats import plugin_modules


def pytest_configure():
    gc.set_threshold(50_000)  # as the command does: imports make many objects and no garbage


def pytest_collection_finish():
    gc.freeze()


def pytest_addoption(parser):
    text = "fail a test that skips or is expected to fail, unless it needs the folder ../shared"
    parser.addoption("--forbid-skips", action="store_true", help=text)
    parser.addoption("--slow", action="store_true", help="also run the tests in tests/slow.txt")


def pytest_collection_modifyitems(config, items):
    slow = tuple(Path(__file__).with_name("slow.txt").read_text().splitlines()[1:])
    if not config.getoption("slow"):
        config.hook.pytest_deselected(items=[x for x in items if x.nodeid.startswith(slow)])
        items[:] = [item for item in items if not item.nodeid.startswith(slow)]


def forbid_skip(config, report):
    if config.getoption("forbid_skips") and report.skipped:
        reason = vars(report).pop("wasxfail") if hasattr(report, "wasxfail") else report.longrepr[2]
        if not reason.endswith(ABSENT):
            report.outcome, report.longrepr = "failed", f"--forbid-skips: {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return forbid_skip(item.config, (yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return forbid_skip(collector.config, (yield))


@pytest.fixture(autouse=True)
def no_config_folder_outlives_its_test():
    yield
    if plugin_modules.folders_in_force():
        plugin_modules._finder.use(())
        plugin_modules._finder.renew((), set())
