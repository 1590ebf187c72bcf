"""With no heuristic, proposals or settings, the planner acts well, whatever the units."""

import math
import runpy

import numpy as np
import pytest
from toys import REPOSITORY, advt, small_planner

from advt_ros import Continuous, ModelError, Problem, load_problem
from advt_ros.evaluation.world import World
from advt_ros.model import FAILURE, RUNNING, SUCCESS, normal_density

YARDSTICKS = runpy.run_path(str(REPOSITORY / "benchmarks/yardsticks.py"))


def cart(reward=1.0, shift=0.0, x=1.0, push=1.0, seen=1.0, ends=False):
    """Stop at the origin. The arguments are the units of the reward and of three axes."""

    def start(state, p, rng):
        state[0] = rng.uniform(3.0, 5.0) * p.x

    def step(state, action, after, p, rng):
        after[1] = state[1] + 0.3 * action[0] / p.push + 0.1 * action[1] + rng.normal(0.0, 0.01)
        place = state[0] / p.x + 0.3 * after[1]
        after[0] = place * p.x
        if not p.ends:
            return p.shift - p.reward * (place**2 + 0.1 * after[1] ** 2), RUNNING
        if place < -1.0:
            return -50.0 * p.reward, FAILURE
        if abs(place) < 0.2 and abs(after[1]) < 0.3:
            return 50.0 * p.reward, SUCCESS
        return -p.reward, RUNNING

    def observe(state, action, observation, p, rng):
        observation[0] = rng.normal(state[0] / p.x, 0.1) * p.seen

    def likelihood(state, action, observation, p):
        return normal_density(observation[0] / p.seen, state[0] / p.x, 0.1) / p.seen

    return Problem(
        state=["x", "speed"],
        action=[Continuous("push", -push, push), Continuous("trim", -1, 1)],
        observation=["seen"],
        parameters={"reward": reward, "shift": shift, "x": x, "push": push, "seen": seen}
        | {"ends": ends},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        max_steps=40,
    )


def play(problem, steps=1000, simulations=600, episode=0, **settings):
    """The world after the episode, and its actions and observations."""
    planner = small_planner(problem, "bare", seed=episode, **settings)
    world, actions, observations = World(problem, 11, episode), [], []
    while not world.is_over and world.steps < steps:
        actions.append(planner.plan(simulations=simulations).action)
        observations.append(world.step(actions[-1]))
        if not world.is_over:
            planner.update(actions[-1], observations[-1])
    return world, np.array(actions), observations


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize(
    "units",
    [{"reward": 1024.0}, {"reward": 1 / 1024}, {"x": 64.0}, {"push": 64.0}, {"seen": 64.0}],
    ids=str,
)
def test_units_change_no_decision(units, ends):
    plain = play(cart(ends=ends), 8)[1]
    scaled = play(cart(ends=ends, **units), 8)[1]
    assert len(np.unique(plain, axis=0)) > 2
    assert (scaled / [units.get("push", 1), 1]).tolist() == plain.tolist()


@pytest.mark.parametrize("factor", [1024, 1 / 1024])
@pytest.mark.parametrize(
    ("name", "rewards"),
    [
        ("tiger", ["listening_cost", "tiger_cost", "treasure"]),
        ("light_dark", ["step_cost", "stake"]),
        ("pushbox2d", ["step_cost", "goal_reward", "collision_cost"]),
    ],
)
def test_the_unit_of_reward_changes_no_decision_of_a_bundled_problem(name, rewards, factor):
    usual = load_problem(name).parameters._asdict()
    scaled = load_problem(name, **{key: factor * usual[key] for key in rewards})
    plain = play(load_problem(name), 6, 4000)[1]
    assert len(np.unique(plain, axis=0)) > 1
    assert play(scaled, 6, 4000)[1].tolist() == plain.tolist()


def tiger_score(shift):
    problem = load_problem(
        "tiger", listening_cost=1 - shift, tiger_cost=100 - shift, treasure=10 + shift
    )
    _, actions, heard = play(problem, 40, 10_000)
    played, poor, best = YARDSTICKS["tiger"](YARDSTICKS["Episode"]([], actions, heard, 0, None))
    return (played - poor) / (best - poor)


