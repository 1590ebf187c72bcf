"""`advt train` keeps what it has learned, whatever happens to it or to its workers."""

import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import walk
from toys import dask_workers
from trained_guides import SMALL, returns, trained_guide, training_tests

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.cli.train import describe
from advt_ros.evaluation.experiment import make_experiment
from advt_ros.evaluation.training import Training
from advt_ros.evaluation.workers import workers
from advt_ros.jit.locks import locked
from advt_ros.learning.trainer import review
from advt_ros.value.guide import Record
from advt_ros.value.guide_file import read_guide
from advt_ros.value.network import copy_of

TRAIN = ["train", walk.PROBLEM, "--simulations=50", "--set=memory_mb=16", "--jobs=1"]
TRAIN += ["--set=prepare_seconds=0"]


def record_in(path):
    return read_guide(str(path), load_problem(walk.PROBLEM)).record


def test_an_interrupted_training_resumes_and_no_other_overwrites_it(tmp_path, capsys):
    out = tmp_path / "my guide.npz"
    command = [*TRAIN, "--episodes=4", f"--out={out}"]
    with subprocess.Popen([sys.executable, "-m", "advt_ros", *command, "--minutes=0.5"]) as process:
        deadline = time.monotonic() + 240
        while time.monotonic() < deadline and process.poll() is None and not out.exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    before = record_in(out)
    command.append(f"--minutes={(before.seconds + 1) / 60}")
    assert main(command) == 0
    after, printed = record_in(out), capsys.readouterr().out
    assert all(words in printed for words in ("Resuming", "training returns", "4 fresh episodes"))
    assert after.curve[: len(before.curve)] == before.curve != after.curve
    assert (after.unguided, len(after.guided)) == (before.unguided, 4)

    finished = out.read_bytes()
    for other, cause in ("--set=model.goal=3", "goal is 3, not 8"), ("--vary=goal=1:9", "--vary"):
        assert main([*command, other]) == 1
        assert cause in capsys.readouterr().err
    pytest.importorskip("matplotlib")
    assert main([*command, f"--plot={tmp_path / 'curve.png'}"]) == 0
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert out.read_bytes() == finished
    assert (
        main([*command, "--set=heuristic=rollout"]) == 0
    )  # Another alternative needs a new comparison.
    assert record_in(out).unguided != after.unguided
    assert record_in(out).curve == after.curve


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("--vary=goal=3", "NAME=LOW:HIGH"),
        ("--vary=gaol=1:3", "goal"),
        ("--vary=goal=3:1", "from a lower value to a higher one"),
        ("--plot=curve.txt", ".png"),
        ("--out=.", "Cannot write"),
        ("--out=notes.txt", "Choose another --out"),
    ],
)
def test_a_mistake_is_named_before_any_training(tmp_path, monkeypatch, capsys, argument, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert main([*TRAIN, argument]) == 1
    assert cause in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("notes.txt", "mine")]


@pytest.mark.parametrize(
    ("guided", "verdict"),
    [([8, 9, 8], "guide helps"), ([9, 2, 6], "not clearly help"), ([1, 2, 1], "does not help")],
)
def test_the_verdict_is_plain(guided, verdict):
    assert verdict in describe(Record([5, 5, 5], guided))


def test_a_training_survives_a_killed_dask_worker(tmp_path):
    out, lines, guide, seconds = tmp_path / "guide.npz", [], None, 0.0
    experiment = make_experiment(walk.PROBLEM, SMALL | {"heuristic": "rollout"})
    with dask_workers(tmp_path) as (address, victim), workers(1, address) as pool:

        def hear(line):
            lines.append(line)
            if sum("training returns" in line for line in lines) == 2:
                victim.kill()

        while not guide or guide.record.curve[-1][1] < 20_000:  # A slow machine needs longer.
            seconds += 3
            guide = Training(pool, 1, experiment, {}, hear).run(guide, seconds, 4, out)
        assert victim.wait(10) == -signal.SIGKILL
    assert np.mean(returns(walk.PROBLEM, 12, heuristic="rollout", guide=str(out))) > 4


def test_two_trainings_cannot_write_one_file(tmp_path, capsys):
    with locked(tmp_path / "guide.npz", waits=False):
        assert main([*TRAIN, f"--out={tmp_path / 'guide.npz'}"]) == 1
    assert "Another training is writing" in capsys.readouterr().err


def test_a_network_that_has_run_wild_does_not_replace_the_best():
    problem, good = load_problem(walk.PROBLEM), trained_guide(walk.PROBLEM)
    guide, wild = replace(good, record=Record([0.0])), copy_of(good.network)
    wild.value[:], wild.policy[:] = -30 * wild.value, -wild.policy
    for network in good.network, wild:
        review(guide, network, training_tests(problem, replace(good, network=network)), 1, 1.0)
    assert np.array_equal(guide.network.weights, good.network.weights)
    assert -13 < guide.record.curve[1][2] < 0
