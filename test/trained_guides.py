"""Guides for the tests. They train a number of beliefs, so no machine's speed matters."""

from functools import cache

import numpy as np
import toys

from advt_ros import load_problem
from advt_ros.evaluation.experiment import Runner, make_experiment
from advt_ros.jit.clock import NO_LIMIT
from advt_ros.learning.actor import ONLY_TESTS, Actor, pack
from advt_ros.learning.demonstrations import Demonstrations, blank_guide, demonstrate
from advt_ros.learning.learner import RATE, Learner, estimate_return
from advt_ros.value.randomisation import make_randomisation

SMALL = toys.SMALL | {"simulations": 100, "preset": "bare"}


def returns(problem, episodes=4, model=None, **settings):
    runner = Runner(make_experiment(problem, SMALL | settings, model))
    return [runner.result(episode).discounted_return for episode in range(episodes)]


def in_turn(tasks):
    return [task(NO_LIMIT) for task in tasks]


def demonstrations(problem, randomisation, searches=12):
    shown = Demonstrations([], [])
    for seed in range(searches):
        shown = shown.joined([demonstrate(problem, randomisation, shown, seed, NO_LIMIT)])
    return shown.best(bool(randomisation), np.random.default_rng(0))


def trained(problem, beliefs, randomisation=None, run=in_turn):
    shown = demonstrations(problem, randomisation or {})
    guide = blank_guide(problem, randomisation or {}, shown, np.random.default_rng(0))
    learner = Learner(problem, guide, shown, 0)
    while learner.beliefs < beliefs:
        learner.round(run, RATE * min(1, 2.1 - 2 * learner.beliefs / beliefs))
    return guide


def training_tests(problem, guide, beliefs=500):
    actor = Actor(problem, guide, beliefs, seed=0)
    return actor.collect(pack(problem, [], []), ONLY_TESTS, NO_LIMIT).tests


@cache
def trained_guide(name, beliefs=10_000, **ranges):
    """With the record that `advt train` would have before its last comparison."""
    problem = load_problem(name)
    guide = trained(problem, beliefs, make_randomisation(problem, ranges))
    tests = training_tests(load_problem(name), guide)
    guide.record.unguided = returns(name, heuristic="rollout")
    guide.record.practice_return = estimate_return(tests)[0]
    guide.record.surplus = float(tests["surplus"].mean())
    return guide