def cart_score(shift):
    """Against standing still, where costing nothing at all would be 1."""
    world, idle = play(cart(shift=shift))[0], World(cart(), 11, 0)
    while not idle.is_over:
        idle.step([0, 0])
    earned = world.discounted_return - shift * (1 - 0.95**40) / 0.05
    return 1 - earned / idle.discounted_return


@pytest.mark.parametrize("shift", [-1000.0, 1000.0])
@pytest.mark.parametrize(("score", "least"), [(tiger_score, 0.95), (cart_score, 0.65)])
def test_shifting_rewards_that_never_end_changes_no_score(score, least, shift):
    assert score(0.0) > least
    assert score(shift) == pytest.approx(score(0.0), abs=0.02)


def test_it_reaches_a_goal_that_random_actions_miss():
    def successes(**settings):
        worlds = [play(cart(ends=True), episode=n, **settings)[0] for n in range(5)]
        return sum(world.outcome == "success" and world.steps < 25 for world in worlds)

    assert successes(heuristic="rollout") < 3 < successes()


def test_it_goes_to_the_light_before_it_stops():
    problem = load_problem("light_dark")
    worlds = [play(problem, 30, 200, n, prepare_seconds=30)[0] for n in range(5)]
    assert [world.outcome for world in worlds] == ["success"] * 5


def test_the_yardsticks_reproduce_the_known_optima():
    assert YARDSTICKS["_tiger_values"]()[:, 20].max() == pytest.approx(19.37, abs=0.01)


def test_planning_ahead_learns_too():
    problem = cart(ends=True)
    planner, world = small_planner(problem), World(problem, 0, 0)
    while not world.is_over:
        action = planner.plan(simulations=600).action
        assert planner.plan_ahead(action, 0.002) > 0
        observation = world.step(action)
        if not world.is_over:
            planner.update(action, observation)
    assert world.outcome == "success"


def test_an_episode_does_not_depend_on_the_one_before():
    planner = small_planner(cart(ends=True))

    def first_actions():
        planner.reset(seed=3)
        actions = []
        for _ in range(3):
            actions.append(planner.plan(simulations=500).action.tolist())
            planner.update(actions[-1], [4.0])
        return actions

    assert first_actions() == first_actions()


def test_a_model_that_breaks_while_it_is_learned_from_is_named():
    problem = cart()
    planner = small_planner(problem)
    problem.set_parameters(push=0.0)
    with pytest.raises(ModelError, match="step"):
        planner.plan(simulations=100)
    problem.set_parameters(push=1.0)
    assert math.isfinite(planner.plan(simulations=100).value)


def test_bare_uses_nothing_that_was_written_for_the_problem():
    settings = small_planner(load_problem("parking2d"), "bare").settings
    plain = small_planner(cart(), proposals=0).settings
    assert settings == plain


def test_duplicates_are_parted_only_where_a_state_between_two_others_is_possible():
    def start(state, p, rng):
        state[0], state[1] = rng.normal(0.0, 1.0), 0.5 * rng.integers(100)
        state[2] = 10.0 * rng.integers(2) + rng.random()

    def step(state, action, after, p, rng):
        after[:] = state
        return 0.0, RUNNING

    def observe(state, action, observation, p, rng):
        observation[0] = rng.normal(state[0], 0.3)

    def likelihood(state, action, observation, p):
        return normal_density(observation[0], state[0], 0.3)

    functions = {"start": start, "step": step, "observe": observe, "likelihood": likelihood}
    axes = {"action": [Continuous("a", 0, 1)], "observation": ["seen"]}
    problem = Problem(state=["x", "halves", "lane"], **axes, **functions)
    planner, still = small_planner(problem), small_planner(problem, rejuvenation=0)
    for _ in range(100):
        planner.update([0], [0.5])
        still.update([0], [0.5])
    x, halves, lane = planner.particles.T
    assert len(set(x)) > 75 > 2 * len(set(still.particles[:, 0]))
    assert (halves % 0.5 == 0).all()
    assert (lane % 10 < 1).all()


def test_evaluate_prints_the_best_known_return():
    done = advt("evaluate", "light_dark", "--simulations", 50, "--episodes", 2, "--jobs", 1)
    assert "best known: 61.7" in done.stdout
