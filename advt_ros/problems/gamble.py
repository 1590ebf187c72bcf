"""Either door pays, but the wrong one is a failure. Only a limit on that makes listening pay."""

from .. import Discrete, Problem
from ..model import FAILURE, RUNNING, SUCCESS, Option
from .common import Params, Rng, Vector

LISTEN = 0  # The actions 1 and 2 open the doors 0 and 1.


def make_problem() -> Problem:
    return Problem(
        state=[Discrete("prize", ["left", "right"])],
        action=[Discrete("choice", ["listen", "open_left", "open_right"])],
        observation=[Discrete("heard", ["left", "right"])],
        parameters={
            "accuracy": Option(0.85, "How often listening names the prize's door.", 0, 1),
            "listening_cost": Option(1.0, "Cost of listening."),
            "pay": Option(10.0, "Reward for opening either door."),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        discount=1.0,
        max_steps=40,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[0] = rng.integers(2)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    after[0] = state[0]
    if action[0] == LISTEN:
        return -p.listening_cost, RUNNING
    return p.pay, SUCCESS if action[0] - 1 == state[0] else FAILURE


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    observation[0] = state[0] if rng.random() < p.accuracy else 1 - state[0]


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    return p.accuracy if observation[0] == state[0] else 1 - p.accuracy
