import json
import signal
import subprocess
import sys
import time

import pytest
from toys import advt, dask_workers

from advt_ros.cli import main
from advt_ros.evaluation.evaluate import evaluate
from advt_ros.evaluation.experiment import Runner, make_experiment
from advt_ros.evaluation.results_file import open_results
from advt_ros.evaluation.summary import half_width
from advt_ros.evaluation.tuning import edges_reached
from advt_ros.evaluation.workers import run_episodes, workers
from advt_ros.extras import require
from advt_ros.settings.parameter_files import PLANNER, read_parameters

SMALL = {"simulations": 1500, "particles": 300, "memory_mb": 8}
FLAGS = ["--simulations", "1500", "--set", "particles=300", "--set", "memory_mb=8"]


def outcomes(results):
    return sorted((r.episode, r.outcome, r.discounted_return, r.steps) for r in results)


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture(scope="module")
def experiment():
    return make_experiment("pushbox2d", SMALL)


@pytest.fixture(scope="module")
def expected(experiment):
    runner = Runner(experiment)
    return outcomes(runner.result(episode) for episode in reversed(range(40)))


@pytest.mark.parametrize("processes", [1, 2])
def test_results_do_not_depend_on_the_processes(experiment, expected, processes):
    with workers(processes) as executor:
        assert outcomes(evaluate(executor, experiment, 40)) == expected
    assert len({result[2] for result in expected}) > 3


def test_results_survive_a_killed_dask_worker(experiment, expected, tmp_path):
    results = []
    with dask_workers(tmp_path) as (address, victim), workers(1, address) as executor:
        for result in run_episodes(executor, experiment, range(40), None):
            results.append(result)
            if len(results) == 20:
                victim.kill()
        assert victim.wait(10) == -signal.SIGKILL
    assert outcomes(results) == expected


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_evaluation_resumes(tmp_path, expected, interruption):
    out = tmp_path / "results.jsonl"
    arguments = ["evaluate", "pushbox2d", *FLAGS, "--out", str(out), "--episodes"]
    with subprocess.Popen([sys.executable, "-m", "advt_ros", *arguments, "20000"]) as process:
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and not (
            out.exists() and out.read_text().count("\n") > 3
        ):
            time.sleep(0.005)
        process.send_signal(interruption)
        assert process.wait(30) == (130 if interruption == signal.SIGINT else -signal.SIGKILL)
    before = out.read_text().rpartition("\n")[0]
    total = before.count("\n") + 41
    out.write_text(before + '\n{"format": 1, "episode": 39, "outc')  # as a power cut leaves it
    assert f"{total} episodes" in advt(*arguments, total, "--jobs=1").stdout
    assert out.read_text().startswith(before)
    stored = sorted(records(out), key=lambda record: record["episode"])
    assert [record["episode"] for record in stored] == list(range(total))
    assert [record["discounted_return"] for record in stored[:40]] == [e[2] for e in expected]


def test_a_file_keeps_experiments_apart_and_a_line_repeats_its_episode(tmp_path, experiment):
    other, path = make_experiment("pushbox2d", SMALL | {"solver": "advt_r"}), tmp_path / "r.jsonl"
    with open_results(path) as file:
        for each in experiment, other:
            file.add(each, Runner(each).result(0))
        with pytest.raises(ValueError, match="Another run"), open_results(path):
            pass
    with open_results(path) as file:
        assert file.results(experiment)[0] != file.results(other)[0]
    line = records(path)[1]
    repeated = Runner(type(experiment)(**line["experiment"])).result(line["episode"])
    assert repeated.discounted_return == line["discounted_return"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("my notes", "line 1, is not an episode's result"), ('{"format": 2}\n', "has format 2")],
)
def test_a_foreign_file_is_refused_and_left_alone(tmp_path, content, cause):
    path = tmp_path / "r.jsonl"
    path.write_text(content)
    with pytest.raises(ValueError, match=cause), open_results(path):
        pass
    assert path.read_text() == content


@pytest.mark.parametrize("ending", ["\r", "\r\n"])
def test_a_file_that_another_tool_has_saved_loses_nothing(tmp_path, experiment, ending):
    path, runner = tmp_path / "r.jsonl", Runner(experiment)
    with open_results(path) as file:
        for episode in range(2):
            file.add(experiment, runner.result(episode))
    text = path.read_text().replace('"seed": 0', '"seed": 0.0').replace("\n", ending)
    path.write_bytes(text.encode("utf-8-sig"))
    with open_results(path) as file:
        assert list(file.results(experiment)) == [0, 1]


