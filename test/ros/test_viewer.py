"""The live view of a running demo, in a real browser."""

import math
import socket
import subprocess
import sys

import pytest
from advt_ros.msg import Belief
from browser import chromium, free_port
from graph import COMPILING
from room import write_room
from toys import REPOSITORY

from advt_ros.ros.wiring.reports import Ration

pytest.importorskip("bokeh")

DEMO = sys.executable, "-m", "advt_ros.ros.launching.demo"
IN_A_TERMINAL = sys.executable, "-c", "import pty, sys; sys.exit(bool(pty.spawn(sys.argv[1:])))"
CTRL_C = b"\x03"
PATIENT = 120  # seconds, since a browser without a GPU shares the cores with everything else


def test_one_can_watch_step_back_and_send_the_robot_somewhere(graph, tmp_path):
    port, truths = free_port(), graph.listen(Belief, "true_state")
    arguments = f"map:={write_room(tmp_path, 6.0, 4.0)[0]}", f"view:={port}", "model.max_speed:=1.0"
    with chromium() as browser:
        demo = graph.run(*DEMO, "navigation", *arguments)
        graph.until(lambda: f"at http://127.0.0.1:{port}/" in demo.log, COMPILING)
        browser.open(port)
        graph.until(lambda: "driving" in browser.caption, COMPILING)
        first = browser.column("particles 1", "x")
        graph.until(lambda: browser.column("particles 1", "x") != first, PATIENT)

        browser.press("Pause")
        graph.until(
            lambda: browser.read("controls", "model.children[1].label") == "Follow", PATIENT
        )
        graph.pause(1.0)
        caption, cloud = browser.caption, browser.column("particles 1", "x")
        browser.press("Back")
        graph.until(lambda: browser.caption != caption, PATIENT)
        graph.until(lambda: browser.column("particles 1", "x") != cloud, PATIENT)
        browser.press("Next")
        graph.until(lambda: browser.column("particles 1", "x") == cloud, PATIENT)
        assert browser.caption == caption

        browser.click_at(3.0, 2.0)
        graph.until(lambda: "paused, so no goal was set" in browser.text("notice"), PATIENT)
        assert "goals are yours" not in demo.log

        browser.press("Follow")
        graph.until(lambda: browser.read("controls", "model.children[1].label") == "Pause", PATIENT)
        legend = browser.run("return document.getElementById('legend').innerText")
        assert all(each in legend for each in ("trajectory", "planned path", "unknown space"))
        goal = (2.0, 3.0) if truths[-1].mean[0] > 3.5 else (5.0, 1.0)
        browser.click_at(*goal)
        graph.until(lambda: "goals are yours" in demo.log, PATIENT)
        graph.until(lambda: math.dist(truths[-1].mean[:2], goal) < 0.25, PATIENT)
        graph.until(lambda: "arrived" in browser.caption, PATIENT)

        browser.click_at(0.02, 2.0)  # in a wall
        graph.until(lambda: "Refusing" in browser.text("notice"), PATIENT)
        assert browser.box("notice")["bottom"] <= browser.box("above")["top"]
        browser.shoot("navigation")
    assert demo.interrupt() == 0
    assert "Traceback" not in demo.log


def test_a_terminal_keeps_the_port_of_a_file_and_the_robot_runs_if_it_is_in_use(graph, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port, file = taken.getsockname()[1], tmp_path / "mine.yaml"
        file.write_text(f"/**:\n  ros__parameters:\n    view: {port}\n    simulations: 1000\n")
        command = REPOSITORY / "scripts/demo", "parking", f"params_file:={file}"
        demo = graph.run(*IN_A_TERMINAL, *command, stdin=subprocess.PIPE)
        graph.until(lambda: f"no live view on port {port}" in demo.log, COMPILING)
    assert not graph.next(graph.actions, lambda action: action.step > 2, COMPILING).safe
    demo.popen.communicate(CTRL_C, PATIENT)
    assert demo.popen.returncode == 0


@pytest.mark.parametrize(("share", "turns"), [(1e-6, 1), (math.inf, 3)])
def test_a_report_that_has_had_its_share_of_time_is_left_out(share, turns):
    ration, sums = Ration(share), []
    for _ in range(3):
        ration.spend(lambda: sums.append(sum(range(100_000))))
    assert len(sums) == turns
