"""What a user sees on the page. Navigation's page is in ros/test_viewer.py."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from browser import chromium, free_port
from test_view import until
from toys import REPOSITORY

from advt_ros import load_problem
from advt_ros.evaluation.experiment import Runner, make_experiment
from advt_ros.viz import history
from advt_ros.viz.watcher import Server, Watcher

DOCKING = REPOSITORY / "examples/my_robot/my_robot/docking.py"
QUICK = {"simulations": 300, "memory_mb": 8, "prepare_seconds": 0.0}


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def played(problem, **world):
    return list(Runner(make_experiment(str(problem), QUICK, world=world)).records(0))


def show(browser, problem, records):
    watcher = Watcher(Server(port := free_port()), load_problem(str(problem)))
    for record in records:
        watcher.add(record)
    browser.open(port)
    until(lambda: browser.step == records[-1].step)
    return watcher


def test_a_crash_ends_on_its_last_state_and_the_buttons_stay_in_place(browser):
    records = played(DOCKING, gain=5.0, tolerance=0.0)
    show(browser, DOCKING, records)
    assert f"failure after {records[-1].step} steps, discounted return -" in browser.caption
    assert "truth    gap=-" in browser.text("readout")
    assert "best branch" not in browser.text("branches")
    browser.shoot("crash")
    place = browser.box("controls", "model.children[0]")
    browser.press("Back")
    until(lambda: browser.step == records[-2].step)
    assert browser.box("controls", "model.children[0]") == place


def test_tiger_has_names_and_numbers_and_the_chosen_action_is_marked(browser):
    first, second = played("tiger")[:2]
    show(browser, "tiger", [first, second])
    lines = dict(line.split(maxsplit=1) for line in browser.text("readout").splitlines())
    assert (lines["earned"], lines["did"].partition("=")[2]) == ("-1", "listen")
    assert lines["sensed"].endswith(("left", "right"))
    assert all(words in lines["believed"] for words in ("left ", "right ", "%"))
    browser.shoot("tiger")

    record = played(DOCKING)[0]
    rarest = record.root.actions[[record.root.rows["visits"].argmin()]]
    show(browser, DOCKING, [replace(record, root=record.root._replace(branch=rarest))])
    (marked,) = (line for line in browser.text("branches").splitlines() if "★" in line)
    assert marked.endswith(f" {rarest[0, 0]:.3g}")


def test_the_chance_of_failure_has_a_chart_only_under_a_limit(browser):
    is_shown = "model.children.find(each => each.title.text.text == 'failure chance').visible"
    show(browser, "gamble", played("gamble"))
    assert browser.read("figures", is_shown) is False

    experiment = make_experiment("gamble", QUICK | {"max_failure": 0.05})
    records = list(Runner(experiment).records(0))[:-1]
    show(browser, "gamble", records)
    assert browser.read("figures", is_shown) is True
    chances = [record.figures.failure_chance for record in records]
    assert browser.column("series", "failure_chance") == pytest.approx(chances)
    browser.shoot("limit")


def test_a_pause_outlasts_the_history(browser, monkeypatch):
    monkeypatch.setattr(history, "MOST_STEPS", 3)
    record = played("tiger")[0]
    watcher = show(browser, "tiger", [record])
    browser.press("Pause")
    until(lambda: browser.read("controls", "model.children[1].label") == "Follow")
    for step in range(1, 10):
        watcher.add(replace(record, step=step))
    until(lambda: browser.read("controls", "model.children[3].end") == 9)
    assert browser.step == 0
    browser.press("Follow")
    until(lambda: browser.step == 9)


@contextmanager
def served(browser, *arguments):
    command = [sys.executable, "-m", "advt_ros", *arguments, f"--view={(port := free_port())}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*command, "--simulations=300", "--set=prepare_seconds=0"], **pipes
    ) as run:
        try:
            assert any("until Ctrl-C" in line for line in run.stdout)
            browser.open(port)
            until(lambda: browser.step)
            yield port
        finally:
            run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=30)[1]
        assert run.returncode == 0


def test_a_robot_with_no_true_state_is_shown_until_its_planner_stops(browser, tmp_path):
    rows = (f"1,{gap:.2f}\n" for gap in np.arange(2.0, 0.3, -0.2))
    (log := tmp_path / "log.csv").write_text("speed,range\n" + "".join(rows))
    with served(browser, "replay", DOCKING, log):
        assert "sensed   range=0.6" in browser.text("readout")
        assert "truth" not in browser.text("readout")
        assert 0.4 < browser.column("series", "mean0")[-1] < 0.8
        browser.shoot("replay")
    until(lambda: "The planner has stopped" in browser.run("return document.body.innerText"))
    time.sleep(0.5)
    shown = "return [...document.querySelectorAll('header > *')].filter(e => e.offsetHeight).length"
    assert browser.run(shown) == 2  # the title and that notice, with no dead buttons
    browser.shoot("stopped")


def test_advt_run_shows_names_as_text_and_loads_nothing_from_elsewhere(browser, tmp_path):
    name, path = "<img src=x onerror=window.ran=1>$$x$$", tmp_path / "<i>dock.py"
    path.write_text(DOCKING.read_text().replace('"gap"', repr(name)).replace('"speed"', repr(name)))
    with served(browser, "run", path) as port:
        last = browser.step
        assert f"after {last} steps" in browser.caption
        browser.press("Back")
        until(lambda: browser.step == last - 1)
        assert name in browser.read("branches", "Bokeh.index.get_one(model).shadow_el.textContent")
        assert browser.run("return document.querySelector('h1').textContent") == "<i>dock.py"
        assert browser.run("return window.ran") is None
        loaded = browser.run("return performance.getEntriesByType('resource').map(e => e.name)")
        assert loaded
        assert all(each.startswith(f"http://127.0.0.1:{port}/") for each in loaded)