def test_solvers_meet_the_same_worlds_and_the_truth_may_differ_from_the_model(experiment):
    other = make_experiment("pushbox2d", SMALL | {"solver": "pomcpow"})
    assert (Runner(experiment).begin(3).state == Runner(other).begin(3).state).all()
    runner = Runner(make_experiment("pushbox2d", SMALL, world={"robot_start": [2, 2]}))
    assert runner.begin(0).state[:2].tolist() == [2, 2]
    assert runner.planner.particles[0, :2].tolist() == [5.5, 9.5]


def test_the_interval_is_students():
    assert half_width([1, 2, 3, 4, 5, 6]) == pytest.approx(2.5706 * 1.8708 / 6**0.5, rel=2e-3)


def test_tuning_resumes_checks_fresh_seeds_and_writes_a_usable_file(tmp_path):
    pytest.importorskip("optuna")
    out, study = tmp_path / "best.yaml", tmp_path / "best.study.jsonl"
    arguments = ["tune", "parking2d", *FLAGS, "--set", "max_depth=2", "--out", out]
    arguments += ["--episodes", 3, "--check-episodes", 4, "--trials"]
    assert advt(*arguments, 7).returncode == 0
    first = records(study)
    assert advt(*arguments, 9).returncode == 0
    searched = [
        r for r in records(study) if r["experiment"]["seed"] == first[0]["experiment"]["seed"]
    ]
    assert records(study)[: len(first)] == first
    assert len(searched) == 9 * 3
    assert len({r["experiment"]["seed"] for r in first} - {0}) == 2
    assert {r["experiment"]["settings"]["max_depth"] for r in searched} == {2}
    assert read_parameters(out, PLANNER)["simulations"] == 1500
    assert "1500 simulations" in advt("run", "parking2d", "--params-file", out).stdout

    out.write_text("# mine")
    assert "did not write it" in advt(*arguments, 1).stderr
    assert out.read_text() == "# mine"


def test_a_winner_at_the_edge_of_its_range_is_named():
    pytest.importorskip("optuna")
    start = make_experiment("parking2d")
    won = start.settings | {"refinement": 90.0, "exploration": 1.1, "lipschitz": 9.0}
    assert edges_reached(start, won, fixed=set()) == [
        "exploration won at 1.1, the low end of 1 to 100.",
        "refinement won at 90, the high end of 1 to 100.",
    ]
    assert edges_reached(start, start.settings, fixed=set()) == []


def test_tuning_a_plain_model_leaves_the_scales_to_the_planner(tmp_path):
    pytest.importorskip("optuna")
    out, counts = tmp_path / "tuned.yaml", ["--episodes", 1, "--check-episodes", 2, "--trials", 8]
    done = advt("tune", "light_dark", "--simulations", 50, "--jobs", 1, "--out", out, *counts)
    assert done.returncode == 0, done.stderr
    tried = [record["experiment"]["settings"] for record in records(tmp_path / "tuned.study.jsonl")]
    assert {settings["exploration"] for settings in tried} == {-1}
    assert len({settings["max_depth"] for settings in tried}) > 1


def test_a_missing_extra_names_the_install_command():
    with pytest.raises(ValueError, match=r'pip install ".\[tune\]"'):
        require("no_such_module", extra="tune")


def test_evaluate_prints_the_published_figure():
    done = advt("evaluate", "parking2d", *FLAGS, "--episodes", 3, "--solver", "POMCPOW+rt")
    assert "published at 1 s: -5.2 ± 2.9" in done.stdout
    assert "3/3" in done.stderr


def test_a_budget_that_the_filter_alone_overruns_is_named(capsys):
    options = "--seconds=0.0001", "--set=particles=100000", "--episodes=1", "--jobs=1"
    assert main(["evaluate", "parking2d", *options]) == 0
    assert "took longer than --seconds" in capsys.readouterr().out


def test_bad_input_gets_one_sentence():
    done = advt("evaluate", "parking2d", "--set", "exploraton=3")
    assert done.returncode == 1
    assert done.stderr == "advt: There is no setting 'exploraton'. Did you mean 'exploration'?\n"


def test_bench_reports_a_share_that_is_the_ratio_of_its_rates():
    done = advt("bench", "parking2d", "--seconds", 0.01, "--steps", 3)
    _, rate, limit, share, *_ = done.stdout.splitlines()[1].split()
    assert float(share.strip("%")) == pytest.approx(100 * float(rate) / float(limit), abs=0.1)
