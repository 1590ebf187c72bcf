"""Pushbox in pomdp-py, the usual Python library, as a yardstick for `advt bench`."""

import math
import random
import time
from typing import Any

import numpy as np

from ..problems import load_problem, pushbox

_HEADINGS = 16


def pomcp_rate(pomdp_py: Any, simulations: int = 5000) -> float:
    """Simulations per CPU-second of its POMCP, on 16 headings and the paper's depth of 2.

    It runs the problem's own functions as plain Python, which is how that library is used.
    """
    problem, rng = load_problem("pushbox2d"), np.random.default_rng(0)
    p = problem.parameters

    def hashable(base: type) -> Any:
        class Value(base):
            def __init__(self, values: Any, reward: float = 0.0, is_over: bool = False) -> None:
                self.values, self.reward, self.is_over = tuple(values), reward, is_over

            def __hash__(self) -> int:
                return hash(self.values)

            def __eq__(self, other: Any) -> bool:
                return self.values == other.values

        return Value

    state, action, observation = map(
        hashable, (pomdp_py.State, pomdp_py.Action, pomdp_py.Observation)
    )
    angles = np.linspace(0, math.tau, _HEADINGS, endpoint=False)
    actions = [action((math.cos(angle), math.sin(angle))) for angle in angles]

    class Transition(pomdp_py.TransitionModel):
        def sample(self, before: Any, move: Any) -> Any:
            if before.is_over:
                return state(before.values, 0.0, True)
            after: Any = [0.0] * 5
            reward, outcome = pushbox.step(before.values, move.values, after, p, rng)
            return state(after, reward, bool(outcome))

    class Sensor(pomdp_py.ObservationModel):
        def sample(self, after: Any, move: Any) -> Any:
            values: Any = [0.0] * 2
            pushbox.observe(after.values, move.values, values, p, rng)
            return observation(values)

    class Reward(pomdp_py.RewardModel):
        def sample(self, before: Any, move: Any, after: Any) -> float:
            return after.reward

    class Policy(pomdp_py.RolloutPolicy):
        def get_all_actions(self, state: Any = None, history: Any = None) -> list[Any]:
            return actions

        def rollout(self, state: Any, history: Any = None) -> Any:
            return random.choice(actions)

    belief = pomdp_py.Particles([state(problem.initial_state(rng).tolist()) for _ in range(1000)])
    agent = pomdp_py.Agent(belief, Policy(), Transition(), Sensor(), Reward())
    solver = pomdp_py.POMCP(
        max_depth=2,
        discount_factor=problem.discount,
        num_sims=simulations,
        planning_time=-1,
        exploration_const=27.5,
        rollout_policy=agent.policy_model,
    )
    started = time.process_time()
    solver.plan(agent)
    return solver.last_num_sims / (time.process_time() - started)
