"""From a plain model to a planner node that is the better for its training."""

import re

import numpy as np
from graph import COMPILING, SMALL
from toys import REPOSITORY, advt

from advt_ros import load_problem
from advt_ros.guides.file import read_guide


def mean_return(graph, *arguments):
    plain = ["preset:=bare", "seconds:=0.01", "episodes:=8"]
    demo = graph.run(REPOSITORY / "scripts/demo", "parking", *plain, *arguments)
    assert demo.popen.wait(COMPILING) == 0
    returns = re.findall(r"discounted return (-?\d+\.\d+)", demo.log)
    assert len(returns) == 8
    return np.mean([float(value) for value in returns])


def test_a_brief_training_teaches_the_node_to_park(graph, tmp_path):
    out, beliefs, minutes = tmp_path / "parking.npz", 0, 0.0
    while beliefs < 40_000:  # A slow machine needs longer.
        minutes += 0.25
        options = "--preset=bare --seconds=0.002 --episodes=8 --jobs=1 --set=memory_mb=16"
        done = advt("train", "parking2d", *options.split(), "--minutes", minutes, "--out", out)
        assert done.returncode == 0, done.stderr
        beliefs = read_guide(str(out), load_problem("parking2d")).record.curve[-1][1]
    assert mean_return(graph, f"guide:={out}") > mean_return(graph) + 15


def test_a_running_node_refuses_a_guide_of_another_problem_and_takes_its_own(graph):
    guide = str(REPOSITORY / "test/released/light_dark.npz")
    other = graph.planner(problem="tiger", simulations=50)
    refusal = graph.set("guide", guide)
    assert not refusal.successful
    assert "is for other axes" in refusal.reason
    assert not graph.ask(0, 0).safe
    other.interrupt()

    graph.forget_clients()
    graph.planner(problem="light_dark", simulations=50, search_timeout=float(COMPILING), **SMALL)
    assert graph.set("guide", guide).successful
    graph.ask(0, 0)
    assert graph.until(lambda: graph.statistics)[-1].value > 50  # A search of 50 cannot see that.
