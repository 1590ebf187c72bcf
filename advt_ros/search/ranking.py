"""A node's edges ranked by U, so that the best is found without looking at each, and their Qs.

A ranking is derived data, built when a node first has to choose among tried actions. Between
builds ln N is held still, so that a visit changes one score alone.
"""

import math
from typing import Any

from ..jit.compiler import inlined
from ..jit.lanes import WIDTH, filled, lane_of, largest, load, maximum, padded, store, with_lane
from ..jit.memory import Floats32
from .rules import Rules
from .tree import NONE, Tree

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
        store(tree.bounds, at, filled(-math.inf))
        store(tree.values, at, filled(-math.inf))
    edge_id = node.first_edge
    while edge_id != NONE:
        edge = tree.edges[edge_id]
        slot = node.first_slot + edge.rank
        tree.slot_edges[slot] = edge_id
        tree.bounds[slot] = _upper_bound(node, edge)
        tree.values[slot] = edge.value
        edge_id = edge.next
    for at in range(node.first_slot, node.first_slot + node.slots, WIDTH):
        tree.peaks[at // WIDTH] = largest(load(tree.bounds, at))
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
        tree.values[slot] = edge.value
        at = slot // WIDTH * WIDTH
        bounds = with_lane(load(tree.bounds, at), slot - at, _upper_bound(node, edge))
        store(tree.bounds, at, bounds)
        tree.peaks[slot // WIDTH] = largest(bounds)


@inlined
def leader(tree: Tree, node: Any) -> int:
    """The node's edge with the highest bound."""
    block = node.first_slot // WIDTH
    end = block + (node.edges + WIDTH - 1) // WIDTH
    peak = tree.peaks[block]
    if node.edges > WIDTH:
        peaks = filled(-math.inf)
        for at in range(block, end, WIDTH):
            peaks = maximum(peaks, padded(load(tree.peaks, at), end - at, -math.inf))
        peak = largest(peaks)
        block = _first_with(tree.peaks, block, peak)
    return int(tree.slot_edges[block * WIDTH + lane_of(load(tree.bounds, block * WIDTH), peak)])


@inlined
def best_other(tree: Tree, node: Any, edge_id: int) -> tuple[int, float]:
    """Among the node's other edges, the one with the highest Q, and that Q."""
    slot, values = node.first_slot + tree.edges[edge_id].rank, filled(-math.inf)
    own, tree.values[slot] = tree.values[slot], -math.inf
    for at in range(node.first_slot, node.first_slot + node.edges, WIDTH):
        values = maximum(values, load(tree.values, at))
    best = _first_with(tree.values, node.first_slot, largest(values))
    tree.values[slot] = own
    return int(tree.slot_edges[best]), largest(values)


@inlined
def _first_with(scores: Floats32, start: int, score: float) -> int:
    at, lane = int(start), WIDTH
    while lane == WIDTH:
        lane = lane_of(load(scores, at), score)
        at += lane
    return at


@inlined
def _upper_bound(node: Any, edge: Any) -> float:
    """U = Q + C sqrt(ln N(b) / N(b, a)) + L diam(cell)."""
    visit_bonus = node.bonus / math.sqrt(edge.visits)
    return float(edge.value + visit_bonus + node.lipschitz * edge.diameter)
