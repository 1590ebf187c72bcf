"""`advt fit`, against a Kalman filter, known truths and a real robot's bag."""

import level
import numpy as np
import pytest
from toys import REPOSITORY

from advt_ros import load_problem
from advt_ros.cli import main
from advt_ros.evaluation.world import World
from advt_ros.model.actuator import Actuator
from advt_ros.settings.parameter_files import PLANNER, read_parameters

BAGS = REPOSITORY.parent / "shared/bags"
needs_bags = pytest.mark.skipif(not BAGS.is_dir(), reason="needs the recordings in ../shared/bags")


def fit(folder, *arguments):
    out = folder / "fitted.yaml"
    assert main(["fit", *map(str, arguments), "--jobs=1", f"--out={out}"]) == 0
    return read_parameters(out, PLANNER), out.read_text()


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """The valve acts 1.5 steps late and twice as strongly as the model has it."""
    real, rng = (
        load_problem(level.PROBLEM, wander=5.0, noise=20.0, gain=2.0),
        np.random.default_rng(0),
    )
    lines = ["episode,valve,flow"]
    for episode in range(3):
        world = World(real, 0, episode, command_delay=1.5)
        while not world.is_over:
            valve = rng.uniform(-50, 50)
            lines.append(f"{episode},{valve},{world.step([valve])[0]}")
    (path := tmp_path_factory.mktemp("fit") / "log.csv").write_text("\n".join(lines))
    return path


def test_it_finds_gain_noise_and_delay_and_says_what_the_data_cannot_tell(tmp_path, log, capsys):
    pytest.importorskip("matplotlib")
    free = "--free=model.gain,model.noise,command_delay,model.colour"
    found, text = fit(tmp_path, level.PROBLEM, log, free, "--set=model.wander=5.0", "--plot")
    assert [found["model.gain"], found["command_delay"]] == pytest.approx([2.0, 1.5], rel=0.1)
    assert found["model.noise"] == pytest.approx(20, rel=0.3)
    assert (found["model.colour"], found["model.wander"]) == (3.0, 5.0)
    assert "# model.colour: the data cannot tell it" in text
    assert "# model.gain: 95 %: " in text
    after, before = (
        capsys.readouterr().out.split("error of flow ")[1].split("\n")[0].split(", where it was")
    )
    assert float(after) < 0.6 * float(before)
    assert (tmp_path / "fitted.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--free=model.nose"], "Did you mean 'model.noise'"),
        (["--free=model.count"], "cannot be fitted, since it is a whole number"),
        (["--free=noise", "--set=model.lacks_factor=true"], "a factor that depends on model.noise"),
    ],
)
def test_what_cannot_be_fitted_is_named(tmp_path, log, capsys, arguments, cause):
    assert main(["fit", level.PROBLEM, str(log), *arguments, f"--out={tmp_path / 'a.yaml'}"]) == 1
    assert cause in capsys.readouterr().err


def test_it_replaces_only_its_own_file_and_only_while_nobody_has_edited_it(tmp_path, log, capsys):
    arguments = (
        level.PROBLEM,
        log,
        "--free=gain",
        "--set=model.lacks_factor=true",
        "--set=model.noise=99.0",
    )
    text = fit(tmp_path, *arguments)[1]
    assert fit(tmp_path, *arguments)[1] == text
    (out := tmp_path / "fitted.yaml").write_text(f"{text}    seed: 3\n")
    assert main(["fit", *map(str, arguments), f"--out={out}"]) == 1
    assert "is not as advt fit wrote it" in capsys.readouterr().err
    assert out.read_text().endswith("seed: 3\n")


@pytest.mark.parametrize(("delay", "lag"), [(0, 0), (1.5, 0), (0.3, 2.0)])
def test_a_series_of_commands_is_executed_as_one_after_another(delay, lag):
    actuator = Actuator.at_rest(load_problem(level.PROBLEM)).timed(delay, lag, 1.0)
    commands = np.random.default_rng(0).uniform(-50, 50, (20, 1))
    for command, executed in zip(commands, actuator.executed_series(commands), strict=True):
        actuator = actuator.after(command)
        assert executed == pytest.approx(actuator.executed())


@needs_bags
def test_the_nile_gets_its_published_likelihood_from_far_off(tmp_path):
    found = fit(tmp_path, level.PROBLEM, BAGS / "nile.csv", "--free=wander,noise")[0]
    flows = np.loadtxt(BAGS / "nile.csv", delimiter=",", skiprows=1)[:, 1]
    assert level.exact_log_likelihood(flows, 1469.1**0.5, 15099**0.5) == pytest.approx(
        -632.55, abs=0.01
    )
    assert level.exact_log_likelihood(flows, found["model.wander"], found["model.noise"]) > -633.05


@needs_bags
def test_a_real_bases_slip_and_delay_need_no_model(tmp_path):
    pytest.importorskip("rosbags")
    pytest.importorskip("PIL")
    found = fit(tmp_path, "navigation", BAGS / "drive_square", "--free=slip,command_delay")[0]
    assert found["command_delay"] == pytest.approx(0.4, abs=0.1)
    assert 0.01 < min(found["model.slip"]) < max(found["model.slip"]) < 0.2
