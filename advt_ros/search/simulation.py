"""One simulation: down the tree with the model, and back up with the returns."""

import math

import numpy as np

from ..jit import calls
from ..jit.calls import FAILURE, RUNNING
from ..jit.compiler import inlined
from ..jit.memory import prefetch
from ..jit.random import index_of, next_word, scramble, spread_over
from .backups import back_up
from .geometry import write_action
from .leaves import estimate, step, step_with_advantage
from .observations import discrete_child, widened_child
from .penalty import first_step_chances
from .rules import ADVANTAGE, depth_limit
from .selection import select_action
from .tree import NONE, ROOT, Tree
from .workspace import Workspace


@inlined
def simulate(tree: Tree, work: Workspace) -> None:
    _draw_state(work, tree.nodes[ROOT].visits)
    node_id, depth, outcome, known = ROOT, 0, RUNNING, math.nan
    past = int(work.committed != NONE)  # A committed action does not count towards the depth.
    deepest = past + depth_limit(work.rules, max(tree.nodes[ROOT].visits, work.expected))
    counts_advantages = work.rules.backup == ADVANTAGE
    while node_id != NONE and outcome == RUNNING:
        edge_id = work.committed if depth < past else select_action(tree, work, node_id, depth)
        if edge_id == NONE:
            break
        edge, move, after = tree.edges[edge_id], work.path[depth], work.states[depth + 1]
        move.node, move.edge = node_id, edge_id
        if depth == 0:
            _enter_scenario(work, edge.visits)

        write_action(work.geometry, edge.mode, tree.points[edge_id], work.action)
        if counts_advantages:
            known, outcome = step_with_advantage(work, depth, edge.visits, known)
        else:
            move.reward, outcome = step(work, work.states[depth], work.action, after)
        depth += 1

        if depth == deepest or (counts_advantages and outcome != RUNNING):
            node_id = NONE
        elif tree.observations.shape[1] > 0:
            node_id, reward, outcome = widened_child(tree, work, edge, after, move.reward, outcome)
            # It goes on as another particle, whose estimate is not known.
            known, move.reward = math.nan, move.reward if counts_advantages else reward
        elif outcome == RUNNING:
            node_id = discrete_child(tree, work, edge, after)

    is_open = outcome == RUNNING and not counts_advantages
    value = estimate(work, work.states[depth], depth) if is_open else 0.0
    if work.penalty.weight > 0.0:
        _penalise(tree, work, depth, outcome)
    if work.tally[0].fault == 0:
        back_up(tree, work, depth, value)


@inlined
def _draw_state(work: Workspace, number: int) -> None:
    """The draw is a hash of the number, so the next simulation's particle can be fetched ahead."""
    calls.copy(work.belief[_particle(work, number)], work.states[0])
    following = work.belief[_particle(work, number + 1)]
    prefetch(following)
    prefetch(following[-1:])


@inlined
def _particle(work: Workspace, number: int) -> int:
    return index_of(scramble(~work.scenarios - np.uint64(number)), len(work.belief))


@inlined
def _enter_scenario(work: Workspace, number: int) -> None:
    """Choose the noise. If it is common, each root action's n-th try also has the same particle."""
    if work.rules.common_random_numbers:
        work.scenario[0] = work.noise[0] = scramble(work.scenarios + np.uint64(number))
        particle = spread_over(len(work.belief), work.scenarios, number)
        calls.copy(work.belief[particle], work.states[0])
    elif work.kernels.value or work.rules.backup == ADVANTAGE:
        work.scenario[0] = next_word(work.rng)


@inlined
def _penalise(tree: Tree, work: Workspace, depth: int, outcome: int) -> None:
    """A failure counts the same however late it comes, so the discount is undone."""
    first, weight = work.path[0], work.penalty.weight
    if depth > 1 and outcome == FAILURE:
        work.path[depth - 1].reward -= weight / max(work.model.discount ** (depth - 1), 1e-3)
    if depth > 0:
        edge, room = tree.edges[first.edge], (work.noise, work.states[-1])
        write_action(work.geometry, edge.mode, tree.points[first.edge], work.action)
        series = ~work.scenarios if work.rules.common_random_numbers else next_word(work.rng)
        chances = first_step_chances(work.penalty, work.action, series, edge.visits, *room)
        first.reward -= weight * chances[0]
