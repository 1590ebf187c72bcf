"""VDP-Tag: catch a target that drifts on a Van der Pol flow. Looking closely costs extra.

It departs from the ADVT paper's text in these points:

- The tagging step has no step cost, beams have no range limit, and barriers run from 0.2 to 3.

The search widens observations, as the paper says. The authors' settings were tuned for merging
them, and no widening values were published, so the `paper` preset falls short here.
"""

import math

from .. import Continuous, Discrete, Problem
from ..drawing.shapes import Ball, Line, Shape
from ..model import RUNNING, SUCCESS, Option, normal_density
from .common import DISCOUNT, Params, Rng, Vector, distance_value
from .elementary import atan2, sin_cos

BEAMS = 8
FLOW_STEPS = 5
FLOW_STEP = 0.1
STANDOFF = 2.4e-7  # the share of a move by which the agent stops short of a barrier
ROLLOUT_DEPTH = 10
LOOKAHEAD = 6  # steps for which an interception is sought
SEARCH_STEPS = 6.0  # that not knowing the target adds to an interception


def make_problem() -> Problem:
    return Problem(
        state=["agent_x", "agent_y", "target_x", "target_y"],
        action=[Continuous("heading", 0.0, math.tau, periodic=True), Discrete("look", 2)],
        observation=[f"beam_{j + 1}" for j in range(BEAMS)],
        parameters={
            "target_half_width": Option(4.0, "The target starts within this on each axis.", 0, 5),
            "mu": Option(2.0, "The Van der Pol constant.", 0.1, 4),
            "target_noise": Option(0.05, "Standard deviation of the target's move.", 0),
            "barrier": Option((0.2, 3.0), "Where the barrier on each half-axis starts and ends."),
            "speed": Option(0.5, "Length of the agent's move.", 1e-3),
            "tag_radius": Option(0.1, "A target nearer than this is tagged.", 0),
            "look_noise": Option(0.1, "Standard deviation of the target's beam in a look.", 1e-6),
            "beam_noise": Option(5.0, "Standard deviation of every other reading.", 1e-6),
            "step_cost": Option(1.0, "Cost of a step without a tag."),
            "look_cost": Option(5.0, "Cost of looking."),
            "tag_reward": Option(100.0, "Reward for a tag."),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic={"default": heuristic, "paper": paper_heuristic},
        propose=propose,
        scene=scene,
        discount=DISCOUNT,
        step_seconds=FLOW_STEPS * FLOW_STEP,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    state[2] = rng.uniform(-p.target_half_width, p.target_half_width)
    state[3] = rng.uniform(-p.target_half_width, p.target_half_width)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    after[0], after[1] = walk(state[0], state[1], action[0], p)
    x, y = flow(state[2], state[3], p)
    after[2], after[3] = rng.normal(x, p.target_noise), rng.normal(y, p.target_noise)
    return judge(after[2] - after[0], after[3] - after[1], action[1] > 0.5, p)


def judge(dx: float, dy: float, looks: bool, p: Params) -> tuple[float, int]:
    if dx * dx + dy * dy < p.tag_radius**2:
        return p.tag_reward - p.look_cost * looks, SUCCESS
    return -p.step_cost - p.look_cost * looks, RUNNING


def walk(x: float, y: float, heading: float, p: Params) -> tuple[float, float]:
    sin, cos = sin_cos(heading)
    dx, dy = p.speed * cos, p.speed * sin
    share = min(free_share(x, dx, y, dy, p), free_share(y, dy, x, dx, p))
    return x + share * dx, y + share * dy


def free_share(across: float, d_across: float, along: float, d_along: float, p: Params) -> float:
    """How much of a move the two barriers on one axis allow."""
    if abs(d_across) > 1e-12:
        share = -across / d_across
        if 0.0 <= share <= 1.0 and p.barrier[0] <= abs(along + share * d_along) <= p.barrier[1]:
            return share - STANDOFF
    return 1.0


def flow(x: float, y: float, p: Params) -> tuple[float, float]:
    """Where the flow takes the target in one step, by classical Runge-Kutta."""
    h = FLOW_STEP
    for _ in range(FLOW_STEPS):
        u1, v1 = velocity(x, y, p)
        u2, v2 = velocity(x + 0.5 * h * u1, y + 0.5 * h * v1, p)
        u3, v3 = velocity(x + 0.5 * h * u2, y + 0.5 * h * v2, p)
        u4, v4 = velocity(x + h * u3, y + h * v3, p)
        x += h / 6 * (u1 + 2 * (u2 + u3) + u4)
        y += h / 6 * (v1 + 2 * (v2 + v3) + v4)
    return x, y


def velocity(x: float, y: float, p: Params) -> tuple[float, float]:
    return p.mu * (x - y) - (p.mu / 3 * x) * (x * x), x * (1 / p.mu)


def sighting(state: Vector, action: Vector, p: Params) -> tuple[int, float, float]:
    """The beam that holds the target, counted from 0, and its reading's mean and deviation."""
    dx, dy = state[2] - state[0], state[3] - state[1]
    beam = (math.ceil(atan2(dy, dx) * BEAMS / math.tau) - 1) % BEAMS
    return beam, math.sqrt(dx * dx + dy * dy), p.look_noise if action[1] > 0.5 else p.beam_noise


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    beam, distance, deviation = sighting(state, action, p)
    for j in range(BEAMS):
        observation[j] = rng.normal(1.0, p.beam_noise)
    observation[beam] = rng.normal(distance, deviation)


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    beam, distance, deviation = sighting(state, action, p)
    squares, scale = 0.0, 1.0
    for j in range(BEAMS):  # The empty beams share one exponential.
        if j != beam and not math.isnan(observation[j]):
            squares += (observation[j] - 1.0) ** 2
            scale *= p.beam_noise * math.sqrt(math.tau)
    empty_beams = math.exp(-0.5 * squares / p.beam_noise**2) / scale
    return empty_beams * normal_density(observation[beam], distance, deviation)


def intercept(state: Vector, p: Params) -> tuple[float, float, float]:
    """The steps until the agent can meet a target that follows the flow, and where to head."""
    x, y, target_x, target_y = state[0], state[1], state[2], state[3]
    steps, way, is_direct = 0, math.inf, True
    while steps < LOOKAHEAD and way > steps * p.speed + p.tag_radius:
        steps += 1
        target_x, target_y = flow(target_x, target_y, p)
        dx, dy = target_x - x, target_y - y
        is_direct = min(free_share(x, dx, y, dy, p), free_share(y, dy, x, dx, p)) == 1.0
        way = math.sqrt(dx * dx + dy * dy)
        if not is_direct:  # The barriers leave a gap at the origin.
            way = math.sqrt(x * x + y * y) + math.sqrt(target_x**2 + target_y**2)
    return max(steps, way / p.speed), is_direct * target_x, is_direct * target_y


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    _, x, y = intercept(state, p)
    action[0], action[1] = atan2(y - state[1], x - state[0]), rng.random() < 0.25


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    steps = intercept(state, p)[0] + SEARCH_STEPS
    return distance_value(steps, DISCOUNT, p.tag_reward, p.step_cost)


def paper_heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    """A rollout of random actions, in which the target does not follow the flow."""
    x, y, target_x, target_y = state[0], state[1], state[2], state[3]
    total, weight = 0.0, 1.0
    for _ in range(depth, ROLLOUT_DEPTH):
        x, y = walk(x, y, rng.uniform(0.0, math.tau), p)
        target_x += rng.normal(0.0, p.target_noise)
        target_y += rng.normal(0.0, p.target_noise)
        reward, outcome = judge(target_x - x, target_y - y, rng.random() < 0.5, p)
        total += weight * reward
        weight *= DISCOUNT
        if outcome != RUNNING:
            break
    return total


def scene(state: Vector, p: Params) -> list[Shape]:
    half_axes = (1, 0), (0, 1), (-1, 0), (0, -1)
    ends = [[(x * reach, y * reach) for reach in p.barrier] for x, y in half_axes]
    return [
        Ball("robot", state[:2], p.tag_radius),
        Ball("object", state[2:], p.tag_radius),
        *(Line("obstacle", points) for points in ends),
    ]
