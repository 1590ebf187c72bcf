"""`max_failure`, on a gamble whose best policies are known, and in its parts."""

import math

import numpy as np
import pytest
from toys import SMALL, small_planner, tiger
from trained_guides import trained_guide

from advt_ros import load_problem
from advt_ros.evaluation.experiment import Runner, make_experiment
from advt_ros.evaluation.summary import summarise
from advt_ros.jit.random import make_rng
from advt_ros.learning.preparation import Budget
from advt_ros.model import FAILURE, RUNNING
from advt_ros.planner import preparation
from advt_ros.planner.agent import Agent
from advt_ros.planner.validation import compare
from advt_ros.risk.isotonic import falling_fit, risk_curve
from advt_ros.risk.limit import cannot_keep
from advt_ros.risk.multiplier import find_multiplier
from advt_ros.search.penalty import Penalty, measure
from advt_ros.value.guide_file import write_guide

LISTEN = [0]


def played(episodes, problem="gamble", model=None, **settings):
    runner = Runner(make_experiment(problem, SMALL | {"simulations": 150} | settings, model))
    return summarise([runner.result(episode) for episode in range(episodes)])


def test_without_a_limit_it_opens_at_once_and_tells_no_chance():
    decision = small_planner(load_problem("gamble")).plan(simulations=200)
    assert decision.action.tolist() != LISTEN
    assert math.isnan(decision.failure_chance) and decision.keeps_limit


def test_prepared_it_gets_nearly_the_best_return_that_keeps_the_limit():
    """Listening until one side leads by two fails in 3.0 % and returns 7.32."""
    summary = played(400, max_failure=0.05, prepare_seconds=4)
    assert summary.failure_rate < 0.09
    assert summary.mean_return > 6.6


def test_it_finds_a_penalty_also_where_the_network_is_set_aside(monkeypatch, capsys):
    monkeypatch.setattr(preparation, "compare", lambda *_: ([1.0, 1.0], [0.0, 0.0]))
    monkeypatch.setattr(preparation, "_store", lambda *_: None)
    planner = small_planner(load_problem("gamble"), max_failure=0.11, prepare_seconds=1)
    assert planner.plan(simulations=600).keeps_limit
    said = capsys.readouterr().err
    assert said.count("is set aside") == 1 and "episodes" in said.splitlines()[-1]


def test_a_network_is_judged_by_risks_that_its_few_episodes_never_meet():
    problem, guide = load_problem("gamble"), trained_guide("gamble", 3000)
    budget = Budget(problem, 1.0, None, np.zeros(1, dtype=bool))
    returns = np.ravel(compare(problem, guide, budget, 0.01, penalty=100.0))
    # By their ends alone, they would be whole numbers, and 100 less after a failure.
    assert np.mean(returns % 1 > 0) > 0.5 and returns.min() > -50


@pytest.mark.parametrize(
    "settings", [{}, {"threads": 2}, {"heuristic": "rollout"}, {"guide": True}], ids=str
)
def test_unprepared_no_episode_risks_more_than_the_limit(settings, tmp_path):
    if "guide" in settings:
        write_guide(trained_guide("gamble", 3000), path := tmp_path / "gamble.npz")
        settings = {"guide": str(path)}
    planner = small_planner(load_problem("gamble"), max_failure=0.01, particles=5000, **settings)
    heard = 0
    while (decision := planner.plan(simulations=600)).action.tolist() == LISTEN and heard < 8:
        planner.update(LISTEN, [1])
        heard += 1
    assert decision.action.tolist() == [2] and heard >= 3
    assert decision.keeps_limit and decision.failure_chance <= 0.01


@pytest.mark.parametrize(
    ("place", "risks", "tolerance"), [(0, [2, 2], 0.05), (0, [0, 4], 0.25), (1, [0, 4], 0.5)]
)
def test_a_small_risk_is_measured_without_bias_and_closely_if_drawn_first(place, risks, tolerance):
    def step(state, action, next_state, p, rng):
        draws = rng.random(), rng.random()
        return 0.0, FAILURE if draws[place] < state[0] / 1000 else RUNNING

    model, rng = Agent(tiger(step=step), **SMALL).model, np.random.default_rng(0)
    penalty = Penalty(1.0, 100_000, model, np.array(risks, dtype=float)[:, None])
    chances = [measure(penalty, np.zeros(1), make_rng(rng), np.empty(1))[0] for _ in range(20)]
    assert chances == pytest.approx([0.002] * 20, rel=tolerance)
    assert np.mean(chances) == pytest.approx(0.002, rel=tolerance / 5)


