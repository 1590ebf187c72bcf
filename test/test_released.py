"""What the releases offered and wrote, as released/ holds it, still works."""

import inspect
import pkgutil
import shutil

import pytest
import yaml
from toys import REPOSITORY

from advt_ros import Planner, load_problem
from advt_ros.cli import main
from advt_ros.settings import nodes

RELEASED = REPOSITORY / "test/released"
NAMES, ADDED = (yaml.safe_load((RELEASED / f"{n}.yaml").read_text()) for n in ("names", "names_2"))
PROBLEMS = NAMES["problems"] | ADDED["problems"]


def test_python_names_keep_their_paths_and_arguments():
    for path, arguments in NAMES["python"].items():
        found = pkgutil.resolve_name(path)
        if arguments is not None:
            entries = inspect.signature(found).parameters
            assert [name for name in entries if name in arguments] == arguments, path
            added = [
                name for name in entries if name not in (*arguments, "self") and name[0] != "_"
            ]
            assert all(entries[name].default is not inspect.Parameter.empty for name in added), path


@pytest.mark.parametrize("names", [NAMES, ADDED], ids=["first", "second"])
def test_parameters_and_flags_stay(capsys, names):
    assert set(names["parameters"].split()) <= nodes.PLANNER_NAMES | nodes.SIMULATOR_NAMES
    assert set(names["adapter keys"].split()) <= nodes.ADAPTER_KEYS.keys()
    for command, flags in names["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags.split()) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("name", PROBLEMS)
def test_problems_keep_their_axes_and_parameters(name):
    problem, (*axes, parameters) = load_problem(name), map(str.split, PROBLEMS[name])
    spaces = problem.state_space, problem.action_space, problem.observation_space
    assert [space.names for space in spaces] == axes
    assert set(parameters) <= problem.options.keys()


def test_stored_results_studies_and_parameter_files_resume_with_nothing_left_to_do(
    tmp_path, monkeypatch
):
    pytest.importorskip("optuna")
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "stored"))
    shared = "parking2d --episodes 2 --jobs 1 --set memory_mb=16"
    assert main(["run", "parking2d", "--params-file", "tuned.yaml"]) == 0
    assert main(f"evaluate {shared} --simulations 300 --out results.jsonl".split()) == 0
    tuning = "--simulations 100 --trials 2 --check-episodes 2 --out tuned.yaml"
    assert main(f"tune {shared} {tuning}".split()) == 0
    for name in "results.jsonl", "tuned.study.jsonl":
        assert (tmp_path / "stored" / name).read_bytes() == (RELEASED / name).read_bytes()


def test_results_of_a_plain_model_go_on_without_the_preparation_that_they_lacked(tmp_path, capsys):
    out = shutil.copy(RELEASED / "tiger.jsonl", tmp_path)
    command = "evaluate tiger --simulations 50 --episodes 3 --jobs 1 --set memory_mb=16 --out"
    assert main([*command.split(), out]) == 0
    assert "Preparing" not in capsys.readouterr().err
    lines = (tmp_path / "tiger.jsonl").read_text().splitlines()
    assert lines[:-1] == (RELEASED / "tiger.jsonl").read_text().splitlines()


def test_a_stored_guide_still_guides(caplog):
    planner = Planner(load_problem("light_dark"), guide=str(RELEASED / "light_dark.npz"))
    assert planner.plan(simulations=100).value == pytest.approx(61.7, abs=4)
    assert not caplog.text
