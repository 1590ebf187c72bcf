"""What a user's own problem gets: the examples, derived settings, and models in plain Python."""

import fractions
import re

import numpy as np
import pytest
from toys import REPOSITORY, advt, small_planner, tiger

from advt_ros import ModelError, load_problem
from advt_ros.evaluation.experiment import Runner, make_experiment
from advt_ros.model import FAILURE, RUNNING, SUCCESS
from advt_ros.settings.parameter_files import PLANNER, read_parameters

EXAMPLES = REPOSITORY / "examples"


def test_untuned_light_dark_goes_to_the_light_before_the_goal():
    runner = Runner(make_experiment(str(EXAMPLES / "light_dark.py"), {"simulations": 80_000}))
    successes = 0
    for episode in range(12):
        world = runner.begin(episode)
        farthest = max(world.state[0] for _ in runner.play(world))
        # The start is about 1, the goal at 0 and the light at 6.
        successes += world.outcome == "success" and farthest > 4
    assert successes >= 9


def test_the_mujoco_pendulum_stays_up_after_one_warning(caplog):
    pytest.importorskip("mujoco")
    settings = {"simulations": 300, "particles": 300, "memory_mb": 8}
    experiment = make_experiment(str(EXAMPLES / "mujoco_pendulum.py"), settings)
    assert re.search(r"cannot compile mujoco_pendulum.py, line \d+ \(`.*engines", caplog.text)
    assert Runner(experiment).result(0).outcome == "timeout"
    assert caplog.text.count("cannot compile") == 1


def exact_step(state, action, next_state, p, rng):
    next_state[0] = state[0]
    if abs(action[0]) <= 0.5:
        return float(fractions.Fraction(-1)), RUNNING
    return (-100.0, FAILURE) if (action[0] > 0) == (state[0] == 1) else (10.0, SUCCESS)


def start_with_arrays(state, p, rng):
    state[:] = rng.choice([0, 1], size=1, p=[0.5, 0.5])


def test_a_python_model_runs_through_the_same_search_and_repeats(caplog):
    def decide(seed):
        planner = small_planner(problem, exploration=20, seed=seed, threads=2)
        assert 0.4 < planner.particles.mean() < 0.6
        return planner.plan(simulations=6000)

    problem = tiger(step=exact_step, start=start_with_arrays)
    assert abs(decide(1).action[0]) <= 0.5
    assert decide(1).candidates == decide(1).candidates != decide(2).candidates
    assert caplog.text.count("cannot compile") == 1
    assert "rng.choice" in caplog.text


def test_a_python_models_error_names_its_line():
    def step(state, action, next_state, p, rng):
        return p.reward, False

    with pytest.raises(ModelError, match=r"AttributeError.*line \d+ \(`return p.reward, False`\)"):
        small_planner(tiger(step=step))


def test_a_compiled_write_out_of_bounds_is_an_error_and_no_crash():
    def step(state, action, next_state, p, rng):
        next_state[int(1e6 * abs(action[0]))] = 1.0
        return 0.0, False

    with pytest.raises(ModelError, match="step"):
        small_planner(tiger(step=step))


def test_the_papers_starting_settings_follow_the_reward_scale():
    def step(state, action, next_state, p, rng):
        return p.unit * action[0], False

    problems = (tiger(step=step, parameters={"unit": unit}) for unit in (1.0, 1000.0))
    small, large = (small_planner(problem, "paper") for problem in problems)
    assert large.settings.exploration == pytest.approx(1000 * small.settings.exploration)
    assert large.settings.lipschitz == pytest.approx(1000 * small.settings.lipschitz)


def test_leaves_can_be_valued_by_rollouts():
    def step(state, action, next_state, p, rng):
        return 1.0, False

    problem = tiger(step=step, heuristic=None, max_steps=20)
    planner = small_planner(problem, max_depth=1, heuristic="rollout")
    assert planner.plan(simulations=10).value == pytest.approx((1 - 0.95**20) / 0.05)


def test_a_decision_shows_its_candidates_and_its_best_branch():
    decision = small_planner(tiger(), exploration=20, refinement=1).plan(simulations=50_000)
    listen, open_door = decision.best_branch
    assert listen.action == tuple(decision.action)
    assert (listen.value, abs(open_door.action[0]) > 0.5) == (decision.value, True)
    assert sum(candidate.visits for candidate in decision.candidates) == 50_000
    assert sum(c.cell_size for c in decision.candidates) == pytest.approx(1, abs=0.1)
    assert all(c.split_from < i for i, c in enumerate(decision.candidates) if i)


def test_the_tutorials_code_runs(tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("rosbags")
    page = (REPOSITORY / "docs/tutorial.md").read_text()
    (tmp_path / "docking.py").write_text(
        "\n\n".join(re.findall(r"```python\n(.*?)```", page, re.S))
    )
    commands = re.findall(r"^advt (.*)$", page, re.M)
    names = [command.split()[0] for command in commands]
    assert names == ["check", "run", "run", "fit", "evaluate"]
    briefly = ["--set=prepare_seconds=1"]
    shorter = {"run": briefly, "evaluate": [*briefly, "--episodes=2", "--jobs=1"]}
    for name, command in zip(names, commands, strict=True):
        done = advt(*command.split(), *shorter.get(name, ()), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "docking.gif").stat().st_size
    fitted = read_parameters(tmp_path / "fitted.yaml", PLANNER)
    assert fitted["model.gain"] == pytest.approx(2, abs=0.3)
    problem, rng = load_problem(tmp_path / "docking.py"), np.random.default_rng(0)
    assert 1 <= problem.initial_state(rng)[0] <= 3


def test_huge_rewards_work_or_are_named():
    def step(state, action, next_state, p, rng):
        return p.unit * (action[0] + 0.1 * rng.uniform(-1, 1)), SUCCESS

    problem = tiger(step=step, heuristic=None, parameters={"unit": 1.0})
    planner = small_planner(problem)
    for unit in 1e18, 1e22, 5e29:
        problem.set_parameters(unit=unit)
        planner.reset()
        decision = planner.plan(simulations=2000)
        assert decision.action[0] > 0.8
        assert decision.value == pytest.approx(unit, rel=0.25)
    problem.set_parameters(unit=1e40)
    with pytest.raises(ModelError, match=r"reward beyond ±1e\+30"):
        planner.plan(simulations=100)
    with pytest.raises(ModelError, match="scale the rewards"):
        small_planner(problem)