def test_a_decision_tells_the_chance_that_its_action_fails():
    planner = small_planner(load_problem("gamble"), max_failure=0.3, particles=20_000)
    for _ in range(2):
        planner.update(LISTEN, [0])
    decision = planner.plan(simulations=2000)
    assert decision.action.tolist() == [1]
    assert decision.failure_chance == pytest.approx(0.15**2 / (0.15**2 + 0.85**2), abs=0.02)


def test_with_a_heuristic_and_a_limit_it_listens_where_recklessness_would_pay():
    def step(state, action, next_state, p, rng):
        next_state[0] = state[0]
        if abs(action[0]) <= 0.5:
            return -1.0, 0
        return 10.0, 2 if (action[0] > 0) == (state[0] == 1) else 1

    planner = small_planner(tiger(step=step))
    assert abs(planner.plan(simulations=2000).action[0]) > 0.5
    planner.configure(max_failure=0.05)
    assert abs(planner.plan(simulations=2000).action[0]) <= 0.5


def test_where_no_action_keeps_the_limit_it_takes_the_safest_and_says_so(caplog):
    def step(state, action, next_state, p, rng):
        return 5.0 * abs(action[0] - 0.5), 2 if rng.random() < 0.2 + abs(action[0] - 0.5) else 1

    decision = small_planner(tiger(step=step), max_failure=0.01).plan(simulations=3000)
    assert decision.action[0] == pytest.approx(0.5, abs=0.15)
    assert not decision.keeps_limit
    assert decision.failure_chance == pytest.approx(0.25, abs=0.1)
    assert "No action keeps max_failure at 1 %" in caplog.text


def test_navigation_and_lceopt_refuse_a_limit():
    with pytest.raises(ValueError, match="takes no max_failure"):
        small_planner(load_problem("navigation"), max_failure=0.01)
    with pytest.raises(ValueError, match="lceopt"):
        small_planner(load_problem("pushbox2d"), solver="lceopt", max_failure=0.01)


@pytest.mark.parametrize("start", [-3.0, 4.6, 6.5])
def test_the_multiplier_is_found_from_afar(start):
    """Episodes risk 1 / penalty, give or take a half."""
    rng = np.random.default_rng(0)

    def play(logs):
        return np.minimum(np.exp(-logs) * rng.uniform(0.5, 1.5, len(logs)), 1).tolist()

    found = find_multiplier(play, start, 0.01)
    assert 100 < math.exp(found.log) < 125
    assert 0.009 < found.failure <= 0.01


def test_a_penalty_that_has_met_no_failure_is_not_called_certain():
    found = find_multiplier(lambda logs: (logs < 4.0).astype(float).tolist(), 3.0, 0.005)
    assert found.failure < 0.005 and found.error >= 1 / found.episodes


def test_a_risk_that_rises_again_does_not_drive_the_penalty_up():
    def found(rng):
        left = iter(range(300))

        def play(logs):
            chances = np.interp(logs, [3, 5, 8, 9, 12, 16], [0.01, 0.004, 0.004, 0.02, 0.45, 1])
            return [float(rng.random() < chance) for chance, _ in zip(chances, left, strict=False)]

        return find_multiplier(play, 7.5, 0.005)

    for multiplier in map(found, np.random.default_rng(0).spawn(40)):
        assert multiplier.log < 10.5 and multiplier.failure < 0.2


def test_only_a_clear_rise_of_the_risk_is_believed():
    valley = np.repeat([1.0, 0.0, 1.0], 30)
    assert risk_curve(valley).tolist() == valley.tolist()
    assert np.ptp(risk_curve(np.append(np.zeros(99), 1.0))) == 0


def test_a_certain_failure_is_told_in_plain_numbers():
    assert cannot_keep(0.005, 1.0).endswith("a chance of 100 %.")


def test_the_isotonic_fit_pools_what_rises():
    assert falling_fit(np.array([3.0, 1.0, 2.0, 0.0])).tolist() == [3, 1.5, 1.5, 0]
