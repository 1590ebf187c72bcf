"""The live view of a running demo, in a real browser."""

import math
import socket
import sys

import pytest
from advt_ros.msg import Belief
from browser import chromium, free_port
from graph import COMPILING
from room import write_room

pytest.importorskip("bokeh")

DEMO = sys.executable, "-m", "advt_ros.ros.launching.demo"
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

        browser.press("Follow")
        goal = (2.0, 3.0) if truths[-1].mean[0] > 3.5 else (5.0, 1.0)
        browser.click_at(*goal)
        graph.until(lambda: "goals are yours" in demo.log, PATIENT)
        graph.until(lambda: math.dist(truths[-1].mean[:2], goal) < 0.25, PATIENT)
        graph.until(lambda: "arrived" in browser.caption, PATIENT)
    assert demo.interrupt() == 0
    assert "Traceback" not in demo.log


def test_with_its_port_in_use_the_robot_still_runs(graph):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        demo = graph.run(*DEMO, "parking", f"view:={port}", "simulations:=1000")
        graph.until(lambda: f"no live view on port {port}" in demo.log, COMPILING)
    assert not graph.next(graph.actions, lambda action: action.step > 2, COMPILING).safe
    assert demo.interrupt() == 0
