"""The live view without ROS: what it remembers, whom it answers, and `advt run --view`."""

import asyncio
import http.client
import re
import socket
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
from browser import free_port

from advt_ros import Planner, load_problem
from advt_ros.cli import main
from advt_ros.drawing import Grid
from advt_ros.drawing.flat import raster
from advt_ros.planner.decision import root_of
from advt_ros.planner.record import StepRecord
from advt_ros.viz import history
from advt_ros.viz.choices import Choices
from advt_ros.viz.history import History

pytest.importorskip("bokeh")
from bokeh.document import Document
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from advt_ros.viz.page import Page
from advt_ros.viz.server import Server

CLICK = """{"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": {
    "type": "event", "name": "tap", "values": {"type": "map",
    "entries": [["model", {"id": "%s"}], ["x", 3.0], ["y", 4.0]]}}}]}"""


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


@pytest.mark.parametrize("particles", [10, 20_000])
def test_the_history_of_a_long_run_is_bounded_and_keeps_its_numbers(particles):
    past, steps = History(), 3 * min(history.MOST_STEPS, history.MOST_BYTES // (8 * particles))
    tracemalloc.start()
    for step in range(steps):
        past.add(StepRecord(step // 100, step % 100, np.full((particles, 1), float(step))))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.1 * history.MOST_BYTES
    assert len(past.numbers) <= history.MOST_STEPS
    moment, episode = past.around(steps - 150)
    assert moment.particles[0, 0] == steps - 150
    assert [each.step for each in episode] == list(range(100))
    assert past.around(0)[0].particles[0, 0] == past.numbers[0] > 0


def test_a_turned_grid_is_drawn_where_it_lies():
    table = np.ones((10, 20))
    table[0, 19] = 0
    image, (left, bottom, width, height) = raster(Grid("obstacle", table, (5, 5), 0.1, np.pi / 2))
    ((row, column),) = np.argwhere(image[..., 3])
    place = (
        left + width * (column + 0.5) / image.shape[1],
        bottom + height * (row + 0.5) / len(image),
    )
    assert place == pytest.approx((4.95, 6.95), abs=0.1)


@pytest.mark.parametrize("name", ["tiger", "light_dark", "pushbox3d"])
def test_every_kind_of_problem_fills_the_page(name):
    problem, past, document = load_problem(name), History(), Document()
    planner = Planner(problem, particles=200)
    decision = planner.plan(simulations=300)
    past.add(StepRecord(0, 0, planner.particles, root_of(decision)))
    Page(document, problem, past, None)._refresh()
    assert not past.alerts
    values = document.get_model_by_name("candidates").data["value"]
    assert sorted(values) == sorted(candidate.value for candidate in decision.candidates)
    means = document.get_model_by_name("series").data["mean0"]
    assert means == pytest.approx([planner.particles[:, 0].mean()])
    assert (document.get_model_by_name("scene") is None) == (name == "tiger")


def test_actions_that_read_alike_are_listed_once():
    problem = load_problem("light_dark")
    root = root_of(Planner(problem, particles=200).plan(simulations=3000))
    root.actions[1:], choices = 0.5, Choices(problem.action_space)
    choices.show(root._replace(rows=root.rows[:3], actions=root.actions[:3]))
    assert choices.words.text.split("best branch")[0].count(" 0.5\n") == 1


def serve(address="127.0.0.1", is_local=True):
    server, goals = Server(port := free_port(), address), []
    server.is_local &= is_local  # The test's traffic stays on loopback all the same.
    server.start(load_problem("light_dark"), History(), lambda *goal: goals.append(goal))
    return port, goals


def get(port, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
    return response, response.read().decode()


def click(port, **headers):
    """As a page's script would, even one that has got hold of a session's token."""
    token = re.search(r'"token":\s*"([^"]+)"', get(port)[1])[1]

    async def send():
        request = HTTPRequest(f"ws://127.0.0.1:{port}/ws", headers=headers)
        link = await websocket_connect(request, subprotocols=["bokeh", token])

        async def ask(kind, content):
            for part in f'{{"msgid": "1", "msgtype": "{kind}"}}', "{}", content:
                await link.write_message(part)
            return [await link.read_message() for _ in range(3)][2]

        for _ in range(3):  # the greeting
            await link.read_message()
        page = await ask("PULL-DOC-REQ", "{}")
        scene = re.search(r'"id": ?"(\w+)", ?"attributes": ?\{"name": ?"above"', page)[1]
        await ask("PATCH-DOC", CLICK % scene)
        link.close()

    asyncio.run(asyncio.wait_for(send(), 60))


def test_only_its_own_page_can_set_a_goal():
    port, goals = serve()
    rebound = f"robot.example:{port}"  # a foreign name that resolves to this machine
    for headers in (
        {"Origin": "http://robot.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Origin": f"http://{rebound}", "Host": rebound},
    ):
        with pytest.raises(HTTPClientError, match="403"):
            click(port, **headers)
    assert get(port, Host=rebound)[0].status == 403
    script = {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "script"}
    assert get(port, "/autoload.js?bokeh-autoload-element=1", **script)[0].status == 403
    assert "frame-ancestors 'none'" in get(port)[0].headers["Content-Security-Policy"]
    assert goals == []
    click(port, Origin=f"http://127.0.0.1:{port}")
    assert until(lambda: goals) == [(3.0, 4.0)]


def test_beyond_this_machine_it_is_read_only():
    port, goals = serve(is_local=False)
    click(port, Origin=f"http://robot.example:{port}", Host=f"robot.example:{port}")
    assert "A click sets" not in get(port)[1]
    assert goals == []


def test_a_port_in_use_is_named_and_the_episode_is_played(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["run", "tiger", "--simulations=50", f"--view={port}"]) == 0
    printed = capsys.readouterr()
    assert f"port {port} of 127.0.0.1. Address already in use" in printed.err
    assert "episode 0:" in printed.out


def test_with_the_view_off_none_of_it_is_imported():
    script = """import sys; from advt_ros.cli import main
main(["run", "tiger", "--simulations=50"])
print([name for name in sys.modules if name.startswith(("bokeh", "tornado", "advt_ros.viz"))])"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=240)
    assert printed.endswith("\n[]\n")
