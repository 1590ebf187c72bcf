"""A node's edges ranked by U and by Q, so that the best is found without looking at each.

A ranking is derived data, built when a node first has to choose among tried actions. Between
builds ln N is held still, so that a visit changes one score alone.
"""

import math
from typing import Any

from ..jit.compiler import inlined
from ..jit.lanes import WIDTH, filled, lane_of, largest, load, maximum, padded, store, with_lane
from .rules import Rules
from .tree import NONE, Ranking, Tree

_GROWTH_BETWEEN_BUILDS = 1.25
# C in gaps and in standard deviations, and L in gaps.
# Among continuous actions a missed one has neighbours.
_FINITE_EXPLORATION, _CONTINUOUS_EXPLORATION = (1.0, 1.0), (0.2, 0.7)
_LIPSCHITZ = 0.2


@inlined
def is_stale(node: Any, edges: int) -> bool:
    return bool(node.slots < edges or node.visits > _GROWTH_BETWEEN_BUILDS * node.ranked_at)


@inlined
def build(tree: Tree, rules: Rules, node: Any, edges: int) -> bool:
    """Rank the node afresh, with room for `edges` of them. False at the memory cap."""
    if node.slots < edges:
        slots = WIDTH
        while slots < edges:
            slots *= 2
        if tree.usage[0].slots + slots > len(tree.slot_edges):
            return False
        node.first_slot, node.slots = tree.usage[0].slots, slots
        tree.usage[0].slots += slots
    node.ranked_at = node.visits
    node.exploration, node.lipschitz = rules.exploration, rules.lipschitz
    if rules.is_scale_free:
        _find_scales(tree, rules, node)
    node.bonus = node.exploration * math.sqrt(math.log(max(node.visits, 1)))
    for at in range(node.first_slot, node.first_slot + node.slots, WIDTH):
        store(tree.bounds.scores, at, filled(-math.inf))
        store(tree.values.scores, at, filled(-math.inf))
    edge_id = node.first_edge
    while edge_id != NONE:
        edge = tree.edges[edge_id]
        slot = node.first_slot + edge.rank
        tree.slot_edges[slot] = edge_id
        tree.bounds.scores[slot] = _upper_bound(node, edge)
        tree.values.scores[slot] = edge.value
        edge_id = edge.next
    for at in range(node.first_slot, node.first_slot + node.slots, WIDTH):
        tree.bounds.peaks[at // WIDTH] = largest(load(tree.bounds.scores, at))
        tree.values.peaks[at // WIDTH] = largest(load(tree.values.scores, at))
    return True


@inlined
def noise_of(node: Any) -> float:
    """The standard deviation of one sample from its edge's Q."""
    return math.sqrt(node.squares / max(node.visits - node.edges, 1))


@inlined
def _find_scales(tree: Tree, rules: Rules, node: Any) -> None:
    """C and L from how far the node's own values differ, by chance and by action."""
    best, gaps, edge_id = tree.edges[node.best_edge].value, 0.0, node.first_edge
    while edge_id != NONE:
        # Roots, so that a few very bad actions do not drown the differences between the others.
        gaps += math.sqrt(abs(best - tree.edges[edge_id].value))
        edge_id = tree.edges[edge_id].next
    gap = max((gaps / max(node.edges - 1, 1)) ** 2, 1e-3 * abs(best), 1e-30)
    if rules.exploration < 0.0:
        of_gap, of_noise = _CONTINUOUS_EXPLORATION if tree.points.shape[1] else _FINITE_EXPLORATION
        node.exploration = of_gap * gap + of_noise * noise_of(node)
    if rules.lipschitz < 0.0:
        node.lipschitz = _LIPSCHITZ * gap


@inlined
def rerank(tree: Tree, node: Any, edge_id: int) -> None:
    """Enter an edge's new statistics, if its node has a ranking."""
    if node.slots > 0:
        edge = tree.edges[edge_id]
        slot = node.first_slot + edge.rank
        tree.slot_edges[slot] = edge_id
        _set_score(tree.bounds, slot, _upper_bound(node, edge))
        _set_score(tree.values, slot, edge.value)


@inlined
def leader(tree: Tree, ranking: Ranking, node: Any) -> int:
    """The node's edge with the highest score."""
    block = node.first_slot // WIDTH
    end = block + (node.edges + WIDTH - 1) // WIDTH
    peak = ranking.peaks[block]
    if node.edges > WIDTH:
        peaks = filled(-math.inf)
        for at in range(block, end, WIDTH):
            peaks = maximum(peaks, padded(load(ranking.peaks, at), end - at, -math.inf))
        peak, lane = largest(peaks), WIDTH
        while lane == WIDTH:
            lane = lane_of(load(ranking.peaks, block), peak)
            block += lane
    slot = block * WIDTH + lane_of(load(ranking.scores, block * WIDTH), peak)
    return int(tree.slot_edges[slot])


@inlined
def _upper_bound(node: Any, edge: Any) -> float:
    """U = Q + C sqrt(ln N(b) / N(b, a)) + L diam(cell)."""
    visit_bonus = node.bonus / math.sqrt(edge.visits)
    return float(edge.value + visit_bonus + node.lipschitz * edge.diameter)


@inlined
def _set_score(ranking: Ranking, slot: int, score: float) -> None:
    block = slot // WIDTH
    scores = with_lane(load(ranking.scores, block * WIDTH), slot % WIDTH, score)
    store(ranking.scores, block * WIDTH, scores)
    ranking.peaks[block] = largest(scores)
