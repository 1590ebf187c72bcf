"""A planner prepares for a plain model by itself, once, and is never the worse for it."""

import time

import numpy as np
import pytest
import walk
from toys import dask_workers, small_planner, tiger
from trained_guides import returns

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.planner import preparation

SECONDS = 3.0


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def networks(cache, monkeypatch):
    """The tests share their networks, but with no earlier run."""
    monkeypatch.setattr(preparation, "cache_root", lambda: cache)
    return cache / "networks"


def prepared(problem=None, **settings):
    problem = problem or load_problem(walk.PROBLEM)
    return small_planner(problem, **{"prepare_seconds": SECONDS, "seed": 5} | settings)


def first_actions(planner):
    planner.reset(seed=5)
    actions = []
    for seen in 1.0, 2.0, 3.0:
        actions.append(planner.plan(simulations=40).action.tolist())
        planner.update(actions[-1], [seen])
    return actions


def test_it_trains_once_and_shows_its_progress(networks, capsys):
    first = first_actions(prepared(prepare_seconds=SECONDS + 0.1))
    said = capsys.readouterr().err
    assert all(words in said for words in ("Preparing", "training returns", "It is used"))
    assert first_actions(prepared(prepare_seconds=SECONDS + 0.1)) == first
    assert capsys.readouterr().err == ""


def test_a_damaged_cache_is_made_anew_with_the_same_decisions(networks, capsys):
    first = first_actions(prepared(prepare_seconds=60))
    for path in networks.glob("*.npz"):
        if path.stat().st_mtime == max(file.stat().st_mtime for file in networks.glob("*.npz")):
            path.write_bytes(path.read_bytes()[:-500])
    capsys.readouterr()
    assert first_actions(prepared(prepare_seconds=60)) == first
    assert "Preparing" in capsys.readouterr().err


def test_with_no_settings_it_goes_to_ask_the_priest():
    best = 0.95**13
    assert max(returns("heaven_hell", 2)) < best / 2
    assert returns("heaven_hell", 6, prepare_seconds=30) == pytest.approx([best] * 6, rel=0.11)


@pytest.mark.parametrize(
    "settings",
    [{"prepare_seconds": 0}, {"heuristic": "rollout"}, {"solver": "pomcpow"}, {"preset": "paper"}],
    ids=str,
)
def test_given_settings_keep_their_meaning(settings, capsys):
    planner = prepared(**settings)
    planner.plan(simulations=10)
    assert not planner._agent.uses_network
    assert capsys.readouterr().err == ""


def test_a_model_in_python_is_not_held_up(capsys):
    def start(state, p, rng):
        state[0] = {"left": 0, "right": 1}[rng.choice(["left", "right"])]

    prepared(tiger(heuristic=None, start=start)).plan(simulations=5)
    assert "Preparing" not in capsys.readouterr().err


def test_a_network_that_does_not_help_is_set_aside(monkeypatch, capsys):
    train = preparation.train

    def train_badly(*arguments, **keywords):
        guide, penalty = train(*arguments, **keywords)
        guide.network.value[:], guide.network.policy[:] = (
            -guide.network.value,
            -guide.network.policy,
        )
        return guide, penalty

    monkeypatch.setattr(preparation, "train", train_badly)
    planner = prepared(load_problem(walk.PROBLEM, goal=3.0))
    assert "set aside" in capsys.readouterr().err
    assert first_actions(planner) == first_actions(prepared(planner.problem, prepare_seconds=0))


def test_after_a_change_of_the_goal_it_goes_on_and_prepares_anew():
    planner, deadline = prepared(), time.monotonic() + 120
    agent = planner._agent
    assert planner.plan(0.01).action[0] > 0.5
    assert agent.uses_network
    planner.problem.set_parameters(goal=-8.0)
    planner.plan(0.01)
    assert not agent.uses_network  # It would lead to the old goal.
    while not agent.uses_network and time.monotonic() < deadline:
        time.sleep(0.1)
        planner.plan(0.001)
    assert planner.plan(simulations=100).action[0] < -0.5
    assert agent.uses_network


def test_a_count_waits_for_the_network_at_the_start_of_an_episode():
    planner = prepared()
    planner.problem.set_parameters(goal=-8.0)
    assert first_actions(planner) == first_actions(prepared(load_problem(walk.PROBLEM, goal=-8.0)))


def test_the_workers_of_a_cluster_get_the_network_and_do_not_train(tmp_path, capfd):
    command = ["evaluate", walk.PROBLEM, "--simulations=40", "--episodes=4", "--set=memory_mb=16"]
    command += [f"--set=prepare_seconds={SECONDS}", "--set=particles=500"]
    here = returns(walk.PROBLEM, simulations=40, preset="default", prepare_seconds=SECONDS)
    capfd.readouterr()
    with dask_workers(tmp_path) as (address, _):
        assert main([*command, f"--scheduler={address}", f"--out={tmp_path / 'out.jsonl'}"]) == 0
    printed = capfd.readouterr()
    assert "Preparing" not in printed.err
    assert f"{np.mean(here):.1f} ±" in printed.out
