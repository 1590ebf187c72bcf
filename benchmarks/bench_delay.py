"""How the planner does on robots that are late, and how it notices that they are.

Run it as: scripts/in-env python benchmarks/bench_delay.py MEASURE --episodes 20
"""

import argparse
import logging
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from advt_ros import load_problem
from advt_ros.control.executor import JobExecutor
from advt_ros.control.jobs import Filter, Reading, Restart, Step
from advt_ros.evaluation.experiment import Runner, make_experiment
from advt_ros.evaluation.summary import half_width
from advt_ros.evaluation.world import World
from advt_ros.jit.compiler import Floats
from advt_ros.planner.agent import Agent

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("test", "test/control")]
from late_cart import LateCart, Physics

STEPS, DISCOUNT, SECONDS = 30, 0.95, 0.02
Controller = Callable[[list[Floats], list[Floats]], Floats]  # from the commands and the readings


def optimal(delay: float, age: int) -> Controller:
    """For lqg: the Riccati gain on the place and the commands under way, and a Kalman filter."""
    whole, size = int(delay), int(delay) + 2
    mix = np.zeros(size + 1)  # of the place, the last commands and the new one, as executed
    mix[whole or size], mix[whole + 1] = 1 - delay % 1, delay % 1
    moves = np.zeros((size, size + 1))
    moves[0], moves[1, size], moves[2:, 1 : size - 1] = np.eye(size + 1)[0] + mix, 1, np.eye(whole)
    costs, value = np.outer(mix, mix) + np.diag(np.eye(size + 1)[0]), np.eye(size)
    for _ in range(300):
        q = costs + DISCOUNT * moves.T @ value @ moves
        gain = q[size, :size] / q[size, size]
        value = q[:size, :size] - np.outer(q[:size, size], gain)

    def act(commands: list[Floats], readings: list[Floats]) -> Floats:
        mean, variance, sent = np.array([-10.0, 10.0]), 0.01, np.zeros((size - 1, 2))
        for step, command in enumerate(commands):
            mean, variance = mean + mix[1:] @ np.vstack([sent, command]), variance + 0.01
            sent = np.vstack([command, sent[:-1]])
            if step < len(readings) - age:
                share = variance / (variance + 0.01)
                mean, variance = mean + share * (readings[step] - mean), share * 0.01
        return np.asarray(-gain @ np.vstack([mean, sent]))

    return act


def planned(agent: Agent, age: int, durations: list[float]) -> Controller:
    """As the node runs it. Each reading comes `age` steps late."""
    executor, nothing = JobExecutor(agent, print), np.full(2, math.nan)

    def act(commands: list[Floats], readings: list[Floats]) -> Floats:
        if not commands:
            executor.perform(Restart(None, is_start=True))
        else:
            step = Step(commands[-1], nothing, {})
            if len(readings) > age:
                reading = Reading("seen", age, readings[-1 - age], nothing)
                step = step._replace(late=(reading,)) if age else step.with_reading(reading)
            started, period = time.thread_time(), agent.problem.step_seconds
            executor.perform(Filter(None, [step], frozenset(), math.inf, period, age + 1, None, 2))
            durations.append(time.thread_time() - started)
        return agent.plan(SECONDS, cpu_time=True).action

    return act


def play(act: Controller, delay: float, episode: int) -> float:
    problem = load_problem("lqg")
    world = World(problem, 0, episode, command_delay=delay * problem.step_seconds)
    commands: list[Floats] = []
    readings: list[Floats] = []
    while world.steps < STEPS:
        commands.append(act(commands, readings))
        readings.append(world.step(commands[-1]))
    return world.discounted_return


def lqg(episodes: int) -> None:
    """A score of 1 is the least cost for that lateness, and 0 is twice that."""
    problem = load_problem("lqg")
    for delay, age in (0, 0), (1, 0), (2.5, 0), (4, 0), (0, 1), (0, 4), (0, 10):
        agent = Agent(problem, memory_mb=32, command_delay=delay * problem.step_seconds)
        durations: list[float] = []
        both = planned(agent, age, durations), optimal(delay, age)
        ours, best = (np.array([play(act, delay, n) for n in range(episodes)]) for act in both)
        scores = 2 - ours / best
        print(
            f"delay {delay:3}, readings {age:2} steps old: {scores.mean():.3f} ± "
            f"{half_width(scores):.3f}, filter {1000 * np.percentile(durations, 75):.2f} ms",
            flush=True,
        )


def told(episodes: int) -> None:
    """With two steps of delay, against an immediate robot, and one that takes the safe action."""
    for name, count in ("pendulum", episodes), ("lunar_lander", 10 * episodes):
        problem = load_problem(name)
        late, returns = {"command_delay": 2 * problem.step_seconds}, {}
        for label, settings, world in (
            ("immediate", {}, {}),
            ("told", late, {}),
            ("untold", {}, late),
        ):
            budget = {"seconds": SECONDS / 2, "memory_mb": 32}
            runner = Runner(make_experiment(name, budget | settings, None, world))
            returns[label] = [runner.result(n).discounted_return for n in range(count)]
        idle = [World(problem, 0, n) for n in range(count)]
        for each in idle:
            while not each.is_over:
                each.step(problem.safe_action)
        returns["idle"] = [each.discounted_return for each in idle]
        cells = (f"{k} {np.mean(v):.1f} ± {half_width(v):.1f}" for k, v in returns.items())
        print(f"{name} ({count}): {', '.join(cells)}", flush=True)


def noticed(episodes: int) -> None:
    """When a cart that shuttles is first advised of a delay. With none, it drives for an hour."""
    for delay in 0.2, 0.4, 0.0:
        for seed in range(episodes if delay else 1):
            cart = LateCart(Physics(delay=delay), seed=seed)

            def hint(cart: LateCart = cart) -> str:
                return str(cart.health.fault + cart.health.warning).partition("delay` to ")[2][:3]

            cart.shuttle(10 if delay else 3600, until=hint)
            print(f"delay {delay}: after {cart.now:.1f} s it names {hint() or 'none'}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    measures = {measure.__name__: measure for measure in (lqg, told, noticed)}
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--episodes", type=int, default=20)
    arguments = parser.parse_args()
    logging.getLogger("advt_ros").setLevel(logging.ERROR)
    measures[arguments.measure](arguments.episodes)
